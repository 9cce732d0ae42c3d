// Try some trades on tonight's holdings. Nothing is stored.

import { call, seriesPath } from "../shared/api.js";
import { fill, h } from "../shared/dom.js";
import { ABSENT, LABELS, MEASURES, money, number, partOf, signed } from "../shared/format.js";
import * as forms from "../shared/forms.js";
import { limitsTable } from "../shared/limits.js";
import { contributionsTable } from "./portfolio-risk.js";
import * as ui from "../shared/widgets.js";

const FIGURES = {
  var_amount: "99% VaR",
  es_amount: MEASURES.es,
  stressed_var_amount: MEASURES.stressed_var,
  mrc_10d_amount: MEASURES.charge,
  total_10d_amount: MEASURES.charge,
};

/** How a trade in a series can be sized. */
function sizesOf(series) {
  const amount = series?.currency ? `Market value in ${series.currency}` : "Market value";
  if (!series || series.kind === "price") return { amount, quantity: "Units" };
  if (series.kind === "level") return { quantity: "P&L for a move of one" };
  return ["pnl", "portfolio"].includes(series.kind) ? { quantity: "Multiples of it" } : { amount };
}

function tradeRow(choices, name) {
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

/** `subject` is read when the question is asked, since its model can change while the form stands. */
export async function whatIfSection(subject, proposed, signal) {
  const { name } = subject.series;
  const choices = await forms.seriesChoices(signal, (one) => one.name !== name && one.currency);
  const trades = forms.rowsEditor("Trade", (seed) => tradeRow(choices, seed), [proposed]);
  const outcome = h("div.stack", { role: "region", "aria-label": "After the trades", tabindex: -1 });
  async function ask() {
    fill(outcome);
    const json = { trades: trades.read(), model: subject.model.name, by: "series" };
    fill(outcome, answered(await call(`${seriesPath(name)}/what-if`, { method: "POST", json, signal })));
    outcome.focus({ preventScroll: true });
  }
  const form = forms.form(
    [trades.list, choices.list, ui.actions(h("button.primary", "Show the effect"), trades.more)],
    ask,
  );
  // An answer must not stay beneath trades that it is not about.
  form.addEventListener("input", () => fill(outcome));
  return [
    h("p", "See what some trades would do to tonight's figures and limits. Nothing is stored."),
    form,
    outcome,
  ];
}

function answered({ before, after, currency, limits, contributions, model, as_of: evening, stale, note }) {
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
