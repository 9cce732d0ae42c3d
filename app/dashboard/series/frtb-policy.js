// The terms of a portfolio's FRTB charge, and the charges that the bank computes itself.

import { get, seriesPath, session, write } from "../shared/api.js";
import { h } from "../shared/dom.js";
import { exact, moment, some } from "../shared/format.js";
import * as forms from "../shared/forms.js";
import * as ui from "../shared/widgets.js";

export const policyPath = (series) => `${seriesPath(series.name)}/frtb-policy`;

function otherTerms(policy) {
  const terms = [
    policy.search_from && `Search from ${policy.search_from}`,
    policy.stress_from && `Stress year ${policy.stress_from} to ${policy.stress_to}`,
    policy.reduced_set && `Reduced set: ${some(policy.reduced_set)}`,
    policy.desks && `Desks: ${some(policy.desks)}`,
  ];
  return terms.filter(Boolean).join("; ") || null;
}

export async function frtbPolicySection({ series }, signal) {
  const { history } = await get(policyPath(series), {}, signal);
  const columns = [
    ["From", (one) => one.effective_from, "whole"],
    ["FRTB", (one) => (one.enabled ? "On" : "Off")],
    ["Add-on", (one) => exact(one.add_on), "number"],
    ["Other terms", otherTerms],
    ["Set at", (one) => moment(one.recorded_at), "whole"],
  ];
  return history.length
    ? ui.table("FRTB policies", columns, history.toReversed())
    : ui.empty("No policy is set.");
}

export const frtbButtons = (subject) =>
  !subject.series.archived && [
    session.can("officer") && forms.opener("Set the FRTB policy", () => policyDialog(subject.series)),
    session.can("feeder") &&
      forms.opener("Enter the bank's charges", () => inputsDialog(subject.series), "quiet"),
  ];

const namesIn = (text) => text?.split(/[\s,]+/).filter(Boolean);

/** It starts from the terms of the latest evening, since a term that a new policy leaves out would lapse. */
async function policyDialog(series) {
  const policy = await get(policyPath(series), { as_of: series.last_date });
  const names = (list) => h("input", { value: list?.join(", "), autocomplete: "off" });
  const terms = {
    enabled: h("input", { type: "checkbox", checked: policy.enabled || !policy.effective_from }),
    effective_from: forms.dateInput(),
    add_on: forms.numberInput({ min: 0, max: 10, value: policy.add_on }),
    search_from: forms.dateInput(policy.search_from),
    stress_from: forms.dateInput(policy.stress_from),
    stress_to: forms.dateInput(policy.stress_to),
    reduced_set: names(policy.reduced_set),
    desks: names(policy.desks),
    reason: h("input", { maxlength: 2000 }),
  };
  const content = [
    forms.checkbox("Compute the FRTB charge each evening", terms.enabled),
    h(
      "div.fields",
      forms.field(
        "From the evening of",
        terms.effective_from,
        "Empty: the latest. The means need 60 evenings.",
      ),
      forms.field("Add-on", terms.add_on, "The supervisor's addition to the multiplier."),
    ),
    ui.folded(
      "More terms",
      h(
        "div.fields",
        forms.field("Search from", terms.search_from, "For the stress year. Empty: 2007."),
        forms.field("Stress year from", terms.stress_from, "In place of the search."),
        forms.field("Stress year to", terms.stress_to),
        forms.field(
          "Reduced set",
          terms.reduced_set,
          "Names, with commas. Empty: all that reach so far back.",
        ),
        forms.field("Desks in scope", terms.desks, "Names, with commas. Empty: all."),
      ),
    ),
    forms.reasonField(terms.reason),
  ];
  forms.dialog(`The FRTB policy of ${series.name}`, content, { save: "Set the policy" }, async () => {
    const stated = forms.statedIn(terms);
    const lists = { reduced_set: namesIn(stated.reduced_set), desks: namesIn(stated.desks) };
    const set = await write("PUT", policyPath(series), { ...stated, ...lists });
    return {
      done: `FRTB is ${set.enabled ? "on" : "off"} from ${set.effective_from}.`,
      warnings: set.warnings,
    };
  });
}

function deskRow() {
  const [desk, charge] = [h("input", forms.NAME_INPUT), forms.numberInput({ required: true, min: 0 })];
  return {
    fields: [forms.field("Desk", desk), forms.field("Its standardised charge", charge)],
    read: () => [desk.value.trim(), charge.valueAsNumber],
  };
}

function inputsDialog(series) {
  const amount = () => forms.numberInput({ required: true, min: 0 });
  const evening = {
    as_of: h("input", { type: "date", required: true, value: series.last_date }),
    default_risk: amount(),
  };
  const standardised = { all: amount(), modelled: amount(), others: amount() };
  const [desks, reason] = [forms.rowsEditor("Desk", deskRow, [], 0), h("input", { maxlength: 2000 })];
  const content = [
    h(
      "p",
      `The total needs these charges, in ${series.currency}. Each desk's own is needed once a desk is amber.`,
    ),
    h(
      "div.fields",
      forms.field("Evening", evening.as_of),
      forms.field("Default risk charge", evening.default_risk),
      forms.field("Standardised, all desks", standardised.all),
      forms.field("Standardised, desks in scope", standardised.modelled),
      forms.field("Standardised, other desks", standardised.others),
    ),
    desks.list,
    desks.more,
    session.can("officer") &&
      forms.field("Reason", reason, "Needed to replace the charges of an earlier evening."),
  ];
  forms.dialog(`The bank's own charges for ${series.name}`, content, { save: "Store" }, async () => {
    const charges = { ...forms.statedIn(standardised), desks: Object.fromEntries(desks.read()) };
    const why = reason.value.trim();
    const path = `${seriesPath(series.name)}/frtb-inputs`;
    const stored = await write(
      "POST",
      path,
      { ...forms.statedIn(evening), standardised: charges },
      why ? { reason: why, restate: true } : {},
    );
    return { done: `The charges of ${stored.as_of} are stored.`, warnings: stored.warnings };
  });
}
