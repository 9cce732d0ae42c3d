// A series' values as they are stored: prices, returns or P&L.

import { items, seriesPath } from "../shared/api.js";
import { timeOf } from "../shared/axes.js";
import { chart } from "../shared/chart.js";
import { KINDS, compact, exact, isAmount, moment, number, sixDigits } from "../shared/format.js";
import * as ui from "../shared/widgets.js";

const EXTRAS = {
  position: "Position",
  hypothetical_pnl: "Front office's hypothetical P&L",
  actual_pnl: "Actual P&L",
  split: "Split",
  dividend: "Dividend",
};

function titleOf({ kind, unit, base, currency }) {
  if (base) return `${currency} for one ${base}`;
  const what = kind === "portfolio" ? "Daily profit and loss" : KINDS[kind];
  const measure = unit ?? (kind === "level" ? null : currency);
  return measure ? `${what}, in ${measure}` : what;
}

export async function valuesSection({ series, from }, signal) {
  const stored = await items(`${seriesPath(series.name)}/observations`, { from }, signal);
  const rows = stored.filter((row) => row.value !== null);
  if (!rows.length) return ui.empty("There are no values in this period.");
  const isLevel = ["price", "level", "yield", "volatility"].includes(series.kind);
  const written = isAmount(series.kind) ? number : exact;
  const point = (row) => [timeOf(row.date), row.value];
  const figure = chart({
    label: `The values of ${series.name}`,
    y: { format: isLevel ? sixDigits : compact, zero: !isLevel, title: titleOf(series) },
    layers: [
      { shape: isLevel ? "line" : "bars", look: "main", points: rows.map(point) },
      {
        shape: "diamonds",
        look: "hit",
        name: "Revised",
        points: rows.filter((row) => row.revision > 1 && series.kind !== "portfolio").map(point),
      },
    ],
    stops: rows.map((row) => timeOf(row.date)),
    describe: (index) => [rows[index].date, written(rows[index].value)],
  });
  const extras = Object.entries(EXTRAS).filter(([name]) => rows.some((row) => row[name] !== null));
  const columns = [
    ["Date", (row) => row.date, "plain.whole"],
    [series.kind === "portfolio" ? "Computed P&L" : "Value", (row) => written(row.value), "number"],
    ...extras.map(([name, title]) => [
      title,
      (row) => (name.endsWith("pnl") ? number : exact)(row[name]),
      "number",
    ]),
    [
      "Stored at",
      (row) => [moment(row.recorded_at), row.revision > 1 && ` (revision ${row.revision})`],
      "number.quiet-text",
    ],
  ];
  return [figure, ui.pagedTable("Values", columns, rows.toReversed(), 10)];
}
