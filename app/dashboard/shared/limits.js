// Limits: their usage, and setting or ending one.

import { seriesPath, session, write } from "./api.js";
import { h } from "./dom.js";
import { MEASURES, money, number } from "./format.js";
import * as forms from "./forms.js";
import { usageMeter } from "./pictures.js";
import * as ui from "./widgets.js";

const limitPath = (series, name) => `${seriesPath(series)}/limits/${encodeURIComponent(name)}`;

/** The fullest comes first. `across` names each one's series, and `fixed` leaves out the buttons. */
export function limitsTable(limits, { across = false, fixed = false } = {}) {
  const edit = (limit) =>
    forms.opener(
      "Change",
      () => limitDialog(limit.series, limit),
      "quiet",
      `limit ${limit.series} ${limit.name}`,
    );
  const columns = [
    across
      ? [
          "Limit",
          (limit) => ui.twoLines(ui.linkTo(limit.series), `${MEASURES[limit.measure]}: ${limit.name}`),
        ]
      : ["Limit", (limit) => ui.twoLines(MEASURES[limit.measure], limit.name), "plain"],
    [
      "Amount",
      (limit) => ui.twoLines(money(limit.amount, limit.currency), `${number(limit.used_amount)} used`),
      "number",
    ],
    ["Usage", (limit) => ui.twoLines(usageMeter(limit), limit.note), "limit"],
    across && ["Since", (limit) => limit.effective_from, "whole.wide"],
    !fixed && session.can("officer") && [h("span.unseen", "Change"), edit, "action"],
  ].filter(Boolean);
  return ui.pagedTable(
    "Limits",
    columns,
    limits.toSorted((a, b) => b.usage - a.usage),
  );
}

/** For this series, or for one that the dialog asks for. */
export const newLimitButton = (series) =>
  session.can("officer") && forms.opener("Set a limit", () => limitDialog(series));

async function limitDialog(series, limit) {
  const choices = series ? null : await forms.seriesChoices();
  const owner = choices?.input();
  const name = h("input", { ...forms.NAME_INPUT, value: limit?.name ?? "var", readonly: Boolean(limit) });
  const reason = h("input", { maxlength: 2000 });
  const follow = () => {
    if (!limit && name.value in MEASURES) name.value = terms.measure.value;
  };
  const terms = {
    measure: forms.select(MEASURES, { onchange: follow }),
    amount: forms.numberInput({ required: true, min: 0, value: limit?.amount }),
    warn_at: forms.numberInput({
      required: true,
      min: 0,
      max: 100,
      value: Number((100 * (limit?.warn_at ?? 0.8)).toPrecision(12)),
    }),
    effective_from: forms.dateInput(),
  };
  terms.measure.value = limit?.measure ?? "var";
  const content = [
    owner && [forms.field("Series", owner), choices.list],
    h(
      "div.fields",
      forms.field("Measure", terms.measure, "Of the official model."),
      forms.field("Amount", terms.amount, `In ${limit?.currency ?? "the series' currency"}.`),
      forms.field("Warn at, in %", terms.warn_at, "Of the amount."),
      forms.field("From the evening of", terms.effective_from, "Empty: the latest."),
      forms.field("Name", name, "A limit of the same name is replaced."),
      forms.reasonField(reason),
    ),
  ];
  const buttons = { set: "Set the limit", ...(limit && { end: "End the limit" }) };
  forms.dialog(series ? `A limit on ${series}` : "A new limit", content, buttons, async (action) => {
    const [path, stated] = [limitPath(series ?? owner.value.trim(), name.value), forms.statedIn(terms)];
    if (action === "end") {
      await write("DELETE", path, null, { reason: reason.value, effective_from: stated.effective_from });
      return "The limit is ended.";
    }
    await write("PUT", path, { ...stated, warn_at: stated.warn_at / 100 }, { reason: reason.value });
    return "The limit is set.";
  });
}
