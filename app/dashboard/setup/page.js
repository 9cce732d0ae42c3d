// A whole bank from a file of prices and a file of holdings: a dry run first, and then exactly what it showed.

import { call, get, items, session, write } from "../shared/api.js";
import { fill, h, latestOnly } from "../shared/dom.js";
import { KINDS, REGIMES, count, some } from "../shared/format.js";
import * as forms from "../shared/forms.js";
import { jobProgress } from "../shared/job.js";
import { HOLDINGS_HINT, OPTIONS, UNITS, refusal, uploadHeading } from "../shared/upload-file.js";
import { presetChoice } from "../shared/upload-model.js";
import * as ui from "../shared/widgets.js";

const { portfolio: _, ...MARKET_KINDS } = KINDS;
const FILES = {
  prices: [
    "Prices",
    "A column of dates, and a column for each series. A name such as EURUSD is an exchange rate.",
    "date,dax,spx,EURUSD\n2024-01-02,16800,4740,1.095\n2024-01-03,16500,4700,1.092",
  ],
  holdings: [
    "Holdings",
    `${HOLDINGS_HINT} The columns portfolio and currency are optional.`,
    "portfolio,date,series,amount,currency\neurope,2024-01-02,dax,5000000,EUR\namerica,2024-01-02,spx,-2000000,USD",
  ],
};
const MORE = {
  define: ["Series that differ", "Such as dax,cac:currency=EUR;bund:kind=yield,unit=percent"],
  calendar: ["Calendar", "weekdays, daily, or a code such as NYSE"],
  portfolio: ["Top portfolio", "One of the file, or a new one that holds them all"],
  holdings_date: ["Evening of the holdings", "YYYY-MM-DD, if the file has no dates"],
  size_column: ["Size column", "If the holdings have both an amount and a quantity"],
  size: ["Sizes are", "amount or quantity, for a column such as Position"],
  table: ["Table of the holdings", "The row of its header, if the file has several tables"],
  rate_units: ["Units of rates", "Such as coupon:percent"],
  curves: ["Curves", "Such as usd:quote=par,frequency=2;eur:quote=zero"],
  holdings_sheet: ["Sheet of the holdings", "A name or a number"],
  holdings_date_column: ["Date column of the holdings", "A name, a number, or none"],
  holdings_date_format: ["Date format of the holdings", "If it is not that of the prices"],
  ...Object.fromEntries(
    ["date_column", "sheet", "date_format", "decimal", "encoding", "no_value"].map((name) => [
      name,
      OPTIONS[name],
    ]),
  ),
};

export async function page(signal) {
  const [presets, bank] = await Promise.all([items("v1/presets", {}, signal), get("v1/bank", {}, signal)]);
  const files = {
    prices: h("input", { type: "file", required: true }),
    holdings: h("input", { type: "file", required: true }),
  };
  const preset = presetChoice(presets);
  const name = session.can("admin") && !bank.name && h("input", { maxlength: 100 });
  const inputs = {
    currency: forms.currencyInput({ required: true }),
    models: preset.input,
    // Basel II needs no policy.
    regime: forms.select({ "": REGIMES.basel2, "basel2.5": REGIMES["basel2.5"] }),
    // Left empty, the service checks that the values look like prices.
    kind: forms.select({ "": "Prices, unless they look otherwise", ...MARKET_KINDS }),
    unit: forms.select({ "": "None", ...UNITS }),
    ...Object.fromEntries(Object.keys(MORE).map((option) => [option, h("input")])),
  };
  const [outcome, nextSignal] = [h("div"), latestOnly(signal)];

  async function preview(consent = {}) {
    const [during, body, query] = [nextSignal(), new FormData(), { ...forms.valuesOf(inputs), ...consent }];
    const show = (...content) => fill(outcome, ui.card("2. Check and store", h("div.body", content)));
    const post = (more) =>
      call("v1/bank/setup", { method: "POST", body, query: { ...query, ...more }, signal: during });
    const setOption = (option, value) => {
      inputs[option].value = value;
      preview(consent);
    };
    show(ui.loading("Reading the files…"));
    try {
      for (const [field, picker] of Object.entries(files))
        body.set(field, new Blob([await picker.files[0].arrayBuffer()]));
      const read = await post({ dry_run: true });
      show(
        reading(read),
        forms.form(h("button.primary", "Set up the bank"), () => store(post)),
      );
    } catch (error) {
      if (during.aborted) return;
      if (error.document?.file === "holdings" && error.document.option === "column")
        error.document.option = "size_column";
      show(refusal(error, inputs, setOption, (more) => preview({ ...consent, ...more })));
    }
    outcome.scrollIntoView({ block: "nearest" });
  }

  async function store(post) {
    const done = await post();
    if (name && name.value.trim()) await write("PUT", "v1/bank", { name: name.value.trim() });
    fill(steps, ui.card("The bank is set up", h("div.body", finished(done, signal))));
  }

  const content = [
    h(
      "div.pair.even",
      Object.entries(FILES).map(([file, [label, hint, sample]]) =>
        h("div", forms.field(label, files[file], hint), h("pre.sample", sample)),
      ),
    ),
    h(
      "div.fields",
      name && forms.field("The bank's name", name, "Optional. It heads the report."),
      forms.field(
        "Currency",
        inputs.currency,
        "Of the bank's figures, and of each series that has no other.",
      ),
      preset.field,
      forms.field("Regime", inputs.regime, "Basel 2.5 adds a stressed term."),
    ),
    ui.folded(
      "More options",
      h(
        "div.fields",
        forms.field("The first file holds", inputs.kind),
        forms.field("Unit", inputs.unit, "For returns and yields."),
        Object.entries(MORE).map(([option, [label, hint]]) => forms.field(label, inputs[option], hint)),
      ),
    ),
    h("button.primary", "Read the files"),
  ];
  const form = forms.form(content, () => preview());
  // What was shown must not be stored under other options.
  form.addEventListener("input", () => {
    nextSignal();
    fill(outcome);
  });
  const steps = h("div.stack.steps", ui.card("1. Two files", h("div.body", form)), outcome);
  return [uploadHeading("setup"), steps];
}

function reading({
  definitions,
  created,
  portfolio,
  first_date: first,
  last_date: last,
  prices_read_as: read,
  warnings,
}) {
  const alike = new Map();
  for (const [name, { kind, unit, base, currency }] of Object.entries(definitions)) {
    const what = base
      ? `Exchange rate: ${currency} for one ${base}`
      : `${KINDS[kind]} in ${currency}${unit ? `, as ${unit}` : ""}`;
    alike.set(what, [...(alike.get(what) ?? []), name]);
  }
  const columns = [
    ["Taken as", ([what]) => what, "plain"],
    ["Series", ([, names]) => some(names, 20), "text"],
  ];
  return [
    ui.facts([
      ["Top portfolio", portfolio],
      ["Prices", `${first} to ${last}`],
      ["Date format", read.date_format],
      ["To be created", count(created.length, "series", "series")],
    ]),
    ui.table("How the files were read", columns, [...alike]),
    ui.note("Check the currencies. To give a series another, add a column currency to the holdings."),
    ui.warnings(warnings),
  ];
}

function finished({ portfolio, bank_portfolio: top, created, models_added: models, jobs, warnings }, signal) {
  const job = jobs.findLast((one) => one.series === portfolio);
  const isBanks = top === portfolio;
  return [
    h(
      "p",
      { role: "status" },
      `Created ${count(created.length, "series", "series")}, and added ${count(models, "model")}.`,
    ),
    ui.warnings(warnings),
    job && jobProgress(job.id, signal).element,
    !isBanks && ui.note(`An admin can make the charge of ${portfolio} the bank's, under Controls.`),
    ui.actions(
      ui.linkButton(
        isBanks ? "See the bank's charge" : `Open ${portfolio}`,
        isBanks ? "#/" : ui.seriesLink(portfolio),
        "primary",
      ),
    ),
  ];
}
