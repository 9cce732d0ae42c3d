// The first screen: the bank's figures, why they moved, what needs a person, and then every desk.

import { get, items, session, watchOverview } from "../shared/api.js";
import { changeSection } from "../shared/change.js";
import { fill, h, refill } from "../shared/dom.js";
import { inCurrency, officialTiles } from "../shared/figures.js";
import { MEASURES, RECOMMENDATION, count, number, stated, whole } from "../shared/format.js";
import { needsSection } from "./needs.js";
import { flagged, seriesTable } from "./table.js";
import { barScale } from "../shared/pictures.js";
import * as ui from "../shared/widgets.js";

const MOVERS = 5;

export function page(signal) {
  const { stamp, alarm, checked } = ui.freshness();
  const [title, subtitle, ways, summary] = [h("span", "Overview"), h("span"), ui.actions(), h("div")];
  const body = h("div.stack", ui.loading("Loading the bank's figures…"));
  const list = seriesTable(signal);
  let [overview, top] = [];
  const moves = ui.loadingCard("What changed", signal, async (loading) =>
    top?.latest ? changeSection(top, loading) : movers(overview.items),
  );
  const needs = ui.loadingCard("Needs you today", signal, (loading) =>
    needsSection(overview, evening(overview, top), top, list.find, loading),
  );

  async function changed(answer) {
    const [bank, desks] = await Promise.all([get("v1/bank", {}, signal), items("v1/desks", {}, signal)]);
    overview = answer;
    top = answer.items.find((row) => row.series === bank.portfolio);
    fill(title, bank.name ?? (answer.items.length ? "Overview" : "Welcome to Tailwatch"));
    if (!answer.items.length) return fill(body, welcome());
    const day = evening(overview, top);
    fill(
      subtitle,
      day ? `The evening of ${day}` : "No series has a charge yet.",
      top?.latest && [", netted in the portfolio ", ui.linkTo(top.series)],
    );
    refill(
      ways,
      top && ui.linkButton("Where the risk is", ui.seriesLink(top.series)),
      day && ui.linkButton("Daily report", ui.address("report", "", "latest")),
    );
    refill(summary, top?.latest ? bankFigures(top) : separateFigures(answer, top));
    const trend = list.show(answer.items, desks, bank.portfolio);
    if (!body.contains(summary))
      fill(body, summary, h("div.pair.halves.morning", moves.element, needs.element), list.element);
    // The split can keep the service busy for a moment, so all else is asked for first.
    const needed = needs.reload();
    if (top?.latest) refill(summary, bankFigures(top, await trend));
    await needed;
    moves.reload();
  }

  watchOverview({}, signal, { changed, checked });
  return [ui.pageHeading(title, subtitle, stamp, ways), alarm, body, ui.note(RECOMMENDATION)];
}

/** The bank's own, or else the latest of any series. */
function evening({ items: rows }, top) {
  return (
    top?.latest?.as_of ??
    rows.reduce((latest, row) => (row.latest?.as_of > latest ? row.latest.as_of : latest), "")
  );
}

const bankFigures = (top, trend) => [officialTiles(top, trend), ui.staleNotice(top.stale)];

function welcome() {
  if (!session.can("feeder"))
    return ui.emptyCard(
      "There are no series yet. Someone with a feeder or officer key can upload the first one.",
    );
  const way = (title, text, action) => ui.card(title, h("div.body", h("p", text), action));
  return h(
    "div.pair.halves.ways",
    session.can("officer") &&
      way(
        "Start with a whole bank",
        "Give a file of daily prices and a file of holdings, and get the netted VaR and charge of every desk.",
        ui.linkButton("Set up a bank", "#/setup", "primary"),
      ),
    way(
      "Start with one series",
      "Give a file of daily prices, returns or P&L, and get its VaR, its backtest and its charge.",
      ui.linkButton("Upload a file", "#/upload", session.can("officer") ? "" : "primary"),
    ),
  );
}

/** Where no portfolio holds everything, charges can only be added up. */
function separateFigures({ items: rows, totals, note }, top) {
  const inZone = (zone) => rows.filter((row) => row.latest?.zone === zone).length;
  const charge = (total) =>
    ui.tile(
      `${MEASURES.charge}${total.currency ? "" : ", currency not stated"}`,
      inCurrency(total.total_10d_amount, total.currency),
      `99% VaR ${number(total.var_amount)}`,
      `The sum of ${count(total.series, "series", "series")}`,
    );
  const zones = ui.ZONES.toReversed()
    .filter(inZone)
    .map((zone) => ui.zoneBadge(zone, `${whole(inZone(zone))} ${zone}`));
  return [
    h(
      "dl.tiles",
      totals.map(charge),
      namingTile("Exceeded VaR on their last day", rows.filter(flagged("violation"))),
      ui.tile("Backtest zones", h("span.badges", zones), !zones.length && "No series has a charge yet"),
    ),
    top &&
      ui.notice("warning", h("span", "The bank's portfolio ", ui.linkTo(top.series), " has no charge yet.")),
    ui.note(caveats(rows, totals, note).filter(Boolean).join(" ")),
  ];
}

function namingTile(label, rows) {
  return ui.tile(
    label,
    whole(rows.length),
    rows.length ? ui.someLinks(rows.map((row) => row.series)) : "None",
  );
}

function caveats(rows, totals, note) {
  if (!totals.length) return ["There are no totals: they need a series with a charge and a position."];
  const summed = rows.filter((row) => (row.latest?.charge_amount ?? null) !== null);
  const days = summed.map((row) => row.latest.as_of).sort();
  const uncharged = rows.filter((row) => !row.latest).length;
  return [
    "Totals are plain sums within a currency, with no netting.",
    days[0] !== days.at(-1) && `They are as of different days, from ${days[0]} to ${days.at(-1)}.`,
    uncharged > 0 && `They leave out ${count(uncharged, "series", "series")} without a charge.`,
    note,
    summed.some((row) => row.stale) && "Some of their figures are stale.",
  ];
}

function movers(rows) {
  const moved = rows
    .filter((row) => row.var_change)
    .sort((a, b) => Math.abs(b.var_change) - Math.abs(a.var_change))
    .slice(0, MOVERS);
  if (!moved.length) return ui.empty("No VaR has moved since the evening before.");
  const bar = barScale(
    moved.map((row) => row.var_change),
    ["adding", "easing"],
  );
  const columns = [
    ["Series", (row) => ui.linkTo(row.series)],
    ["VaR", (row) => stated(row, row.latest.var, row.latest.var_amount)[0], "number"],
    [h("span.unseen", "Picture"), (row) => bar(row.var_change), "picture"],
    ["Change", (row) => ui.change(row.var_change), "number"],
  ];
  return [
    ui.table("The largest moves of VaR", columns, moved),
    ui.note("The largest moves since each series' evening before. Its page tells markets from trades."),
  ];
}
