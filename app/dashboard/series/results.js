// Each day's result against its VaR, with the violations.

import { items, seriesPath } from "../shared/api.js";
import { timeOf } from "../shared/axes.js";
import { chart } from "../shared/chart.js";
import { count, money } from "../shared/format.js";
import { empty, folded, note, shortTable, staleNotice } from "../shared/widgets.js";

export async function resultsSection({ series, model, path, from, unit }, signal) {
  const [forecasts, actual] = await Promise.all([
    items(`${path}/forecasts`, { from }, signal),
    actualResults(series, from, signal),
  ]);
  if (!forecasts.length) return empty("There is no forecast in this period. Choose a longer one.");
  const days = forecasts.map((row) => {
    const pnl = row.var_amount === null ? null : (actual.get(row.date) ?? null);
    return { ...row, time: timeOf(row.date), pnl, actualViolation: pnl !== null && -pnl > row.var_amount };
  });
  const judged = days.filter((day) => day.loss !== null);
  const hits = days.filter((day) => day.violation);
  const actualHits = days.filter((day) => day.actualViolation);
  const result = (day) => [day.time, -day.loss];
  // Money on an axis of fractions: divided by that day's position. Without one it sits on the VaR line.
  const actualResult = (day) => [day.time, day.var_amount ? (day.pnl * day.var) / day.var_amount : -day.var];
  const figure = chart({
    label: `Daily results of ${series.name} against the VaR of ${model.name}`,
    height: 320,
    y: {
      format: unit.tick,
      zero: true,
      title: `Gain or loss${model.spec.side === "short" ? " of a short position" : ""}, in ${unit.name}`,
    },
    layers: [
      { shape: "bars", look: "neutral", name: "Daily result", points: judged.map(result) },
      {
        shape: "line",
        look: "second",
        name: "Expected shortfall",
        points: days.filter((day) => day.es !== null).map((day) => [day.time, -day.es]),
      },
      { shape: "line", look: "main", name: "99% VaR", points: days.map((day) => [day.time, -day.var]) },
      { shape: "dots", look: "hit", name: "Violation", points: hits.map(result) },
      {
        shape: "diamonds",
        look: "hit",
        name: "Violation by actual P&L",
        points: actualHits.map(actualResult),
      },
    ],
    stops: days.map((day) => day.time),
    describe: (index) => described(days[index], unit, series.currency),
  });
  const hasActual = days.some((day) => day.pnl !== null);
  const columns = [
    ["Date", (day) => day.date],
    ["Loss", (day) => unit.value(day.loss), "number"],
    ["VaR", (day) => unit.value(day.var), "number"],
    ["Excess", (day) => unit.value(day.violation ? day.loss - day.var : null), "number"],
    hasActual && [
      "Actual loss",
      (day) => money(day.pnl === null ? null : -day.pnl, series.currency),
      "number",
    ],
    hasActual && ["VaR amount", (day) => money(day.var_amount, series.currency), "number"],
  ].filter(Boolean);
  const listed = days.filter((day) => day.violation || day.actualViolation).reverse();
  const substitutes = days.filter((day) => day.status !== "ok").length;
  const tally = `${count(hits.length, "violation")} in the ${count(judged.length, "day")} shown`;
  const summary = hasActual ? `${tally}; ${actualHits.length} by actual P&L` : tally;
  return [
    staleNotice(days.at(-1).stale),
    figure,
    listed.length ? folded(summary, shortTable("Violations", columns, listed, 500)) : note(`${summary}.`),
    substitutes > 0 && note(`On ${count(substitutes, "day")} the fit failed and a substitute VaR stood in.`),
  ];
}

async function actualResults(series, from, signal) {
  const rows = await items(`${seriesPath(series.name)}/observations`, { from }, signal);
  return new Map(rows.map((row) => [row.date, row.actual_pnl]));
}

function described(day, unit, currency) {
  return [
    day.violation || day.actualViolation ? `${day.date}: violation` : day.date,
    day.loss === null
      ? "No result yet"
      : `${day.loss > 0 ? "Loss" : "Gain"} ${unit.value(Math.abs(day.loss))}`,
    `VaR ${unit.value(day.var)}`,
    `ES ${unit.value(day.es)}`,
    day.pnl !== null && `Actual P&L ${money(day.pnl, currency)}`,
    day.status !== "ok" && `Substitute VaR (${day.status})`,
  ];
}
