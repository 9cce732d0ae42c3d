// A curve from a file of yields with a column for each tenor, or more days for one that exists.

import { items } from "../shared/api.js";
import { fill, h } from "../shared/dom.js";
import * as forms from "../shared/forms.js";
import { FREQUENCIES, quoteOf } from "../shared/instruments.js";
import { UNITS, fileStep, uploadHeading } from "../shared/upload-file.js";
import * as ui from "../shared/widgets.js";

export async function page(signal) {
  const known = new Set((await items("v1/curves", {}, signal)).map((curve) => curve.name));
  const name = h("input", { ...forms.NAME_INPUT, list: "curves" });
  const terms = {
    currency: forms.currencyInput(),
    quote: forms.select({ "": "Choose…", par: "Par yields", zero: "Zero rates, continuous" }),
    frequency: forms.select({ "": "Choose…", ...FREQUENCIES }),
    unit: forms.select({ "": "Percent, if they look so", ...UNITS }),
    calendar: h("input"),
  };
  terms.frequency.value = "";
  const content = h(
    "div.fields",
    forms.field("The curve's name", name, "A new one, or one that exists."),
    forms.field("Currency", terms.currency),
    forms.field("The file holds", terms.quote),
    forms.field("Coupons are paid", terms.frequency),
    forms.field("Unit", terms.unit),
    forms.field("Calendar", terms.calendar, "weekdays, or a code such as US."),
    h("datalist", { id: "curves" }, forms.options([...known].map((one) => [one, one]))),
  );
  function fit() {
    const isNew = !known.has(name.value);
    for (const input of Object.values(terms)) forms.applies(input, isNew);
    forms.applies(terms.frequency, isNew && terms.quote.value === "par");
  }
  content.addEventListener("input", fit);
  fit();

  function path() {
    if (!name.validity.valid) throw new Error(`Give the curve a name. ${name.title}.`);
    return `v1/curves/${name.value}/yields`;
  }
  const more = {
    inputs: { name, ...terms },
    content,
    lasting: true,
    query: () => forms.statedIn(terms),
    facts: ({ curve, units }) => [
      ["Curve", quoteOf(curve)],
      ["Tenors", curve.points.map((point) => point.tenor).join(", ")],
      ["Yields in", [...new Set(Object.values(units))].map((unit) => UNITS[unit]).join(", ")],
    ],
  };
  const next = h("div");
  function written({ curve }) {
    known.add(curve.name);
    fit();
    fill(next, ui.linkButton("See the curves", ui.address("controls", "curves")));
  }
  const hint = "A column of dates, and a column for each tenor, with titles such as 3M and 10Y.";
  const step = fileStep({ path, label: "The file of yields", hint, more }, signal, written);
  return [uploadHeading("curve"), h("div.stack.steps", ui.card("A curve", h("div.body", step)), next)];
}
