// The P&L attribution test: the front office's hypothetical P&L against the one that the holdings give.

import { get, items, seriesPath } from "../shared/api.js";
import { chart } from "../shared/chart.js";
import { h } from "../shared/dom.js";
import { capitalised, compact, count, number, threeDecimals } from "../shared/format.js";
import * as ui from "../shared/widgets.js";

const TEST_DAYS = 250;

export async function attributionSection({ series }, signal) {
  const stored = await items(`${seriesPath(series.name)}/observations`, {}, signal);
  const days = stored.slice(-TEST_DAYS).filter((row) => row.value !== null && row.hypothetical_pnl !== null);
  if (days.length < 2)
    return ui.empty(
      "This test needs the front office's hypothetical P&L. Upload it to this portfolio, in a column named hypothetical_pnl.",
    );
  const test = await get(`${seriesPath(series.name)}/attribution`, {}, signal);
  days.sort((a, b) => a.value - b.value);
  const figure = chart({
    label: "Each day's two P&Ls",
    x: { format: compact, title: `Computed from the holdings, in ${series.currency}` },
    y: { format: compact, title: `The front office's, in ${series.currency}` },
    layers: [
      {
        shape: "line",
        look: "second",
        name: "Full agreement",
        points: [days[0], days.at(-1)].map((day) => [day.value, day.value]),
      },
      {
        shape: "dots",
        look: "main",
        name: "A day",
        points: days.map((day) => [day.value, day.hypothetical_pnl]),
      },
    ],
    stops: days.map((day) => day.value),
    describe: (index) => [
      days[index].date,
      `Computed ${number(days[index].value)}`,
      `Front office ${number(days[index].hypothetical_pnl)}`,
    ],
  });
  const columns = [
    ["Measure", (row) => row[0], "plain"],
    ["Result", (row) => h("strong", threeDecimals(row[1])), "number"],
    ["Green", (row) => row[2], "number"],
    ["Red", (row) => row[3], "number"],
  ];
  const rows = [
    ["Spearman correlation", test.spearman, "above 0.80", "below 0.70"],
    ["Kolmogorov-Smirnov distance", test.ks, "below 0.09", "above 0.12"],
  ];
  const zone = ui.zoneBadge(test.zone === "amber" ? "yellow" : test.zone, capitalised(test.zone));
  return [
    ui.staleNotice(test.stale),
    h(
      "div.pair.even",
      h(
        "div.stack",
        h(
          "p.lead",
          zone,
          ` on the ${count(test.days, "day")} from ${test.from} to ${test.to}. The test asks whether the holdings, as the risk model sees them, explain the front office's P&L (MAR32).`,
        ),
        ui.table("Attribution", columns, rows),
        ui.note(test.note),
      ),
      figure,
    ),
  ];
}
