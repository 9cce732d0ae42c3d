// Each series' risk class and liquidity horizon, which FRTB and VaR by risk class rest on.

import { call, get, session, write } from "./api.js";
import { fill, h } from "./dom.js";
import { RISK_CLASSES, count } from "./format.js";
import * as forms from "./forms.js";
import * as ui from "./widgets.js";

const PATH = "v1/classifications";
const HORIZONS = [10, 20, 40, 60, 120];
const { unclassified: _, ...STATED_CLASSES } = RISK_CLASSES;

const byDefault = (row, field, text) => ui.twoLines(text, row.defaults.includes(field) && "by default");
const COLUMNS = [
  ["Series", (row) => ui.linkTo(row.series)],
  [
    "Risk class",
    (row) =>
      row.risk_class === "unclassified"
        ? ui.badge("warning", RISK_CLASSES.unclassified)
        : byDefault(row, "risk_class", RISK_CLASSES[row.risk_class]),
  ],
  [
    "Liquidity horizon",
    (row) => byDefault(row, "liquidity_horizon", `${row.liquidity_horizon} days`),
    "whole",
  ],
  ["Modellable", (row) => (row.modellable ? "Yes" : "No")],
  ["From", (row) => row.effective_from ?? "The start", "whole"],
];

/** `query` narrows the list, as to one portfolio's series. What is unclassified comes first. */
export async function classificationsSection(query, signal) {
  const found = await get(PATH, { ...query, limit: 100000 }, signal);
  if (!found.items.length) return ui.empty("No series is held yet.");
  const lacking = found.items.filter((row) => row.risk_class === "unclassified");
  const rows = [...lacking, ...found.items.filter((row) => row.risk_class !== "unclassified")];
  const classify = (row) =>
    forms.opener("Classify", () => classifyDialog([row]), "quiet", `class ${row.series}`);
  const columns = session.can("officer") ? [...COLUMNS, ["Change", classify]] : COLUMNS;
  const all = lacking.length > 1 && session.can("officer");
  return [
    lacking.length > 0 &&
      ui.notice(
        "warning",
        h(
          "span",
          `Unclassified: ${count(lacking.length, "series", "series")}. FRTB counts each as a commodity at 120 days, and its charge is provisional.`,
        ),
        all && forms.opener("Give them all one class", () => classifyDialog(lacking)),
      ),
    ui.pagedTable("Classifications", columns, rows),
  ];
}

function datedFields() {
  const inputs = { effective_from: forms.dateInput(), reason: h("input", { maxlength: 2000 }) };
  const hint =
    "Empty: a first classification covers the whole history, and a later one begins with the latest day.";
  return [
    inputs,
    [forms.field("From the evening of", inputs.effective_from, hint), forms.reasonField(inputs.reason)],
  ];
}

function classifyDialog(rows) {
  const [first] = rows;
  const stated = (field) => (first.defaults.includes(field) ? "" : String(first[field]));
  const days = HORIZONS.map((horizon) => [horizon, `${horizon} days`]);
  const inputs = {
    risk_class: forms.select({ "": "Choose a class", ...STATED_CLASSES }, { required: true }),
    liquidity_horizon: h("select", forms.options([["", "The longest of its class"], ...days])),
    modellable: h("input", { type: "checkbox", checked: first.modellable }),
  };
  inputs.risk_class.value = first.risk_class in STATED_CLASSES ? first.risk_class : "";
  inputs.liquidity_horizon.value = stated("liquidity_horizon");
  const [dated, fields] = datedFields();
  const content = [
    h(
      "div.fields",
      forms.field("Risk class", inputs.risk_class),
      forms.field("Liquidity horizon", inputs.liquidity_horizon),
    ),
    forms.checkbox("It has enough real prices to be modelled", inputs.modellable),
    fields,
  ];
  const subject = rows.length > 1 ? `${rows.length} series` : first.series;
  forms.dialog(`Classify ${subject}`, content, { save: "Save" }, async () => {
    const { liquidity_horizon: horizon, ...terms } = forms.statedIn(inputs);
    const { reason, ...when } = forms.statedIn(dated);
    const items = rows.map(({ series }) => ({
      series,
      ...terms,
      ...(horizon && { liquidity_horizon: Number(horizon) }),
    }));
    return outcome(await write("POST", PATH, { ...when, items }, { reason }));
  });
}

const outcome = ({ changed, warnings }) => ({
  done: changed ? `Classified ${count(changed, "series", "series")}.` : "Nothing has changed.",
  warnings,
});

export const classificationFileButton = () =>
  session.can("officer") && forms.opener("Upload a file", fileDialog);

/** It stores the very bytes that it has shown, whatever becomes of the file on disk. */
function fileDialog() {
  const [file, preview] = [h("input", { type: "file", onchange: show }), h("div.stack")];
  const [dated, fields] = datedFields();
  const send = (body, query) =>
    call(PATH, { method: "POST", body, query: { ...forms.statedIn(dated), ...query } });
  let shown = null;
  async function show() {
    if (!file.files.length) return;
    const { name } = file.files[0];
    const body = await file.files[0].arrayBuffer();
    // So that choosing the same file again reads it again.
    file.value = "";
    shown = body;
    const content = await send(body, { dry_run: true }).then(
      (found) => [
        h(
          "p",
          `${name} changes ${count(found.changed, "series", "series")}, and leaves ${found.unchanged} as they are.`,
        ),
        ui.warnings(found.warnings),
        found.changed > 0 && ui.shortTable("What the file says", COLUMNS, found.items, 8),
      ],
      ui.failure,
    );
    if (shown === body) fill(preview, content);
  }
  const hint = "With the columns series, risk_class, liquidity_horizon and modellable.";
  forms.dialog(
    "Classify from a file",
    [forms.field("File", file, hint), fields, preview],
    { save: "Store" },
    async () => {
      if (!shown) throw new Error("Choose a file first.");
      const stored = await send(shown);
      dispatchEvent(new Event("written"));
      return outcome(stored);
    },
  );
}
