// Dialogs for the events of an ordinary week: closing an evening, and amending what a series is.

import { get, seriesPath, session, write } from "./api.js";
import { h } from "./dom.js";
import { count, some } from "./format.js";
import * as forms from "./forms.js";

const reasonInput = (required) => h("input", { required, maxlength: 2000 });

export function closeDialog(series, date) {
  const reason = reasonInput(true);
  const content = [
    h(
      "p",
      `Every portfolio that waits for ${series} goes on to ${date}. The last value of each series that it waits for stands in, and its forecast's note says so.`,
    ),
    forms.reasonField(reason),
  ];
  forms.dialog(`Go on without ${series}`, content, { close: "Close the evening" }, async () => {
    const body = { date, cascade: true, ...forms.statedIn({ reason }) };
    const closed = await write("POST", `${seriesPath(series)}/close`, body);
    const others = closed.carried.filter((name) => name !== series);
    return {
      done: `The evening is closed for ${count(closed.portfolios.length, "portfolio")}.`,
      warnings: [others.length > 0 && `They also go on without ${some(others)}.`],
    };
  });
}

export async function endDialog(name) {
  const series = await get(seriesPath(name));
  const date = h("input", { type: "date", required: true, value: series.end_date ?? series.last_date });
  const reason = reasonInput(false);
  const content = [
    h("p", "For a series that is delisted or has matured. Nobody waits for it after its last day."),
    forms.field("Last day", date),
    forms.reasonField(reason),
  ];
  const removable = series.end_date && session.can("officer");
  const buttons = { end: "End the series", ...(removable && { remove: "Remove the end date" }) };
  forms.dialog(`The end of ${name}`, content, buttons, async (chosen) => {
    const [method, body] = chosen === "end" ? ["PUT", { date: date.value }] : ["DELETE", undefined];
    const written = await write(method, `${seriesPath(name)}/end`, body, forms.statedIn({ reason }));
    const done = body ? `Nobody waits for ${name} after ${written.end_date}.` : `${name} has no end date.`;
    return { done, warnings: written.warnings };
  });
}

/** A definition is replaced whole, so all else is repeated as it is stored now. */
async function redefine(name, changes, query) {
  const stored = await get(seriesPath(name));
  const fields = ["kind", "unit", "description", "position", "currency", "duration", "calendar", "base"];
  const definition = Object.fromEntries(fields.map((field) => [field, stored[field]]));
  return write("PUT", seriesPath(name), { ...definition, ...changes }, query);
}

export function separateDialog(name, separate) {
  const reason = reasonInput(true);
  const text = separate
    ? `The bank's charge will go on leaving out ${name}, and an evening can be complete without it.`
    : `No evening will be complete until the bank's portfolio holds ${name}.`;
  const title = separate ? "Mark as separate" : "Expect it in the bank";
  forms.dialog(title, [h("p", text), forms.reasonField(reason)], { mark: title }, async () => {
    await redefine(name, { separate }, forms.statedIn({ reason }));
    return `${name} is ${separate ? "" : "no longer "}separate.`;
  });
}

export function currencyDialog(series) {
  const inputs = { currency: forms.currencyInput({ required: true }), reason: reasonInput(true) };
  const content = [
    h(
      "p",
      `${series.name} is stored in ${series.currency}. Its values, and the amounts that are held of it, keep their numbers and count in the right currency on every day. That is a correction: figures are recomputed, and what was reported stays on the record.`,
    ),
    forms.field("The right currency", inputs.currency),
    forms.reasonField(inputs.reason),
  ];
  forms.dialog("Correct the currency", content, { correct: "Correct the currency" }, async () => {
    const { currency, reason } = forms.statedIn(inputs);
    const written = await redefine(series.name, { currency }, { restate: true, reason });
    return { done: `${series.name} is in ${written.currency}.`, warnings: written.warnings };
  });
}
