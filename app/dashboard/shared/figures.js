// A series' official figures, as the tiles at the top of a page.

import { h } from "./dom.js";
import { MEASURES, REGIMES, compact, count, isAmount, number, share, twoDecimals, unitOf } from "./format.js";
import { sparkline, usageMeter, zoneScale } from "./pictures.js";
import * as ui from "./widgets.js";

export const TREND_EVENINGS = 30;

export const inCurrency = (amount, currency) => [number(amount), currency && h("span.unit", ` ${currency}`)];

/** A figure's amount where it has one, and how to write it. */
export const formatOf = (row) => (row.latest.var_amount === null ? unitOf(row).value : number);

export const fullest = (limits) =>
  limits.reduce((most, one) => (one.usage > most.usage ? one : most), limits[0]);

export function officialTiles(row, trend) {
  const { latest, previous } = row;
  const unit = unitOf(row);
  const figure = (name) =>
    latest[`${name}_amount`] === null
      ? unit.value(latest[name])
      : inCurrency(latest[`${name}_amount`], row.currency);
  const ofPosition = (name) =>
    unit.isFraction && latest.var_amount !== null && `${unit.value(latest[name])} of the position`;
  const since = (change) => change !== null && [ui.change(change), ` since ${previous.as_of}`];
  const line = sparkline(trend, formatOf(row));
  function limit(measure) {
    const found = fullest(row.limits.filter((one) => one.measure === measure));
    return found && h("div.of-limit", `Limit ${compact(found.amount)}`, usageMeter(found));
  }
  return h(
    "dl.tiles",
    { "aria-label": "Official figures" },
    ui.tile(
      `99% VaR for ${latest.date}`,
      figure("var"),
      since(row.var_change),
      ofPosition("var"),
      latest.es !== null && ["Expected shortfall ", formatOf(row)(latest.es_amount ?? latest.es)],
      line,
      limit("var"),
    ),
    ui.tile(
      MEASURES.charge,
      figure("charge"),
      since(row.charge_change),
      ofPosition("charge"),
      `${REGIMES[latest.regime]}, multiplier ${twoDecimals(latest.multiplier)}`,
      `By the model ${latest.model}`,
      latest.provisional && h("span.badges", ui.badge("info", "Provisional")),
      limit("charge"),
    ),
    ui.tile(
      "Backtest zone",
      ui.zoneBadge(latest.zone),
      `${count(latest.violations, "violation")} in ${count(latest.backtest_days, "day")}`,
      ui.headroom(latest),
      zoneScale(latest.violations),
    ),
    resultTile(row, unit),
  );
}

function resultTile({ last_result: result, kind, currency }, unit) {
  if (!result) return null;
  const size = Math.abs(result.loss);
  const exceeded = result.violation ? "Above its VaR" : result.actual_violation && "Actual loss above VaR";
  return ui.tile(
    `${result.loss > 0 ? "Loss" : "Gain"} on ${result.date}`,
    isAmount(kind) ? inCurrency(size, currency) : unit.value(size),
    `Its VaR was ${unit.value(result.var)}`,
    result.loss > 0 && result.var > 0 && `The loss is ${share(result.loss / result.var)} of that`,
    exceeded && h("span.badges", ui.badge("critical", exceeded)),
  );
}
