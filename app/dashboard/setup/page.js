// A whole bank from a file of prices and a file of holdings: a dry run first, and then exactly what it showed.

import { get, items, session, write } from "../shared/api.js";
import { fill, h } from "../shared/dom.js";
import { filePicker } from "../shared/file-picker.js";
import { MARKET_KINDS, REGIMES, count } from "../shared/format.js";
import * as forms from "../shared/forms.js";
import { jobProgress } from "../shared/job.js";
import { DURATION_HINT, HOLDINGS_HINT, OPTIONS, UNITS, uploadHeading } from "../shared/upload-file.js";
import { presetChoice } from "../shared/upload-model.js";
import { previewer } from "../shared/upload-preview.js";
import * as ui from "../shared/widgets.js";
import { readingView } from "./reading.js";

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
const EACH_FILES_OWN = ["date_column", "sheet", "date_format", "decimal", "encoding"];
const picked = (...names) => Object.fromEntries(names.map((name) => [name, OPTIONS[name]]));
const OF_THE_BANK = {
  ...picked("define"),
  curves: ["Curves", "For columns such as usd-3M: usd:quote=par,frequency=2"],
  calendar: ["Calendar", "weekdays, daily, or a code such as NYSE"],
  portfolio: ["Top portfolio", "One of the file, or a new one that holds them all"],
};
const OF_PRICES = picked("column", ...EACH_FILES_OWN, "no_value", "fractions");
const OF_HOLDINGS = {
  holdings_date: ["Evening of the holdings", "YYYY-MM-DD, if the file has no dates"],
  size_column: ["Size column", "If the holdings have both an amount and a quantity"],
  ...picked("size", "table", "rate_units"),
  ...Object.fromEntries(
    EACH_FILES_OWN.map((name) => [
      `holdings_${name}`,
      [`${OPTIONS[name][0]} of the holdings`, OPTIONS[name][1]],
    ]),
  ),
};
// Otherwise the service would take these from the prices.
const NOT_THE_PRICES = ["holdings_date_format", "holdings_decimal", "holdings_encoding"];

export async function page(signal) {
  const [presets, bank] = await Promise.all([items("v1/presets", {}, signal), get("v1/bank", {}, signal)]);
  const files = { prices: filePicker({ required: true }), holdings: filePicker({ required: true }) };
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
    duration: forms.numberInput({ min: 0 }),
    ...Object.fromEntries(
      Object.keys({ ...OF_THE_BANK, ...OF_PRICES, ...OF_HOLDINGS }).map((option) => [option, h("input")]),
    ),
  };
  const outcome = h("div");

  async function request() {
    const [body, query] = [new FormData(), forms.valuesOf(inputs)];
    for (const option of NOT_THE_PRICES) query[option] ||= "auto";
    for (const [field, picker] of Object.entries(files)) body.set(field, new Blob([await picker.read()]));
    return { path: "v1/bank/setup", body, query };
  }

  function show(...content) {
    fill(outcome, content.length > 0 && ui.card("2. Check and store", h("div.body", content)));
    if (content.length) outcome.scrollIntoView({ block: "nearest" });
  }

  async function stored(done) {
    const named = name && name.value.trim() && write("PUT", "v1/bank", { name: name.value.trim() });
    // The bank stands, whatever becomes of its name.
    await Promise.resolve(named).catch((error) =>
      done.warnings.unshift(`The bank's name was not saved. ${error.message} Set it under Controls.`),
    );
    fill(steps, ui.card("The bank is set up", h("div.body", finished(done, signal))));
  }

  function amend(problem) {
    if (problem.file === "holdings" && problem.option === "column") problem.option = "size_column";
  }

  const view = (read, step) => [
    readingView(read, step),
    step.warnings(read.warnings),
    step.storeForm("Set up the bank"),
  ];
  const { preview, withdraw } = previewer({ inputs, request, view, show, stored, amend }, signal);
  const fieldsOf = (options) =>
    Object.entries(options).map(([option, [label, hint]]) => forms.field(label, inputs[option], hint));

  const content = [
    h(
      "div.pair.even",
      Object.entries(FILES).map(([file, [label, hint, sample]]) =>
        h(
          "div.body",
          forms.field(label, files[file].input, hint),
          h("pre.sample", sample),
          ui.folded(
            `Reading the ${file}`,
            h("div.fields", fieldsOf(file === "prices" ? OF_PRICES : OF_HOLDINGS)),
          ),
        ),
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
        forms.field("Duration of the yields", inputs.duration, DURATION_HINT),
        fieldsOf(OF_THE_BANK),
      ),
    ),
    h("button.primary", "Read the files"),
  ];
  const form = forms.form(content, () => preview());
  form.addEventListener("input", ({ target }) => target !== name && withdraw());
  for (const [file, options] of Object.entries({ prices: OF_PRICES, holdings: OF_HOLDINGS })) {
    let last;
    files[file].input.addEventListener("change", () => {
      // What settled another file's doubts could misread this one.
      if (last && last !== files[file].name())
        for (const option of Object.keys(options)) inputs[option].value = "";
      last = files[file].name() ?? last;
    });
  }
  const steps = h("div.stack.steps", ui.card("1. Two files", h("div.body", form)), outcome);
  return [uploadHeading("setup"), steps];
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
