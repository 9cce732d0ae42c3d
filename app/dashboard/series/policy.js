// The capital policy: which model is official, and on what terms.

import { get, seriesPath, session, write } from "../shared/api.js";
import { h } from "../shared/dom.js";
import { REGIMES, exact, moment } from "../shared/format.js";
import * as forms from "../shared/forms.js";
import * as ui from "../shared/widgets.js";

const policyPath = (series) => `${seriesPath(series.name)}/capital-policy`;

function otherTerms(policy) {
  const terms = [
    policy.stress_from && `Stress period ${policy.stress_from} to ${policy.stress_to}`,
    policy.stressed_add_on !== null && `Stressed add-on ${exact(policy.stressed_add_on)}`,
    policy.stressed_floor && "Stressed VaR is at least VaR",
    policy.stress_quantile === "conservative" && "Conservative stressed quantile",
    policy.count_missing && "Missing days count as violations",
    policy.restart_count && "The count restarted",
  ];
  return terms.filter(Boolean).join("; ") || null;
}

export async function policySection({ series }, signal) {
  const policy = await get(policyPath(series), {}, signal);
  const columns = [
    ["From", (one) => one.effective_from, "whole"],
    ["Model", (one) => one.model, "whole"],
    ["Regime", (one) => REGIMES[one.regime], "whole"],
    ["Add-on", (one) => exact(one.add_on), "number"],
    ["Other terms", otherTerms],
    ["Set at", (one) => moment(one.recorded_at), "whole"],
  ];
  return policy.history.length
    ? ui.table("Capital policies", columns, policy.history.toReversed())
    : h(
        "p",
        `No policy is set, so the first model, ${policy.model}, is official under Basel II with no add-on.`,
      );
}

/** `model()` is the one to propose, if not the official one. */
export const policyButton = (text, subject, model = () => null, look = "") =>
  session.can("officer") &&
  !subject.series.archived &&
  forms.opener(text, () => policyDialog(subject, model()), look);

/** It starts from the terms in force, since a term that a new policy leaves out would lapse. */
async function policyDialog({ series, models }, proposed) {
  const policy = await get(policyPath(series));
  const ticked = (checked) => h("input", { type: "checkbox", checked });
  const terms = {
    model: h(
      "select",
      forms.options(models.filter((one) => !one.archived).map((one) => [one.name, one.name])),
    ),
    regime: forms.select(REGIMES, { onchange: fit }),
    add_on: forms.numberInput({ min: 0, max: 10, value: policy.add_on }),
    effective_from: forms.dateInput(),
    stress_from: forms.dateInput(policy.stress_from),
    stress_to: forms.dateInput(policy.stress_to),
    stressed_add_on: forms.numberInput({ min: 0, max: 10, value: policy.stressed_add_on }),
    stress_quantile: forms.select({ interpolated: "Interpolated", conservative: "Conservative" }),
    stressed_floor: ticked(policy.stressed_floor),
    count_missing: ticked(policy.count_missing),
    restart_count: ticked(false),
    reason: h("input", { maxlength: 2000 }),
  };
  terms.model.value = proposed ?? policy.model;
  terms.regime.value = policy.regime;
  terms.stress_quantile.value = policy.stress_quantile;
  const content = [
    h(
      "p",
      "Each live day keeps the VaR that was official on it, so another model does not erase past violations.",
    ),
    h(
      "div.fields",
      forms.field("Official model", terms.model),
      forms.field("Regime", terms.regime, "Basel 2.5 adds a stressed term."),
      forms.field("Add-on", terms.add_on, "The supervisor's addition to the multiplier."),
      forms.field("From the evening of", terms.effective_from, "Empty: the latest."),
    ),
    ui.folded(
      "More terms",
      h(
        "div.stack",
        h(
          "div.fields",
          forms.field("Stress period from", terms.stress_from, "Empty: the worst 250 days so far."),
          forms.field("Stress period to", terms.stress_to),
          forms.field("Stressed add-on", terms.stressed_add_on, "Empty: the same as the add-on."),
          forms.field("Stressed quantile", terms.stress_quantile),
        ),
        forms.checkbox("Keep stressed VaR at least as high as VaR", terms.stressed_floor),
        forms.checkbox("Count each missing day as a violation", terms.count_missing),
        forms.checkbox(
          "Restart the count on this model's own record, as the supervisor allows",
          terms.restart_count,
        ),
      ),
    ),
    forms.field(
      "Reason",
      terms.reason,
      "Kept in the audit log. In a strict bank, it also confirms a guarded change.",
    ),
  ];

  function fit() {
    for (const [name, input] of Object.entries(terms))
      if (name.startsWith("stress")) forms.applies(input, terms.regime.value === "basel2.5");
  }

  fit();
  forms.dialog(`The capital policy of ${series.name}`, content, { save: "Set the policy" }, async () => {
    const set = await write("PUT", policyPath(series), forms.statedIn(terms));
    return {
      done: `The model ${set.model} is official from ${set.effective_from}.`,
      warnings: [...set.warnings, set.note],
    };
  });
}
