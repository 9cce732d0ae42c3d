// Where a portfolio's risk is: its contributions, its holdings, and its stress results.

import { get, items, seriesPath } from "../shared/api.js";
import { h } from "../shared/dom.js";
import {
  ABSENT,
  KINDS,
  exact,
  money,
  number,
  partOf,
  share,
  signed,
  sixDigits,
  some,
} from "../shared/format.js";
import { holdingName, inWords } from "../shared/instruments.js";
import { barScale } from "../shared/pictures.js";
import * as ui from "../shared/widgets.js";

const EVERY_ROW = { limit: 100000 };
const PARTS_A_PAGE = 12;
const MEMBERS_SHOWN = 8;

/** The largest first, whichever its sign, so that a big hedge is not on the last page. `action` adds a column. */
export function contributionsTable(label, parts, action) {
  const bar = barScale(parts.map((part) => part.var_amount));
  const ordered = parts.toSorted((a, b) => Math.abs(b.var_amount) - Math.abs(a.var_amount));
  const written = partOf(ordered[0]?.var_amount);
  const columns = [
    ["Holding", (part) => [holdingName(part), part.share < -1e-9 && h("small", "A hedge")], "holding"],
    [h("span.unseen", "Picture"), (part) => bar(part.var_amount), "picture"],
    ["Part of VaR", (part) => written(part.var_amount), "number"],
    ["Share", (part) => share(part.share), "number"],
    ["Part of ES", (part) => written(part.es_amount), "number.wide"],
    ["Market value", (part) => number(part.value_amount), "number.wide"],
    action && [h("span.unseen", "What if"), action, "action.wide"],
  ].filter(Boolean);
  return ui.pagedTable(label, columns, ordered, PARTS_A_PAGE);
}

export async function contributionsSection({ series, path, by, model }, signal) {
  if (model.spec.type === "external")
    return ui.empty("This model's VaR is posted, so it cannot be split by holding.");
  const found = await get(`${path}/contributions`, { by, ...EVERY_ROW }, signal);
  if (!found.items.length) return ui.empty("The portfolio holds nothing.");
  // The what-if knows the terms of this portfolio's own instruments only.
  const tryTrade = (part) =>
    !(part.type && by === "series") &&
    h(
      "a",
      {
        href: ui.seriesLink(series.name, "what-if", part.series),
        "aria-label": `Try a trade in ${part.series}`,
      },
      "Try a trade",
    );
  return [
    ui.staleNotice(found.stale),
    contributionsTable("Contributions", found.items, tryTrade),
    ui.note(
      `The parts add up to the VaR of ${money(found.var_amount, found.currency)} by ${found.model}. `,
      found.note,
    ),
  ];
}

export async function holdingsSection({ series }, signal) {
  const found = await get(`${seriesPath(series.name)}/holdings`, EVERY_ROW, signal);
  // A yield's risk is its duration, which only its definition has.
  const defined = found.items.some((row) => row.kind === "yield") ? await items("v1/series", {}, signal) : [];
  const durations = new Map(defined.map((one) => [one.name, one.duration ?? 1]));
  const route = (row) => row.route.map((rate) => (rate.inverted ? "1/" : "") + rate.series).join(" × ");
  const about = ({ series: name, kind, proxy, instrument, quantity }) =>
    instrument
      ? inWords(instrument, quantity)
      : KINDS[kind] +
        (kind === "yield" && durations.has(name) ? `, duration ${exact(durations.get(name))}` : "") +
        (proxy ? `; early days are ${exact(proxy.beta)} × ${proxy.series}` : "");
  const bar = barScale(found.items.map((row) => row.value_amount ?? 0));
  const foreign = found.items.some((row) => row.route.length);
  const columns = [
    ["Holding", (row) => ui.twoLines(holdingName(row), about(row))],
    [h("span.unseen", "Picture"), (row) => bar(row.value_amount ?? 0), "picture.wide"],
    found.items.some((row) => row.quantity !== null) && [
      "Quantity",
      (row) => sixDigits(row.quantity),
      "number",
    ],
    foreign && ["In its own currency", (row) => money(row.value, row.currency), "number.wide"],
    foreign && [
      "Exchange rate",
      (row) => (row.route.length ? ui.twoLines(sixDigits(row.rate), route(row)) : ABSENT),
      "number.wide",
    ],
    [`Value, ${found.currency}`, (row) => number(row.value_amount), "number"],
  ].filter(Boolean);
  const rows = found.items.toSorted((a, b) => Math.abs(b.value_amount) - Math.abs(a.value_amount));
  return [
    ui.facts([
      ["Net market value", money(found.value_amount, found.currency)],
      ["Valued on", found.as_of],
      ["Held since", found.snapshot_date],
    ]),
    rows.length ? ui.pagedTable("Holdings", columns, rows) : ui.empty("The portfolio holds nothing."),
    ui.note(found.note),
  ];
}

export async function stressSection({ series }, signal) {
  const found = await get(`${seriesPath(series.name)}/stress`, EVERY_ROW, signal);
  const worst = [
    found.worst_day && { ...found.worst_day, scenario: "The worst day" },
    found.worst_ten_days && { ...found.worst_ten_days, scenario: "The worst ten days" },
  ];
  const all = [...worst.filter(Boolean), ...found.items];
  const results = all.filter((one) => one.pnl_amount !== null).sort((a, b) => a.pnl_amount - b.pnl_amount);
  const unknown = all.filter((one) => one.pnl_amount === null).map((one) => one.scenario);
  const bar = barScale(
    results.map((one) => one.pnl_amount),
    ["easing", "adding"],
  );
  const columns = [
    ["Scenario", scenarioCell, "plain.scenario"],
    [h("span.unseen", "Picture"), (one) => bar(one.pnl_amount), "picture.wide"],
    [`Gain or loss, ${found.currency}`, (one) => signed(one.pnl_amount), "number"],
  ];
  return [
    ui.staleNotice(found.stale),
    h("p", `What the holdings of ${found.as_of} would gain or lose in each scenario, the worst first.`),
    ui.pagedTable("Stress results", columns, results),
    unknown.length > 0 && ui.note(`No holding has data for ${unknown.join(", ")}.`),
  ];
}

function scenarioCell({ scenario, description, from, to, members, uncovered, note }) {
  const shown = members
    .toSorted((a, b) => Math.abs(b.pnl_amount) - Math.abs(a.pnl_amount))
    .slice(0, MEMBERS_SHOWN);
  const line = (one) =>
    h("div", h("dt", holdingName(one)), h("dd", signed(one.pnl_amount, partOf(shown[0].pnl_amount))));
  return [
    h("details", h("summary", h("strong", scenario)), h("dl.parts", shown.map(line))),
    h("small", [description, from && `${from} to ${to}`].filter(Boolean).join(" · ")),
    uncovered.length > 0 && h("small.rise", `Leaves out ${some(uncovered)}, for lack of data.`),
    note && h("small", note),
  ];
}
