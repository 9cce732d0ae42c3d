// An evening's two files for the whole bank.

import { fill, h } from "../shared/dom.js";
import { MARKET_KINDS, meaningOf } from "../shared/format.js";
import * as forms from "../shared/forms.js";
import {
  DURATION_HINT,
  HOLDINGS_HINT,
  OPTIONS,
  UNITS,
  fileStep,
  parentOption,
  uploadHeading,
} from "../shared/upload-file.js";
import * as ui from "../shared/widgets.js";

const CREATE_IT = /Create it with PUT \/v1\/series\/NAME/;

export async function page(signal) {
  const reword = (detail) =>
    detail.replace(
      CREATE_IT,
      "If it is a new desk, choose a portfolio in `parent`. If it is a new series, first upload its prices below",
    );
  // Holdings come first: the prices then close the evening on the right ones, in one pass.
  const files = [
    {
      label: "Holdings",
      path: "v1/holdings",
      ofHoldings: true,
      hint: `${HOLDINGS_HINT} A column portfolio says whose they are.`,
      more: { ...(await parentOption(signal)), reword },
    },
    {
      label: "Prices",
      path: "v1/observations",
      hint: "A column of dates, and a column for each series.",
      more: newSeriesOptions(),
    },
  ];
  const next = h("div");
  const written = () => fill(next, ui.linkButton("Go to the overview", "#/"));
  const step = (file, index) =>
    ui.card(
      `${index + 1}. ${file.label}`,
      h("div.body", fileStep({ ...file, label: `The file of ${file.label.toLowerCase()}` }, signal, written)),
    );
  return [uploadHeading("daily"), h("div.stack.steps", files.map(step), next)];
}

function newSeriesOptions() {
  const inputs = {
    kind: forms.select({ "": "Not created", ...MARKET_KINDS }),
    currency: forms.currencyInput(),
    unit: forms.select({ "": "None", ...UNITS }),
    duration: forms.numberInput({ min: 0 }),
    calendar: h("input"),
    define: h("input"),
  };
  const fields = [
    forms.field("New series are", inputs.kind),
    forms.field("Their currency", inputs.currency, "Needed to hold them."),
    forms.field("Their unit", inputs.unit, "For returns, yields and volatilities."),
    forms.field("Their duration", inputs.duration, DURATION_HINT),
    forms.field("Their calendar", inputs.calendar, "weekdays, daily, or a code such as NYSE."),
    forms.field(OPTIONS.define[0], inputs.define, OPTIONS.define[1]),
  ];
  return {
    inputs,
    content: ui.folded("Series that are new", h("div.fields", fields)),
    query: () => (inputs.kind.value ? { create: true, ...forms.valuesOf(inputs) } : {}),
    facts: ({ created }, query) =>
      created.length ? [["Taken as", meaningOf(query) + (query.define ? `, but ${query.define}` : "")]] : [],
    reword: (detail) => detail.replace(CREATE_IT, "If it is new, say what it is in `kind`"),
  };
}
