// One file's step on an upload page: its picker, its options, and how it was read.

import { get, items, session } from "./api.js";
import { fill, h } from "./dom.js";
import { filePicker } from "./file-picker.js";
import { capitalised, count, exact, some, whole } from "./format.js";
import * as forms from "./forms.js";
import { understoodView } from "./understood.js";
import { previewer } from "./upload-preview.js";
import { CHOICES, choiceButtons } from "./upload-refusals.js";
import * as ui from "./widgets.js";

const WAYS = { daily: "Daily files", upload: "One series", curve: "A curve", setup: "Set up a bank" };
export const UNITS = { fraction: "Fraction (0.012)", percent: "Percent (1.2)", bp: "Basis points (120)" };
export const HOLDINGS_HINT =
  "The columns date, series, and amount or quantity; for an instrument, its type and terms. A date's rows are all that is held from that close on.";
export const DURATION_HINT = "In years: about 8 for a ten-year bond. Empty means 1. A curve does not use it.";
export const OPTIONS = {
  column: ["Value column", "A name, or a number from 1"],
  date_column: ["Date column", "A name, or a number from 1"],
  sheet: ["Sheet", "A name, or a number from 1"],
  date_format: ["Date format", "dmy, mdy, ymd or DD/MM/YYYY"],
  decimal: ["Decimal mark", ". or ,"],
  encoding: ["Encoding", "Such as cp1251"],
  no_value: ["Marks for no value", "Such as 0 or -999"],
  fractions: ["Quotes in fractions", "32nds, 256ths, 64ths, 8ths or none"],
  as_of: ["Evening", "YYYY-MM-DD, if the file has no dates"],
  size: ["Sizes are", "amount for money, or quantity for units"],
  table: ["Table", "The row of its header, if there are several"],
  rate_units: ["Units of rates", "Such as coupon:percent"],
  define: ["Series that differ", "Such as dax,cac:currency=EUR;bund:kind=yield,unit=percent"],
};
const OF_ANY_FILE = ["column", "date_column", "sheet", "date_format", "decimal", "encoding"];
const OF_VALUES = [...OF_ANY_FILE, "no_value", "fractions"];
const OF_HOLDINGS = [...OF_ANY_FILE, "as_of", "size", "table", "rate_units"];
const DELIMITERS = { ",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces" };
const SERIES_A_PAGE = 10;

export function uploadHeading(current) {
  const link = ([name, title]) =>
    (name !== "setup" || session.can("officer")) &&
    h("a", { href: ui.address(name), "aria-current": name === current && "page" }, title);
  return [
    ui.pageHeading("Upload", "You see how a file was read before anything is stored."),
    h("nav.tabs", { "aria-label": "Ways to upload" }, Object.entries(WAYS).map(link)),
  ];
}

/** The option of a file of holdings that puts its new desks under one of the portfolios. */
export async function parentOption(signal) {
  const [bank, series] = await Promise.all([get("v1/bank", {}, signal), items("v1/series", {}, signal)]);
  const names = series.filter((one) => one.kind === "portfolio").map((one) => one.name);
  const choices = names
    .toSorted((a, b) => (b === bank.portfolio) - (a === bank.portfolio))
    .map((name) => [name, name === bank.portfolio ? `${name} (the bank)` : name]);
  const parent = h("select", forms.options([["", "No portfolio"], ...choices]));
  const hint = "For a desk that no portfolio holds. It gets that one's model and policy.";
  return { inputs: { parent }, content: h("div.fields", forms.field("A new desk joins", parent, hint)) };
}

/**
 * `path` is the route, or a function that gives it, and `written` hears its answer. `more` has further `inputs` and
 * their `content`; optionally the `query` that they make, the `facts` that they add, and `reword` for refusals.
 */
export function fileStep({ path, label, hint, ofHoldings = false, more = {} }, signal, written) {
  const unit = ofHoldings ? "new snapshot" : "new day";
  const [picker, outcome] = [filePicker(), h("div.stack")];
  const reading = Object.fromEntries(
    (ofHoldings ? OF_HOLDINGS : OF_VALUES).map((name) => [name, h("input")]),
  );
  const inputs = { ...reading, ...more.inputs };

  async function request() {
    const query = { ...forms.valuesOf(reading), ...(more.query?.() ?? forms.valuesOf(more.inputs ?? {})) };
    return { path: typeof path === "function" ? path() : path, query, body: await picker.read() };
  }

  const view = (result, step) => [
    readingView(result, step, more.facts?.(result, step.query) ?? []),
    understoodView(result.understood),
    step.warnings([...outsideTheBank(result), ...result.warnings]),
    changes(result)
      ? step.storeForm(
          step.consent.restate ? "Restate and store" : "Store",
          h("span", { role: "status" }, `${tally(result, unit)}.`),
        )
      : ui.notice("info", `There is nothing new to store: ${tally(result, unit)}.`),
  ];

  function stored(result, step) {
    const text = `Stored: ${tally(result, unit)}.`;
    if (step.isCurrent()) {
      const done = h("div.notice.good", { role: "status", tabindex: -1 }, text);
      picker.clear();
      // It was given for this file's desks or series, and a misspelt name in the next must not be created.
      if (!more.lasting) for (const input of Object.values(more.inputs ?? {})) input.value = "";
      fill(outcome, done, step.warnings([...outsideTheBank(result), ...result.warnings]));
      done.focus();
    } else forms.announce(text);
    written(result);
  }

  const show = (...content) => fill(outcome, content);
  const { preview, withdraw } = previewer(
    { inputs, request, view, show, stored, reword: more.reword },
    signal,
  );
  let edited = false;
  function again() {
    edited = false;
    return picker.name() ? preview() : withdraw();
  }
  picker.input.addEventListener("change", () => {
    // What settled the last file's doubts could misread this one.
    for (const input of Object.values(reading)) input.value = "";
    again();
  });
  for (const input of Object.values(inputs)) {
    input.addEventListener("input", () => {
      edited = true;
      withdraw(picker.name() && ui.actions(ui.button("Read it again", again)));
    });
    // A field tells of its change only when it is left, which may be by pressing Store on a preview that has it.
    input.addEventListener("change", () => edited && again());
  }

  const optionFields = Object.entries(reading).map(([name, input]) =>
    forms.field(OPTIONS[name][0], input, OPTIONS[name][1]),
  );
  return [
    forms.field(label, picker.input, hint),
    more.content,
    ui.folded("Reading options", h("div.fields", optionFields)),
    outcome,
  ];
}

const changes = (result) =>
  result.inserted || result.restated || result.filled || result.joined?.length || result.created?.length;

const outsideTheBank = ({ outside_bank: names = [] }) =>
  names.length
    ? [`The bank's charge leaves out ${some(names)}. To include it, choose a portfolio in \`parent\`.`]
    : [];

function tally(result, unit) {
  const others = {
    unchanged: "already stored",
    restated: "restated",
    filled: "given a field they lacked",
    skipped: "skipped for having no value",
  };
  const parts = Object.entries(others).map(
    ([name, text]) => result[name] && `${whole(result[name])} ${text}`,
  );
  const joined = result.joined?.length && `${count(result.joined.length, "desk")} given a parent`;
  return [count(result.inserted, unit), ...parts, joined].filter(Boolean).join(", ");
}

export const readFacts = (read) => [
  [
    "Format",
    [read.format.toUpperCase(), DELIMITERS[read.delimiter], read.encoding].filter(Boolean).join(", "),
  ],
  ["Sheet", read.sheet],
  ["Dates from", read.date_column],
  ["Date format", read.date_format],
  ["Values from", read.column],
  ["Decimal mark", CHOICES.decimal[read.decimal]],
  ["Percent signs", read.percent ? "Converted to the series' unit" : null],
  ...Object.entries(read.fields ?? {}).map(([name, column]) => [
    `${capitalised(name.replaceAll("_", " "))} from`,
    column,
  ]),
];

function readingView(result, { query, setOption }, facts) {
  const read = result.read_as;
  const many = Array.isArray(result.series);
  return [
    h("h3", "How it was read"),
    ui.facts([
      ...readFacts(read),
      ["Portfolios", result.portfolios && some(result.portfolios)],
      ["Period", result.first_date && `${result.first_date} to ${result.last_date}`],
      ["To be created", some(result.created ?? []) || null],
      [`To join ${query.parent}`, some(result.joined ?? []) || null],
      ...facts,
    ]),
    read.other_columns?.length > 0 &&
      choiceButtons("Use another column:", "column", read.other_columns.slice(0, 12), setOption),
    many ? seriesTable(result.series) : endsView(result.preview ?? []),
  ];
}

function seriesTable(series) {
  const columns = [
    ["Series", (one) => one.series, "text"],
    ["First day", (one) => one.first_date, "wide"],
    ["Last day", (one) => one.last_date, "whole"],
    ["Last value", (one) => exact(one.preview?.at(-1)?.value), "number"],
    ["New days", (one) => whole(one.inserted), "number"],
  ];
  return h("div.compact", ui.pagedTable("The file's series", columns, series, SERIES_A_PAGE));
}

function endsView(rows) {
  const columns = [
    ["Date", (row) => row.date, "plain"],
    ["Value", (row) => exact(row.value), "number"],
  ];
  const ends =
    rows.length > 5 ? { "First rows": rows.slice(0, 5), "Last rows": rows.slice(5) } : { Rows: rows };
  return (
    rows.length > 0 &&
    h(
      "div.pair.even",
      Object.entries(ends).map(([title, part]) => h("div", ui.note(title), ui.table(title, columns, part))),
    )
  );
}
