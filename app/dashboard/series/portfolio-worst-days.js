// The worst of the scenarios behind a portfolio's VaR, and who lost on them.

import { get, seriesPath } from "../shared/api.js";
import { download } from "../shared/download.js";
import { h } from "../shared/dom.js";
import { count, partOf, signed } from "../shared/format.js";
import * as forms from "../shared/forms.js";
import { barScale } from "../shared/pictures.js";
import * as ui from "../shared/widgets.js";

const [DAYS_SHOWN, LOSERS_NAMED] = [10, 3];

export async function worstDaysSection({ series, model, by }, signal) {
  const path = `${seriesPath(series.name)}/scenario-pnl`;
  // A posted VaR has no scenarios of its own.
  const query = { model: model.spec.type === "external" ? null : model.name, by };
  const found = await get(path, { ...query, worst: DAYS_SHOWN }, signal);
  if (!found.items.length) return ui.empty("There is no past day to revalue the holdings on.");
  const days = found.items.toSorted((a, b) => a.value - b.value);
  const written = partOf(days[0].value);
  const bar = barScale(
    days.map((day) => day.value),
    ["easing", "adding"],
  );
  const columns = [
    ["Moves of", (day) => day.date, "plain.whole"],
    [h("span.unseen", "Picture"), (day) => bar(day.value), "picture.wide"],
    [`Gain or loss, ${found.currency}`, (day) => signed(day.value, written), "number"],
    ["Who lost most", (day) => losers(day.parts ?? {}, written), "named-parts"],
  ];
  const save = () =>
    download(
      `${series.name}-scenario-pnl-${found.as_of}.csv`,
      path,
      { ...query, as_of: found.as_of, format: "csv" },
      signal,
    );
  return [
    ui.staleNotice(found.stale),
    h(
      "p",
      `The holdings of ${found.as_of} were priced again under the moves of each of the last ${count(found.days, "day")}. These are the worst.`,
    ),
    ui.table("The worst days", columns, days),
    ui.note(
      "The moves are as they happened. Most models then scale them to tonight's volatility, so their VaR is no quantile of these. ",
      found.note,
    ),
    forms.form(h("button", "Download every day as CSV"), save),
  ];
}

/** The rest is netted, so that each day's lines add up to its total. */
function losers(parts, written) {
  const ordered = Object.entries(parts).sort(([, a], [, b]) => a - b);
  const named = ordered.slice(0, LOSERS_NAMED).filter(([, pnl]) => pnl < 0);
  const rest = ordered.slice(named.length);
  const line = ([name, pnl], look = "") => h(`div.${look}`, h("dt", name), h("dd", signed(pnl, written)));
  const netted = [
    rest.length === 1 ? rest[0][0] : count(rest.length, "other"),
    rest.reduce((sum, [, pnl]) => sum + pnl, 0),
  ];
  return h(
    "dl",
    named.map((one) => line(one)),
    rest.length > 0 && line(netted, "quiet-text"),
  );
}
