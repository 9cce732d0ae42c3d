// How the two files of a set-up were read, and a way to correct what a series was taken to be.

import { h } from "../shared/dom.js";
import { MARKET_KINDS, count, meaningOf, some } from "../shared/format.js";
import * as forms from "../shared/forms.js";
import { quoteOf } from "../shared/instruments.js";
import { understoodView } from "../shared/understood.js";
import { DURATION_HINT, UNITS } from "../shared/upload-file.js";
import { CHOICES } from "../shared/upload-refusals.js";
import * as ui from "../shared/widgets.js";

const NAMES_SHOWN = 20;

export function readingView(read, step) {
  const points = new Map(
    Object.entries(read.curves).flatMap(([name, curve]) =>
      curve.points.map((point) => [point.series, `The curve ${name}: ${quoteOf(curve)}`]),
    ),
  );
  const meaning = ([name, definition]) =>
    points.has(name) ? `${points.get(name)}, as ${definition.unit}` : meaningOf(definition);
  const columns = [
    ["Taken as", ([what]) => what, "plain"],
    [
      "Series",
      ([, alike]) =>
        some(
          alike.map(([name]) => name),
          NAMES_SHOWN,
        ),
      "text",
    ],
  ];
  const style = (file) =>
    [file.date_format, CHOICES.decimal[file.decimal]].filter(Boolean).join(", ") || null;
  return [
    ui.facts([
      ["Top portfolio", read.portfolio],
      ["Prices", `${read.first_date} to ${read.last_date}`],
      ["The prices are written", style(read.prices_read_as)],
      ["The holdings are written", style(read.holdings_read_as)],
      ["To be created", count(read.created.length, "series", "series")],
    ]),
    ui.table("How the files were read", columns, [...Map.groupBy(Object.entries(read.definitions), meaning)]),
    correction(read, step),
    understoodView(read.understood),
  ];
}

/** It adds to the option for series that differ, where a later entry overrides an earlier one. */
function correction({ definitions, created }, { query, setOption }) {
  const names = created.filter((name) => definitions[name].kind !== "portfolio");
  if (!names.length) return null;
  const series = h("select", { onchange: start }, forms.options(names.map((name) => [name, name])));
  const inputs = {
    kind: forms.select(MARKET_KINDS, { onchange: fit }),
    currency: forms.currencyInput({ required: true }),
    unit: forms.select({ "": "Choose…", ...UNITS }, { required: true }),
    duration: forms.numberInput({ min: 0 }),
  };
  const fields = h(
    "div.fields",
    forms.field("Which series", series),
    forms.field("Its values are", inputs.kind),
    forms.field("Its currency", inputs.currency),
    forms.field("Its unit", inputs.unit),
    forms.field("Its duration", inputs.duration, DURATION_HINT),
  );
  function start() {
    for (const [field, input] of Object.entries(inputs)) input.value = definitions[series.value][field] ?? "";
    fit();
  }
  function fit() {
    forms.applies(inputs.unit, !["price", "level", "pnl"].includes(inputs.kind.value));
    forms.applies(inputs.duration, inputs.kind.value === "yield");
  }
  function correct() {
    const terms = Object.entries(forms.statedIn(inputs)).map((pair) => pair.join("="));
    const others = query.define.split(";").filter((entry) => entry && !isCorrectionOf(series.value, entry));
    return setOption("define", [...others, `${series.value}:${terms.join(",")}`].join(";"));
  }
  start();
  return ui.folded(
    "Correct a series' currency, kind or duration",
    forms.form([fields, h("button", "Read the files with it")], correct),
  );
}

/** An earlier correction gives way whole, since its unit or duration may not fit the new kind. */
const isCorrectionOf = (name, entry) => entry.startsWith(`${name}:kind=`) && !entry.includes("base=");
