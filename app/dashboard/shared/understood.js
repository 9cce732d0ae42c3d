// What an upload of holdings was understood to say: its dates, members, sizes and values, and what came and went.

import { h } from "./dom.js";
import { ABSENT, count, exact, money, number, whole } from "./format.js";
import { TYPES } from "./instruments.js";
import { inPageTerms } from "./page-terms.js";
import * as ui from "./widgets.js";

const SNAPSHOTS_UNFOLDED = 3;

export function understoodView(understood) {
  if (!understood) return null;
  const { snapshots, portfolios, dates, notes, went_count: went } = understood;
  const views = snapshots.map(snapshotView);
  const folded = views.splice(SNAPSHOTS_UNFOLDED);
  const named = snapshots.filter((one) => one.went_count > 0);
  const unnamed = named.reduce((left, one) => left - one.went_count, went);
  const leaving = [
    ...named.map((one) => `${one.portfolio} will no longer hold ${listed(one.went, one.went_count)}.`),
    unnamed > 0 && `Other portfolios will lose ${count(unnamed, "holding")}.`,
    "A file's rows are all that is held, so what it leaves out counts as sold.",
  ];
  return [
    h("h3", "What is held"),
    notes.map((note) => ui.notice("info", inPageTerms(note))),
    went > 0 && ui.notice("warning", leaving.filter(Boolean).join(" ")),
    dates > 1 && ui.note(`The file has ${count(dates, "date")}. Each portfolio's last is shown.`),
    views,
    folded.length > 0 && ui.folded(count(folded.length, "more portfolio"), h("div.stack", folded)),
    portfolios > snapshots.length &&
      ui.note(`${count(portfolios - snapshots.length, "portfolio")} more are not shown.`),
  ];
}

const listed = (names, all) =>
  names.join(", ") + (all > names.length ? ` and ${whole(all - names.length)} more` : "");

function snapshotView(snapshot) {
  const { portfolio, currency, holdings, members, not_valued: unvalued } = snapshot;
  const about = ({ type, terms }) => [TYPES[type], terms].filter(Boolean).join(": ");
  const size = ({ amount, quantity, currency: own }) =>
    amount === null
      ? ui.twoLines(exact(quantity), `Quantity, ${own}`)
      : ui.twoLines(exact(amount), `Amount, ${own}`);
  const columns = [
    ["Holding", (one) => ui.twoLines(one.series, about(one)), "text"],
    ["Size", size, "number"],
    [`Value, ${currency}`, (one) => number(one.value_amount), "number"],
    holdings.some((one) => one.exposure_amount !== one.value_amount) && [
      `Exposure, ${currency}`,
      (one) => number(one.exposure_amount),
      "number",
    ],
  ].filter(Boolean);
  return h(
    "div.body.snapshot",
    { role: "group", "aria-label": `Holdings of ${portfolio}` },
    ui.facts([
      ["Portfolio", portfolio],
      ["Held from", snapshot.date],
      ["Valued on", snapshot.valued_on === snapshot.date ? null : snapshot.valued_on],
      ["Members", whole(members)],
      ["Gross exposure", money(snapshot.gross_amount, currency)],
      ["Net exposure", money(snapshot.net_amount, currency)],
      ["Came", listed(snapshot.came, snapshot.came_count) || ABSENT],
      ["Went", listed(snapshot.went, snapshot.went_count) || ABSENT],
    ]),
    members > 0 && h("div.compact", ui.table(`The largest holdings of ${portfolio}`, columns, holdings)),
    ui.note(
      members > holdings.length && `These are the ${holdings.length} largest. `,
      unvalued > 0 && `The exposures leave out ${count(unvalued, "holding")} with no market value.`,
    ),
  );
}
