// FRTB's charge beside the official one, with the arithmetic of both.

import { get, seriesPath } from "../shared/api.js";
import { h } from "../shared/dom.js";
import {
  ABSENT,
  LABELS,
  MEASURES,
  REGIMES,
  RISK_CLASSES,
  capitalised,
  count,
  money,
  number,
  share,
  twoDecimals,
} from "../shared/format.js";
import * as ui from "../shared/widgets.js";
import { policyPath } from "./frtb-policy.js";

const STEPS = [
  ["Step", ([name, , how]) => ui.twoLines(name, how), "plain"],
  ["Amount", ([, amount]) => amount, "number"],
];

export async function frtbSection({ series }, signal) {
  const path = seriesPath(series.name);
  const policy = await get(policyPath(series), { as_of: series.last_date }, signal);
  if (!policy.enabled) {
    const later = policy.history.find((one) => one.enabled && one.effective_from > series.last_date);
    return ui.empty(
      later
        ? `FRTB begins on the evening of ${later.effective_from}.`
        : "FRTB is not switched on for this portfolio.",
    );
  }
  const frtb = await get(`${path}/frtb`, {}, signal);
  const basel = await get(`${path}/capital`, { as_of: frtb.as_of }, signal);
  const side = (title, amount, steps) =>
    h(
      "div.stack",
      h("h3.verdict-line", `${title}: ${money(amount, frtb.currency)}`),
      ui.table(title, STEPS, steps),
    );
  return [
    ui.staleNotice(frtb.stale),
    frtb.provisional ? ui.notice("warning", frtb.note) : ui.note(frtb.note),
    h(
      "div.pair.even",
      side(MEASURES.frtb, frtb.charge_amount, frtb.charge_amount === null ? [] : frtbSteps(frtb)),
      side(`${MEASURES.charge} under ${REGIMES[basel.regime]}`, frtb.basel_charge_amount, baselSteps(basel)),
    ),
    ui.note(
      `Both are of the evening of ${frtb.as_of}, and rest on ${count(frtb.violations, "violation")} in ${count(frtb.backtest_days, "day")}.`,
    ),
    frtb.classes.length > 0 && shortfalls(frtb),
    frtb.non_modellable.length > 0 && nonModellable(frtb),
    frtb.desks.length > 0 && desks(frtb),
    frtb.total_amount !== null && total(frtb),
  ];
}

const counts = (binding, which) => (binding === which ? " This counts." : "");

function frtbSteps(frtb) {
  const [imcc, ses, mean] = [frtb.imcc_amount, frtb.ses_amount, count(frtb.average_days, "evening")];
  return [
    ["IMCC", number(imcc), "Half of the whole's expected shortfall, and half of the classes' sum"],
    ["SES", number(ses), "For the series that are not modellable"],
    ["Tonight", number(imcc + ses), `IMCC + SES.${counts(frtb.binding, "latest")}`],
    ["Mean IMCC", number(frtb.imcc_avg60_amount), `Of ${mean}`],
    ["Mean SES", number(frtb.ses_avg60_amount), `Of ${mean}`],
    ["Multiplier", twoDecimals(frtb.multiplier), frtb.add_on ? `With an add-on of ${frtb.add_on}` : null],
    [
      "On the means",
      number(frtb.multiplier * frtb.imcc_avg60_amount + frtb.ses_avg60_amount),
      `Multiplier × mean IMCC + mean SES.${counts(frtb.binding, "average")}`,
    ],
  ];
}

function baselSteps(capital) {
  const term = (measure, label, figures, amount) => [
    [measure, number(figures.var_amount), "Tonight's, for one day"],
    [
      `Mean ${measure.replace("Stressed", "stressed")}`,
      number(figures.var_avg60_amount),
      "Of up to 60 evenings",
    ],
    [
      label,
      number(amount),
      `√10 × the larger of tonight's and ${twoDecimals(figures.multiplier)} × the mean`,
    ],
  ];
  const { stressed } = capital;
  return [
    ...term(MEASURES.var, LABELS.var_term, capital, capital.mrc_10d_amount),
    ...(stressed
      ? term(MEASURES.stressed_var, LABELS.stressed_term, stressed, stressed.charge_10d_amount)
      : []),
  ];
}

function shortfalls(frtb) {
  const amount = (field) => (row) => number(row[field]);
  const columns = [
    [frtb.currency, (row) => RISK_CLASSES[row.risk_class] ?? h("strong", "All classes together"), "plain"],
    ["Reduced set, stress year", amount("es_reduced_stress_amount"), "number"],
    ["Full set, last year", amount("es_full_current_amount"), "number"],
    ["Reduced set, last year", amount("es_reduced_current_amount"), "number"],
    [MEASURES.es, amount("es_amount"), "number"],
  ];
  return [
    h("h3", "Expected shortfall, at 97.5% and over the liquidity horizons"),
    ui.table("Expected shortfall by class", columns, [frtb, ...frtb.classes]),
    ui.note(
      `Each is the stress year's figure, times the last year's full over reduced set where that exceeds one. The stress year runs from ${frtb.stress_from} to ${frtb.stress_to}. `,
      frtb.reduced_share_avg60 !== null &&
        `On average the reduced set explains ${share(frtb.reduced_share_avg60)}.`,
    ),
  ];
}

function nonModellable(frtb) {
  const columns = [
    ["Series", (row) => ui.linkTo(row.series)],
    ["Liquidity horizon", (row) => `${row.liquidity_horizon} days`, "whole"],
    ["Worst year, ten days", (row) => number(row.es_10d_amount), "number"],
    ["Over its horizon", (row) => number(row.ses_amount), "number"],
  ];
  return [
    h("h3", "Series that are not modellable"),
    ui.pagedTable("Not modellable", columns, frtb.non_modellable, 10),
  ];
}

function desks(frtb) {
  const verdict = ({ eligible }) =>
    eligible === null ? "Not known yet" : eligible ? "Yes" : ui.badge("critical", "No");
  const columns = [
    ["Desk", (row) => ui.twoLines(ui.linkTo(row.series), !row.in_scope && "out of scope")],
    ["Violations at 99%", (row) => row.violations_99 ?? ABSENT, "number"],
    ["At 97.5%", (row) => row.violations_975 ?? ABSENT, "number"],
    ["P&L attribution", (row) => (row.attribution_zone ? capitalised(row.attribution_zone) : ABSENT)],
    ["May use the model", (row) => ui.twoLines(verdict(row), row.note)],
  ];
  return [h("h3", "Desks"), ui.pagedTable("Desks under FRTB", columns, frtb.desks, 10)];
}

function total(frtb) {
  const { all, modelled, others } = frtb.standardised;
  const steps = [
    [
      "IMA",
      number(frtb.ima_amount),
      `The FRTB charge, and a default risk charge of ${number(frtb.default_risk_amount)}`,
    ],
    ["Standardised, desks in scope", number(modelled)],
    [
      "Surcharge for amber desks",
      number(frtb.surcharge_amount),
      `${share(frtb.surcharge_factor)} of what that exceeds IMA by`,
    ],
    ["Standardised, other desks", number(others)],
    ["Standardised, all desks", number(all)],
    [
      h("strong", "Total"),
      h("strong", number(frtb.total_amount)),
      "The lesser of IMA + surcharge + other desks, and all desks; plus what IMA exceeds the desks in scope by",
    ],
  ];
  return [h("h3", "With the bank's own charges"), ui.table("The total under FRTB", STEPS, steps)];
}
