// What moved the VaR and the charge since the evening before.

import { get, pause, seriesPath } from "./api.js";
import { fill, h } from "./dom.js";
import { money, number, partOf, signed, sixDigits } from "./format.js";
import { barScale } from "./pictures.js";
import * as ui from "./widgets.js";

const CAUSES = {
  markets: ["Markets", "The same holdings, a day later"],
  trades: ["Trades", "What was bought and sold"],
  markets_and_trades: ["Markets and trades"],
  model: ["Another model", "The official model changed"],
  corrections: ["Corrections", "Data that changed after it was reported"],
  var: ["VaR", "Through its 60-day mean, or by itself"],
  stressed_var: ["Stressed VaR"],
  multiplier: ["Multiplier", "The count of violations, or the add-on"],
  regime: ["Another regime", "The stressed term began or ended"],
};
const TRADES_NAMED = 3;
const PATIENCE_SECONDS = 0.2;

export const hasChange = ({ latest, previous }) =>
  [latest, previous].every((one) => (one?.var_amount ?? null) !== null);

export async function changeSection(row, signal) {
  if (!hasChange(row)) return ui.empty("There is no earlier evening to compare with yet.");
  const explained = get(`${seriesPath(row.series)}/change`, {}, signal).then((change) => [
    bridge("VaR", change.var, change),
    trades(change),
    bridge("The charge", change.charge, change),
    ui.note(change.note),
  ]);
  const soon = await Promise.race([explained, pause(PATIENCE_SECONDS, signal)]);
  if (soon) return soon;
  // A large bank is revalued for the first who asks. The size of the move is known already.
  const { previous, latest, currency } = row;
  const body = h(
    "div.body",
    move("VaR", previous.var_amount, latest.var_amount, currency),
    move("The charge", previous.charge_amount, latest.charge_amount, currency),
    ui.loading("Telling markets from trades…"),
  );
  explained.catch((error) => ui.failure(error)).then((content) => fill(body, content));
  return body;
}

function move(name, before, after, currency) {
  if (after === before) return h("p", `${name} stayed at ${money(after, currency)}.`);
  const size = `${name} ${after > before ? "rose" : "fell"} by ${money(Math.abs(after - before), currency)}`;
  return h("p", h("strong", size), `, from ${number(before)} to ${number(after)}.`);
}

function bridge(name, { before_amount: before, after_amount: after, steps }, change) {
  const bar = barScale(
    steps.map((step) => step.amount),
    ["adding", "easing"],
  );
  const line = ({ cause, amount }) =>
    h(
      "tr",
      h("th.plain", { scope: "row" }, ui.twoLines(...CAUSES[cause])),
      h("td.picture", bar(amount)),
      h("td.number", signed(amount, partOf(after || before))),
    );
  const label = `Why ${name === "VaR" ? name : "the charge"} changed since ${change.previous_as_of}`;
  return h(
    "div.bridge",
    move(name, before, after, change.currency),
    h("table", { "aria-label": label }, h("tbody", steps.map(line))),
  );
}

/** Its value says nothing of the side: a swap is bought for nothing, or for less. */
const instrumentTrade = (id, quantity) =>
  quantity
    ? `${quantity > 0 ? "bought" : "sold"} ${sixDigits(Math.abs(quantity))} of ${id}`
    : `changed the terms of ${id}`;

function trades({ traded, currency }) {
  const named = traded
    .slice(0, TRADES_NAMED)
    .map(({ member, series, amount, quantity }, index) => [
      index ? "; " : "",
      quantity === null
        ? [`${amount > 0 ? "bought" : "sold"} ${money(Math.abs(amount), currency)} of `, ui.linkTo(series)]
        : instrumentTrade(series, quantity),
      member !== series && [" through ", ui.linkTo(member)],
    ]);
  return (
    traded.length > 0 &&
    ui.note(traded.length > TRADES_NAMED ? "The largest trades: " : "Traded: ", named, ".")
  );
}
