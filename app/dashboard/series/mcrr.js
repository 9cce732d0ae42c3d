// The minimum capital risk requirement, simulated on demand.

import { call, seriesPath, session } from "../shared/api.js";
import { fill, h } from "../shared/dom.js";
import { ABSENT, capitalised, count, shortPercent, unitOf, whole } from "../shared/format.js";
import { field, form, options } from "../shared/forms.js";
import { card, loading, note, table, twoLines } from "../shared/widgets.js";

const METHODS = {
  unconditional: "Resampled returns",
  garch: "GARCH, from today's volatility",
  evt: "Resampled, with Pareto tails",
};

export function simulationCard(subject, signal) {
  const title = "Simulated capital (MCRR)";
  const purpose = h(
    "p",
    "The capital that covers the worst loss on the way to a horizon, from 20,000 simulated paths. ",
  );
  if (!session.can("officer")) return null;
  const level = h("select", options([0.95, 0.975, 0.99].map((value) => [value, shortPercent(value)])));
  const outcome = h("div");
  async function simulate() {
    const { series } = subject;
    fill(outcome, loading("Simulating…"));
    try {
      const answer = await call(`${seriesPath(series.name)}/mcrr`, {
        method: "POST",
        json: { level: Number(level.value) },
        signal,
      });
      fill(outcome, requirements(answer, unitOf(series)));
    } catch (error) {
      fill(outcome);
      throw error;
    }
  }
  const controls = h("div.fields.inline", field("Coverage", level), h("button", "Simulate"));
  return card(title, h("div.body", purpose, form(controls, simulate), outcome));
}

function requirements(answer, unit) {
  const distinct = (values) => [...new Set(values)];
  const warnings = distinct(answer.items.map((one) => one.note).filter(Boolean));
  const cell = (row, horizon) => {
    const one = answer.items.find(
      (item) => item.method === row.method && item.side === row.side && item.horizon === horizon,
    );
    if (!one) return ABSENT;
    const interval = one.ci_low !== null && `${unit.value(one.ci_low)} to ${unit.value(one.ci_high)}`;
    const mark = one.note && h("span.note", `(${warnings.indexOf(one.note) + 1}) `);
    return [
      twoLines([mark, unit.value(one.mcrr)], interval),
      one.note && h("small", `empirical ${unit.value(one.empirical)}`),
      one.note &&
        one.seed_low !== null &&
        h("small", `by seed ${unit.value(one.seed_low)} to ${unit.value(one.seed_high)}`),
    ];
  };
  const horizons = distinct(answer.items.map((one) => one.horizon));
  const columns = [
    ["Method", (row) => METHODS[row.method], "plain.test"],
    ["Side", (row) => capitalised(row.side)],
    ...horizons.map((horizon) => [count(horizon, "day"), (row) => cell(row, horizon), "number"]),
  ];
  return [
    table(
      "Simulated capital",
      columns,
      answer.items.filter((one) => one.horizon === horizons[0]),
    ),
    note(
      `${shortPercent(answer.level)} coverage, in ${unit.name}, with 95% intervals. `,
      `From the ${whole(answer.observations)} returns of ${answer.from} to ${answer.to}, with seed ${answer.seed}.`,
    ),
    warnings.map((warning, index) => note(`(${index + 1}) ${warning}`)),
  ];
}
