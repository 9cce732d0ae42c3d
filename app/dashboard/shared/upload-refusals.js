// A refused upload, with what settles it: a choice for one of the page's options, or the user's consent.

import { session } from "./api.js";
import { h } from "./dom.js";
import { capitalised, exact } from "./format.js";
import * as forms from "./forms.js";
import { FREQUENCIES } from "./instruments.js";
import { inPageTerms } from "./page-terms.js";
import * as ui from "./widgets.js";

export const CHOICES = {
  date_format: { dmy: "Day first (dmy)", mdy: "Month first (mdy)", ymd: "Year first (ymd)" },
  decimal: { ".": "Point (1,234.5)", ",": "Comma (1.234,5)" },
  fractions: { none: "Thousands, not fractions" },
  size: { amount: "Money", quantity: "Units" },
};
const DIFFERENCES_SHOWN = 20;

/** Such a choice repeats the earlier answers, and ends with the new one. */
function assignment(choice) {
  const [, names, text] = choice.match(/([^;]*):([^;:]*)$/) ?? [];
  if (!names) return choice;
  const { base, currency, quote, frequency, ...rest } = Object.fromEntries(
    text.split(",").map((one) => one.split("=")),
  );
  const parts = [
    base && currency
      ? `${currency} for one ${base}`
      : base
        ? `the price of one ${base}`
        : currency && `in ${currency}`,
    quote && (quote === "par" ? "par yields" : "zero rates"),
    frequency && `paid ${FREQUENCIES[frequency]}`,
    ...Object.values(rest),
  ];
  return `${names.replaceAll(",", ", ")}: ${parts.filter(Boolean).join(", ")}`;
}

function choiceLabel(option, choice) {
  if (option === "define" || option === "curves") return assignment(choice);
  if (option === "rate_units")
    return capitalised(choice.split(",").at(-1).replace(":", " as ").replace("_", " "));
  if (option === "table") return `Row ${choice}`;
  const known = CHOICES[option.replace("holdings_", "")] ?? {};
  return Object.hasOwn(known, choice) ? known[choice] : choice;
}

export const choiceButtons = (prompt, option, choices, setOption) =>
  ui.actions(
    h("span.note", prompt),
    choices.map((choice) => ui.button(choiceLabel(option, choice), () => setOption(option, choice))),
  );

const labelIn = (inputs) => (name) => Object.hasOwn(inputs, name) && inputs[name].labels[0].textContent;

/** The service's words as this form's. A field that they name is unfolded. */
export function inFormTerms(text, inputs) {
  return inPageTerms(text, (name) => {
    const label = labelIn(inputs)(name);
    if (label) inputs[name].closest("details")?.setAttribute("open", "");
    return label;
  });
}

/** `reword` may put a remedy of the form's own in the place of the service's. */
export function refusal(error, { inputs, setOption, allow, reword = (detail) => detail }) {
  if (!error.document) return ui.failure(error);
  const { detail, choices, option, guarded, differences, errors = [] } = error.document;
  const labelOf = labelIn(inputs);
  const chooses = choices && labelOf(option);
  const way =
    (chooses && choiceButtons(`${labelOf(option)}:`, option, choices, setOption)) ||
    (guarded && confirmation(allow)) ||
    ((differences || detail.includes("restate=true")) && restatement(differences ?? [], allow)) ||
    (option === "allow_unusual" &&
      ui.actions(ui.button("The values are right: go on", () => allow({ allow_unusual: true }))));
  // A last sentence that only names the option says no more than its buttons do.
  const said = chooses
    ? detail.replace(/ (?:Set|Say which with|Give it with) `\w+`(?!.*(?:\. |; or )).*$/, "")
    : detail;
  const fielded = errors.reduce(
    (text, { field }) => (labelOf(field) ? text.replace(`${field}: `, `“${labelOf(field)}”: `) : text),
    reword(said).replace(/^query: /, ""),
  );
  const message = inFormTerms(fielded, inputs);
  return way
    ? [h("div.notice.warning", { role: "alert" }, message), way]
    : ui.failure({ message, document: error.document });
}

function confirmation(allow) {
  if (!session.can("officer"))
    return ui.note("Only a key with the role officer can confirm this. Ask one, or correct the file.");
  const reason = forms.reasonInput();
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
    ["Field", (one) => ui.twoLines(one.field, one.terms)],
    ["Stored", (one) => (one.stored === null ? "Absent" : exact(one.stored)), "number"],
    ["In the file", (one) => exact(one.posted), "number"],
  ].filter(Boolean);
  const reason = forms.reasonInput();
  const content = [
    forms.field("Reason for restating", reason, "Kept in the audit log. Earlier figures stay on record."),
    h("button", "Preview the restatement"),
  ];
  return [
    differences.length > 0 && ui.shortTable("Differences", columns, differences, DIFFERENCES_SHOWN),
    session.can("officer")
      ? forms.form(content, () => allow({ restate: true, reason: reason.value }))
      : ui.note(
          "Changing stored history needs a key with the role officer. Ask one, or upload only the new days.",
        ),
  ];
}
