// The capital charge: its history on the zones, and the latest one's arithmetic.

import { get, items, seriesPath } from "../shared/api.js";
import { timeOf } from "../shared/axes.js";
import { chart } from "../shared/chart.js";
import { h } from "../shared/dom.js";
import {
  LABELS,
  MEASURES,
  REGIMES,
  capitalised,
  compact,
  count,
  money,
  number,
  sixDigits,
  twoDecimals,
} from "../shared/format.js";
import { ZONES, empty, note, staleNotice, table, twoLines, zoneBadge } from "../shared/widgets.js";

const multiplierText = (value) =>
  value === Number(value.toFixed(2)) ? twoDecimals(value) : sixDigits(value);
const capitalPath = ({ official, series, path }) => `${official ? seriesPath(series.name) : path}/capital`;

export async function chargeHistorySection(subject, signal) {
  const { series, unit } = subject;
  const rows = await items(`${capitalPath(subject)}/history`, { from: subject.from }, signal);
  if (!rows.length) return empty("There is no charge in this period. Choose a longer one.");
  const amounts = rows.every((row) => row.mrc_10d_amount !== null);
  const charge = (row) =>
    amounts ? (row.total_10d_amount ?? row.mrc_10d_amount) : (row.total_10d ?? row.mrc_10d);
  const written = (row) => (amounts ? money(charge(row), series.currency) : unit.value(charge(row)));
  const times = rows.map((row) => timeOf(row.as_of));
  const band = (zone) => ({
    shape: "bands",
    look: zone,
    name: `${capitalised(zone)} zone`,
    points: runsOf(zone, rows, times),
  });
  const figure = chart({
    label: `The charge of ${series.name}, on its zones`,
    height: 330,
    y: {
      format: amounts ? compact : unit.tick,
      zero: true,
      title: `${MEASURES.charge}, in ${amounts ? (series.currency ?? "the position's currency") : unit.name}`,
    },
    layers: [
      ...ZONES.map(band),
      {
        shape: "line",
        look: "main",
        name: MEASURES.charge,
        points: rows.map((row, index) => [times[index], charge(row)]),
      },
    ],
    stops: times,
    describe: (index) => {
      const row = rows[index];
      return [
        `As of ${row.as_of}`,
        `Charge ${written(row)}${row.provisional ? ", provisional" : ""}`,
        `${capitalised(row.zone)} zone: ${count(row.violations, "violation")}`,
        `${row.model}, ${REGIMES[row.regime]}, multiplier ${multiplierText(row.multiplier)}`,
      ];
    },
  });
  const days = ZONES.map((zone) => `${count(rows.filter((row) => row.zone === zone).length, "day")} ${zone}`);
  return [staleNotice(rows.at(-1).stale), figure, note(`${days.join(", ")}. `, policyChanges(rows))];
}

/** They explain the steps in the line that the market does not. */
function policyChanges(rows) {
  const terms = (row) =>
    `${row.model} under ${REGIMES[row.regime]}${row.add_on ? `, with an add-on of ${multiplierText(row.add_on)}` : ""}`;
  const changes = rows.filter((row, index) => index && terms(row) !== terms(rows[index - 1]));
  return `By ${[terms(rows[0]), ...changes.map((row) => `from ${row.as_of} by ${terms(row)}`)].join("; ")}.`;
}

/** The stretches of time spent in a zone, each day reaching halfway to its neighbours. */
function runsOf(zone, rows, times) {
  const edge = (index) => ((times[index - 1] ?? times[index]) + (times[index] ?? times[index - 1])) / 2;
  const runs = [];
  rows.forEach((row, index) => {
    if (row.zone !== zone) return;
    if (rows[index - 1]?.zone !== zone) runs.push([edge(index), 0]);
    runs.at(-1)[1] = edge(index + 1);
  });
  return runs;
}

export async function arithmeticSection(subject, signal) {
  const { series, unit } = subject;
  const capital = await get(capitalPath(subject), {}, signal);
  const amounts = capital.mrc_10d_amount !== null;
  const pick = (source, name) => source[amounts ? `${name}_amount` : name];
  const written = amounts ? number : unit.isFraction ? unit.fine : number;
  const multiplier = multiplierText(capital.multiplier);
  const step = (name, how, value) => ({ name, how, value: written(value) });
  const terms = (source, name) => [
    step(
      `Latest ${name}`,
      source === capital ? `One day, 99%, for ${capital.date}` : `On ${source.from} to ${source.to}`,
      pick(source, "var"),
    ),
    step(`Mean ${name}`, `Over the last ${count(source.var_days, "evening")}`, pick(source, "var_avg60")),
  ];
  const binding = {
    average: "the multiplied mean is larger",
    latest: "the latest VaR is larger",
    floor: "neither is above zero",
  };
  const { stressed } = capital;
  const steps = [
    ...terms(capital, "VaR"),
    { name: "Multiplier", how: multiplierReason(capital), value: multiplier },
    step(
      LABELS.one_day_charge,
      `${multiplier} × mean, or the latest: ${binding[pick(capital, "binding")]}`,
      pick(capital, "mrc_1d"),
    ),
    {
      ...step(
        stressed ? LABELS.var_term : MEASURES.charge,
        "√10 × one-day charge",
        pick(capital, "mrc_10d"),
      ),
      total: !stressed,
    },
    ...(stressed
      ? [
          ...terms(stressed, "stressed VaR"),
          step(
            LABELS.stressed_term,
            `√10 × the larger of ${multiplierText(stressed.multiplier)} × mean and the latest`,
            pick(stressed, "charge_10d"),
          ),
          { ...step(MEASURES.charge, "The sum of both terms", pick(capital, "total_10d")), total: true },
        ]
      : []),
    ...(capital.rwa === null ? [] : [step(LABELS.rwa, "12.5 × the charge", capital.rwa)]),
  ];
  const columns = [
    [
      `${REGIMES[capital.regime]}, as of ${capital.as_of}`,
      (one) => twoLines(one.total ? h("strong", one.name) : one.name, one.how),
      "plain",
    ],
    [
      amounts ? (series.currency ?? "Amount") : capitalised(unit.name),
      (one) => (one.total ? h("strong.total", one.value) : one.value),
      "number",
    ],
  ];
  return [staleNotice(capital.stale), table("The charge's arithmetic", columns, steps), note(capital.note)];
}

function multiplierReason(capital) {
  const { hypothetical_violations: hypothetical, actual_violations: actual } = capital;
  return [
    zoneBadge(capital.zone),
    ` ${count(capital.violations, "violation")} in ${count(capital.backtest_days, "day")}`,
    actual !== null && ` (the higher of ${hypothetical} hypothetical and ${actual} actual)`,
    capital.add_on > 0 &&
      `: ${twoDecimals(capital.base_multiplier)} plus an add-on of ${multiplierText(capital.add_on)}`,
  ];
}
