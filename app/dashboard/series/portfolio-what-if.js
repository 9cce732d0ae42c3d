// Try some trades on tonight's holdings. Nothing is stored.

import { call, items, seriesPath } from "../shared/api.js";
import { fill, h, latestOnly } from "../shared/dom.js";
import { ABSENT, LABELS, MEASURES, money, number, partOf, signed } from "../shared/format.js";
import * as forms from "../shared/forms.js";
import { TYPES } from "../shared/instruments.js";
import { TRADED_TYPES, heldTrade, instrumentTrade } from "./instrument-trade.js";
import { limitsTable } from "../shared/limits.js";
import { contributionsTable } from "./portfolio-risk.js";
import * as ui from "../shared/widgets.js";

const FIGURES = {
  var_amount: "99% VaR",
  es_amount: MEASURES.es,
  stressed_var_amount: MEASURES.stressed_var,
  mrc_10d_amount: MEASURES.charge,
  total_10d_amount: MEASURES.charge,
  frtb_amount: MEASURES.frtb,
};

/** How a trade in a series can be sized. */
function sizesOf(series) {
  const amount = series?.currency ? `Market value in ${series.currency}` : "Market value";
  if (!series || series.kind === "price") return { amount, quantity: "Units" };
  if (series.kind === "level") return { quantity: "P&L for a move of one" };
  return ["pnl", "portfolio"].includes(series.kind) ? { quantity: "Multiples of it" } : { amount };
}

function seriesTrade(choices, name) {
  const [side, measure] = [forms.select({ sell: "Sell", buy: "Buy" }), h("select")];
  const fit = (chosen) => fill(measure, forms.options(Object.entries(sizesOf(chosen))));
  const [series, size] = [choices.input(name, fit), forms.numberInput({ required: true, min: 0 })];
  fit(choices.known.get(name));
  return {
    fields: [
      forms.field("Series", series),
      forms.field("Side", side),
      forms.field("Size", size),
      forms.field("Size is", measure),
    ],
    read: () => ({
      series: series.value.trim(),
      [measure.value]: size.valueAsNumber * (side.value === "sell" ? -1 : 1),
    }),
  };
}

/** A trade in a series, in an instrument that is `held`, or in a new one. */
function tradeRow({ choices, held, market }, number, name) {
  const subjects = [
    ["series", "A series"],
    ...TRADED_TYPES.map((type) => [type, `New: ${TYPES[type]}`]),
    ...[...held.keys()].map((id) => [`held ${id}`, `Held: ${id}`]),
  ];
  const [subject, terms] = [h("select", { onchange: fit }, forms.options(subjects)), h("div.terms")];
  let trade;
  function fit() {
    const [kind, id] = subject.value.split(" ");
    if (kind === "series") trade = seriesTrade(choices, choices.known.has(name) ? name : undefined);
    else trade = id ? heldTrade(held.get(id)) : instrumentTrade(kind, `new-${kind}-${number}`, market);
    fill(terms, trade.fields);
  }
  if (held.has(name)) subject.value = `held ${name}`;
  fit();
  return { fields: [forms.field("Trade in", subject), terms], read: () => trade.read() };
}

async function tradable(name, signal) {
  const [choices, curves, holdings] = await Promise.all([
    forms.seriesChoices(signal, (one) => one.name !== name && one.currency && one.kind !== "volatility"),
    items("v1/curves", {}, signal),
    items(`${seriesPath(name)}/holdings`, {}, signal),
  ]);
  const series = (...kinds) => choices.all.filter((one) => kinds.includes(one.kind)).map((one) => one.name);
  return {
    choices,
    held: new Map(holdings.filter((one) => one.instrument).map((one) => [one.series, one])),
    market: { curves: curves.map((one) => one.name), series },
  };
}

/** `subject` is read when the question is asked, since its model can change while the form stands. */
export async function whatIfSection(subject, proposed, signal) {
  const { name } = subject.series;
  const known = await tradable(name, signal);
  let made = 0;
  const trades = forms.rowsEditor("Trade", (seed) => tradeRow(known, ++made, seed), [proposed]);
  const outcome = h("div.stack", { role: "region", "aria-label": "After the trades", tabindex: -1 });
  const nextSignal = latestOnly(signal);
  function withdraw() {
    fill(outcome);
    return nextSignal();
  }
  async function ask() {
    const during = withdraw();
    const json = { trades: trades.read(), model: subject.model.name, by: "series" };
    const answer = await call(`${seriesPath(name)}/what-if`, { method: "POST", json, signal: during });
    fill(outcome, answered(answer));
    outcome.focus({ preventScroll: true });
  }
  const form = forms.form(
    [trades.list, known.choices.list, ui.actions(h("button.primary", "Show the effect"), trades.more)],
    ask,
  );
  // An answer must not stay beneath trades that it is not about.
  form.addEventListener("input", withdraw);
  new MutationObserver(withdraw).observe(trades.list, { childList: true });
  return [
    h("p", "See what some trades would do to tonight's figures and limits. Nothing is stored."),
    form,
    outcome,
  ];
}

function answered(answer) {
  const { currency, limits, contributions, model, as_of: evening, stale, note } = answer;
  const [before, after] = [answer.before, answer.after].map((risk) => ({
    ...risk,
    frtb_amount: risk.frtb?.charge_amount ?? null,
  }));
  const has = (name) => before[name] !== null && after[name] !== null;
  // As everywhere else, the charge is the total where there is one.
  const rows = Object.keys(FIGURES).filter(
    (name) => has(name) && !(name === "mrc_10d_amount" && has("total_10d_amount")),
  );
  const relative = (name) => (before[name] > 0 ? ui.change(after[name] / before[name] - 1) : ABSENT);
  const stressed = before.total_10d_amount !== null || after.total_10d_amount !== null;
  const label = (name) => (name === "mrc_10d_amount" && stressed ? LABELS.var_term : FIGURES[name]);
  const columns = [
    [currency, label, "plain"],
    ["Before", (name) => number(before[name]), "number"],
    ["After", (name) => h("strong", number(after[name])), "number"],
    [
      "Change",
      (name) => ui.twoLines(signed(after[name] - before[name], partOf(before[name])), relative(name)),
      "number",
    ],
  ];
  const move = after.var_amount - before.var_amount;
  const verdict = move ? `VaR would ${move > 0 ? "rise" : "fall"} to` : "VaR would stay at";
  return [
    ui.staleNotice(stale),
    h("h3.verdict-line", `${verdict} ${money(after.var_amount, currency)}.`),
    h(
      "div.pair.even",
      ui.table("Before and after", columns, rows),
      limits.length > 0 && h("div", limitsTable(limits, { fixed: true })),
    ),
    h("h3", "Where the risk would be"),
    contributionsTable("Contributions after the trades", contributions),
    ui.note(
      `By ${model}, on the evening of ${evening}. The charge follows a 60-day mean, so one evening moves it little. `,
      note,
      " ",
      after.note,
    ),
  ];
}
