// A file's way in: a dry run first, then exactly the bytes and options that were previewed.

import { call, session } from "./api.js";
import { fill, h, latestOnly } from "./dom.js";
import { count, exact, some, whole } from "./format.js";
import * as forms from "./forms.js";
import * as ui from "./widgets.js";

const WAYS = { daily: "Daily files", upload: "One series", setup: "Set up a bank" };
export const UNITS = { fraction: "Fraction (0.012)", percent: "Percent (1.2)", bp: "Basis points (120)" };
export const HOLDINGS_HINT =
  "The columns date, series, and amount or quantity. A date's rows are all that is held from that close on.";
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
};
const CHOICES = {
  dmy: "Day first (dmy)",
  mdy: "Month first (mdy)",
  ymd: "Year first (ymd)",
  ".": "Point (1,234.5)",
  ",": "Comma (1.234,5)",
  none: "Thousands, not fractions",
};
const DELIMITERS = { ",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces" };

export function uploadHeading(current) {
  const link = ([name, title]) =>
    (name !== "setup" || session.can("officer")) &&
    h("a", { href: ui.address(name), "aria-current": name === current && "page" }, title);
  return [
    ui.pageHeading("Upload", "You see how a file was read before anything is stored."),
    h("nav.tabs", { "aria-label": "Ways to upload" }, Object.entries(WAYS).map(link)),
  ];
}

/** `written` hears the answer of the route at `path`. */
export function fileStep({ path, label, hint, ofHoldings = false }, signal, written) {
  const unit = ofHoldings ? "new snapshot" : "new day";
  const apart = ofHoldings ? ["no_value", "fractions"] : ["as_of"];
  const offered = Object.keys(OPTIONS).filter((name) => !apart.includes(name));
  const nextSignal = latestOnly(signal);
  const outcome = h("div.stack");
  const inputs = Object.fromEntries(offered.map((name) => [name, h("input", { onchange: () => preview() })]));
  const picker = h("input", {
    type: "file",
    onchange: () => {
      // What settled the last file's doubts could misread this one.
      for (const input of Object.values(inputs)) input.value = "";
      preview();
    },
  });
  const post = (body, query, during) => call(path, { method: "POST", body, query, signal: during });

  /** `consent` is what the user has allowed for this very reading: unusual values, a restatement or a guarded write. */
  async function preview(consent = {}) {
    const during = nextSignal();
    const [file] = picker.files;
    fill(outcome, file && ui.loading(`Reading ${file.name}…`));
    if (!file) return;
    const query = { ...forms.valuesOf(inputs), ...consent };
    try {
      const body = await file.arrayBuffer();
      const result = await post(body, { ...query, dry_run: true }, during);
      fill(
        outcome,
        reading(result, setOption),
        storing(result, unit, consent, () => store(body, query)),
      );
    } catch (error) {
      if (during.aborted) return;
      fill(
        outcome,
        refusal(error, inputs, setOption, (more) => preview({ ...consent, ...more })),
      );
    }
  }

  function setOption(name, value) {
    inputs[name].value = value;
    preview();
  }

  async function store(body, query) {
    const result = await post(body, query, signal);
    picker.value = "";
    const done = h("div.notice.good", { role: "status", tabindex: -1 }, `Stored: ${tally(result, unit)}.`);
    fill(outcome, done);
    done.focus();
    dispatchEvent(new Event("written"));
    written(result);
  }

  const optionFields = offered.map((name) => forms.field(OPTIONS[name][0], inputs[name], OPTIONS[name][1]));
  return [
    forms.field(label, picker, hint),
    ui.folded("Reading options", h("div.fields", optionFields)),
    outcome,
  ];
}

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
  return [count(result.inserted, unit), ...parts].filter(Boolean).join(", ");
}

function choiceButtons(prompt, option, choices, setOption) {
  const label = (choice) =>
    (option === "date_format" || option === "decimal" ? CHOICES[choice] : null) ?? choice;
  return ui.actions(
    h("span.note", prompt),
    choices.map((choice) => ui.button(label(choice), () => setOption(option, choice))),
  );
}

function reading(result, setOption) {
  const read = result.read_as;
  const rows = result.preview ?? [];
  const columns = [
    ["Date", (row) => row.date, "plain"],
    ["Value", (row) => exact(row.value), "number"],
  ];
  const ends =
    rows.length > 5 ? { "First rows": rows.slice(0, 5), "Last rows": rows.slice(5) } : { Rows: rows };
  return [
    h("h3", "How it was read"),
    ui.facts([
      [
        "Format",
        [read.format.toUpperCase(), DELIMITERS[read.delimiter], read.encoding].filter(Boolean).join(", "),
      ],
      ["Sheet", read.sheet],
      ["Dates from", read.date_column],
      ["Date format", read.date_format],
      ["Values from", read.column],
      ["Decimal mark", CHOICES[read.decimal]],
      ["Percent signs", read.percent ? "Converted to the series' unit" : null],
      ["Series", Array.isArray(result.series) ? some(result.series.map((one) => one.series)) : null],
      ["Portfolios", result.portfolios && some(result.portfolios)],
      ["Period", result.first_date && `${result.first_date} to ${result.last_date}`],
      ...Object.entries(read.fields ?? {}).map(([name, column]) => [`${name} from`, column]),
    ]),
    read.other_columns?.length > 0 &&
      choiceButtons("Use another column:", "column", read.other_columns.slice(0, 12), setOption),
    rows.length > 0 &&
      h(
        "div.pair.even",
        Object.entries(ends).map(([title, part]) => h("div", ui.note(title), ui.table(title, columns, part))),
      ),
    ui.warnings(result.warnings),
  ];
}

function storing(result, unit, consent, store) {
  if (!(result.inserted || result.restated || result.filled))
    return ui.notice("info", `There is nothing new to store: ${tally(result, unit)}.`);
  const action = h("button.primary", consent.restate ? "Restate and store" : "Store");
  return forms.form(ui.actions(action, h("span", { role: "status" }, `${tally(result, unit)}.`)), store);
}

/** A refusal, and what settles it: a choice for one of the `inputs`, or the user's consent. */
export function refusal(error, inputs, setOption, allow) {
  const labelOf = (name) => Object.hasOwn(inputs, name) && inputs[name].labels[0].textContent;
  const { choices, option, guarded, differences } = error.document ?? {};
  const way =
    (choices && labelOf(option) && choiceButtons(`${labelOf(option)}:`, option, choices, setOption)) ||
    (guarded && confirmation(allow)) ||
    (differences && restatement(differences, allow)) ||
    (option === "allow_unusual" &&
      ui.actions(ui.button("The values are right: go on", () => allow({ allow_unusual: true }))));
  // The rest of the message tells a programmer what the buttons below it do.
  const [cause] = way
    ? error.message.split(/ (?=Set `|If the (?:values|new figures) are right|If this is meant)/)
    : [error.message];
  error.message = cause.replace(/`(\w+)`/g, (_, name) => {
    if (!labelOf(name)) return `“${name}”`;
    inputs[name].closest("details")?.setAttribute("open", "");
    return `the option “${labelOf(name)}”`;
  });
  return way ? [h("div.notice.warning", { role: "alert" }, error.message), way] : ui.failure(error);
}

function confirmation(allow) {
  if (!session.can("officer"))
    return ui.note("Only a key with the role officer can confirm this. Ask one, or correct the file.");
  const reason = h("input", { required: true, maxlength: 2000 });
  return forms.form([forms.reasonField(reason), h("button", "It is meant: go on")], () =>
    allow({ reason: reason.value }),
  );
}

function restatement(differences, allow) {
  const columns = [
    differences.some((one) => one.series !== differences[0].series) && [
      "Series",
      (one) => one.series,
      "plain",
    ],
    ["Date", (one) => one.date, "plain"],
    ["Field", (one) => one.field],
    ["Stored", (one) => (one.stored === null ? "Absent" : exact(one.stored)), "number"],
    ["In the file", (one) => exact(one.posted), "number"],
  ].filter(Boolean);
  const reason = h("input", { required: true, maxlength: 2000 });
  const content = [
    forms.field("Reason for restating", reason, "Kept in the audit log. Earlier figures stay on record."),
    h("button", "Preview the restatement"),
  ];
  return [
    ui.shortTable("Differences", columns, differences, 20),
    session.can("officer")
      ? forms.form(content, () => allow({ restate: true, reason: reason.value }))
      : ui.note(
          "Changing stored history needs a key with the role officer. Ask one, or upload only the new days.",
        ),
  ];
}
