// How a model's forecasts fared, by itself and beside the series' other models.

import { get, seriesPath } from "../shared/api.js";
import { fill, h } from "../shared/dom.js";
import {
  ABSENT,
  RECOMMENDATION,
  count,
  pValue,
  percent,
  signedPercent,
  twoDecimals,
  whole,
} from "../shared/format.js";
import { policyButton } from "./policy.js";
import * as ui from "../shared/widgets.js";

// What each test asks of a model, and its name in the literature.
const TESTS = {
  binomial: ["Few enough violations", "Exact binomial"],
  binomial_z: ["A rate near 1%", "Binomial z"],
  kupiec: ["A plausible rate", "Kupiec"],
  independence: ["No runs of violations", "Christoffersen independence"],
  conditional_coverage: ["The right rate, and no runs", "Conditional coverage"],
  duration: ["Random gaps between them", "Christoffersen-Pelletier duration"],
  dq: ["Not predictable", "Dynamic quantile"],
  caviar: ["Unrelated to the size of VaR", "CAViaR logit"],
  max_median: ["No clusters", "Maximum-to-median spell"],
  es_residual: ["ES large enough", "McNeil-Frey"],
  es_z2: ["ES right overall", "Acerbi-Szekely"],
  tuff: ["A plausible first wait", "Kupiec time until first failure"],
  tbf: ["Plausible waits between them", "Haas time between failures"],
  berkowitz: ["The right shape of tail", "Berkowitz"],
  du_escanciano: ["The right depth of losses", "Du-Escanciano"],
  du_escanciano_conditional: ["No runs of deep losses", "Du-Escanciano conditional"],
};

function verdict({ rejected }) {
  if (rejected === null) return h("span.flag.info", "Cannot tell");
  return rejected ? h("span.flag.critical", "✕ Fails") : h("span.flag.good", "✓ Passes");
}

export async function backtestSection({ path, backtest: period, first }, signal) {
  const backtest = await get(`${path}/backtest`, period === "all" ? { from: first.date } : {}, signal);
  const tests = Object.entries(backtest.tests).map(([name, test]) => ({
    ...test,
    titles: TESTS[name] ?? [name],
  }));
  const run = tests.filter((test) => test.rejected !== null);
  const failed = run.filter((test) => test.rejected);
  const columns = [
    ["Test", (test) => ui.twoLines(...test.titles), "test"],
    ["Verdict", verdict, "verdict"],
    ["What it says", (test) => ui.twoLines(test.meaning, test.note), "prose.wide"],
    [
      "p-value",
      (test) => ui.twoLines(pValue(test.exact_p_value ?? test.p_value), test.exact_method),
      "number",
    ],
  ];
  const rest = tests.filter((test) => !test.rejected);
  return [
    ui.staleNotice(backtest.stale),
    h(
      "p.lead",
      ui.zoneBadge(backtest.zone),
      ` ${count(backtest.violations, "violation")} in the ${count(backtest.observations, "day")} from ${backtest.from} to ${backtest.to},`,
      ` where a correct model would average ${twoDecimals(backtest.expected)}.`,
      ` At this length yellow begins at ${backtest.yellow_from} and red at ${backtest.red_from}. `,
      h(
        "strong",
        `It fails ${failed.length || "none"} of the ${count(run.length, "test")} that the data supports, at 5%.`,
      ),
    ),
    failed.length > 0 && ui.table("Failed tests", columns, failed),
    rest.length > 0 &&
      ui.folded(
        failed.length ? `The other ${count(rest.length, "test")}` : `All ${rest.length} tests`,
        ui.table("Tests", columns, rest),
      ),
    ui.note("These tests judge hypothetical results. ", deskTest(backtest.frtb)),
    tenDayNote(path, signal),
  ];
}

// It runs a simulation, so it fills in after the table.
function tenDayNote(path, signal) {
  const finding = h("span", "Simulating…");
  get(`${path}/ten-day`, {}, signal).then(
    (check) => fill(finding, check.meaning, check.note && ` ${check.note}`),
    (error) => fill(finding, error.message),
  );
  return ui.note(h("strong", "Ten days, by the square root of time. "), finding);
}

function deskTest(frtb) {
  if (frtb.desk_eligible === null) return frtb.note;
  const counts = `${count(frtb.violations_99, "violation")} at 99% (12 allowed) and ${frtb.violations_975 ?? ABSENT} at 97.5% (30 allowed)`;
  const outcome = `${frtb.desk_eligible ? "passed" : "failed"}${frtb.provisional ? ", provisionally" : ""}`;
  return `The FRTB desk test on the last ${count(frtb.days, "day")} is ${outcome}: ${counts}. ${frtb.note ?? ""}`.trim();
}

export async function comparisonSection(subject, signal) {
  const { series, models, model, row, unit } = subject;
  const peers = models.filter((one) => !one.archived);
  if (peers.length < 2)
    return ui.empty(`A comparison needs a second model, which an officer can add. ${RECOMMENDATION}`);
  const comparison = await get(`${seriesPath(series.name)}/comparison`, {}, signal);
  const lowest = Math.min(...comparison.items.map((one) => one.quantile_loss));
  const name = (one) => (one.model === model.name ? h("strong", one.model) : one.model);
  const columns = [
    [
      "Model",
      (one) => [
        name(one),
        h(
          "div",
          one.model === row.latest?.model
            ? ui.badge("info", "Official")
            : policyButton("Make official", subject, () => one.model, "link"),
        ),
      ],
      "plain.whole",
    ],
    ["Rank", (one) => one.rank, "number"],
    ["Zone", (one) => ui.zoneBadge(one.zone)],
    ["Violations", (one) => ui.twoLines(whole(one.violations), percent(one.rate)), "number"],
    ["Coverage p-value", (one) => pValue(one.conditional_coverage_p_value), "number"],
    [
      "Quantile loss, lowest = 100%",
      (one) => (lowest ? percent(one.quantile_loss / lowest) : ABSENT),
      "number",
    ],
    ["Mean one-day charge", (one) => unit.value(one.mean_mrc_1d), "number"],
    ["Red days", (one) => whole(one.red_days), "number"],
    ["VaR against the mean", (one) => signedPercent(one.mrb), "number"],
    ["Scale for exact coverage", (one) => twoDecimals(one.scale_factor), "number"],
    [
      "Among the most accurate",
      (one) => (one.in_confidence_set === null ? ABSENT : one.in_confidence_set ? "Yes" : "No"),
      "number",
    ],
  ];
  return [
    ui.staleNotice(comparison.stale),
    h("p.lead", comparison.items[0].reason),
    comparison.items.map((one) => one.note && ui.notice("warning", `${one.model}: ${one.note}`)),
    ui.table("Models", columns, comparison.items),
    ui.note(
      `On the ${count(comparison.items[0].observations, "day")} that all share, ${comparison.from} to ${comparison.to}; the zone is that of the whole period. `,
      "Green models rank first, then those that pass conditional coverage, then the lower quantile loss. ",
      "The most accurate are Hansen's 90% confidence set on quantile loss. ",
      comparison.note,
    ),
  ];
}
