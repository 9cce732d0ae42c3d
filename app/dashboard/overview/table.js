// The tree of desks: searched, sorted and paged here, so that only one page of rows is ever in the document.

import { items } from "../shared/api.js";
import { fill, h, latestOnly, refill } from "../shared/dom.js";
import { TREND_EVENINGS, formatOf, fullest } from "../shared/figures.js";
import { ABSENT, MEASURES, count, stated, unitOf, whole } from "../shared/format.js";
import { sparkline, usageMeter } from "../shared/pictures.js";
import * as ui from "../shared/widgets.js";

const PAGE_ROWS = matchMedia("(max-width: 760px)").matches ? 10 : 25;
const FLAGS_SHOWN = 2;
export const flagged = (kind) => (row) => row.attention.some((flag) => flag.kind === kind);
const needsAttention = (row) => row.attention.some((flag) => flag.severity !== "info");
const FILTERS = {
  all: ["All", () => true],
  attention: ["Attention", needsAttention],
  violation: ["VaR exceeded", flagged("violation")],
  limit: ["At a limit", (row) => row.limits.some((limit) => ["near", "breached"].includes(limit.status))],
  zone: ["Not green", (row) => row.latest && row.latest.zone !== "green"],
};

function figureColumn(title, name) {
  const amount = (row) => row.latest[`${name}_amount`];
  return {
    title,
    look: `number.${name}`,
    cell: (row) =>
      row.latest &&
      ui.twoLines(stated(row, row.latest[name], amount(row))[0], ui.change(row[`${name}_change`])),
    key: (row) => row.latest && (amount(row) ?? row.latest[name]),
    // Figures in different currencies or units are never ranked against each other.
    group: (row) => (amount(row) === null ? `~${unitOf(row).name}` : (row.currency ?? "~")),
  };
}

const COLUMNS = [
  { title: "Name", look: "name", rising: true, key: (row) => row.series.toLowerCase() },
  { title: "Attention", look: "reasons", rising: true, key: (row) => row.urgency, cell: reasons },
  figureColumn("99% VaR", "var"),
  { title: "Trend", look: "trend", key: (row) => row.var_change, cell: () => "" },
  {
    title: "Limit used",
    look: "limit",
    key: (row) => fullest(row.limits)?.usage,
    cell: (row) =>
      fullest(row.limits) &&
      ui.twoLines(usageMeter(fullest(row.limits)), MEASURES[fullest(row.limits).measure]),
  },
  figureColumn("Charge", "charge"),
  {
    title: "Zone",
    look: "zone",
    key: (row) => row.latest?.violations,
    cell: ({ latest }) =>
      latest && ui.twoLines(ui.zoneBadge(latest.zone), count(latest.violations, "violation")),
  },
];

function reasons({ attention }) {
  // The zone has a column of its own.
  const flags = attention.filter((flag) => !["yellow_zone", "red_zone"].includes(flag.kind));
  const rest = flags.slice(FLAGS_SHOWN);
  const more =
    rest.length > 0 &&
    h("span.note", { title: rest.map((flag) => flag.label).join(", ") }, `+${rest.length}`);
  return flags.length ? h("span.badges", flags.slice(0, FLAGS_SHOWN).map(ui.flagBadge), more) : "";
}

// Outlives the page, so that coming back from a series finds the list as it was left.
const view = { text: "", filter: "all", column: null, rising: true, page: 0, opened: new Map() };

function compare(first, second) {
  const { key, group } = view.column;
  const [a, b] = [key(first) ?? null, key(second) ?? null];
  if (a === null || b === null) return (a === null) - (b === null);
  const order = (x, y) => (x > y) - (x < y);
  return (group && order(group(first), group(second))) || order(a, b) * (view.rising ? 1 : -1);
}

/** A search for a flag's very label finds the rows with that flag, and not those with its words. */
function matching(rows) {
  const labelsOf = (row) => row.attention.map((flag) => flag.label);
  const labelled = rows.filter((row) => labelsOf(row).includes(view.text));
  const hasWords = (row) =>
    ui.hasWords([row.series, row.description, row.currency, row.latest?.model, ...labelsOf(row)], view.text);
  return (labelled.length ? labelled : rows.filter(hasWords)).filter(FILTERS[view.filter][1]);
}

/** The overview's rows in the order of the tree, each with its `parent`, `children`, and how many are `below` it and `troubled`. */
function asTree(overviewRows, desks) {
  const byName = new Map(
    overviewRows.map((row, urgency) => [
      row.series,
      { ...row, urgency, children: [], below: 0, troubled: 0 },
    ]),
  );
  if (!desks.some((desk) => desk.parent)) return [...byName.values()];
  const ordered = new Set();
  for (const desk of desks.filter((one) => byName.has(one.series))) {
    const row = byName.get(desk.series);
    row.parent = byName.get(desk.parent);
    row.parent?.children.push(row);
    for (let above = row.parent; above; above = above.parent) {
      above.below += 1;
      above.troubled += needsAttention(row);
    }
    ordered.add(row);
  }
  return [...new Set([...ordered, ...byName.values()])];
}

export function seriesTable(signal) {
  let [rows, trends, top] = [[], new Map(), null];
  const nextSignal = latestOnly(signal);
  const isNarrowed = () => view.text.trim() !== "" || view.filter !== "all";
  const isOpen = (row) => view.opened.get(row.series) ?? (!row.parent || rows.length <= PAGE_ROWS);
  const sorted = (some) => (view.column ? some.toSorted(compare) : some);
  const branch = (some, depth) =>
    sorted(some).flatMap((row) => [{ row, depth }, ...(isOpen(row) ? branch(row.children, depth + 1) : [])]);
  const update = (changes) => {
    Object.assign(view, { page: 0 }, changes);
    draw();
  };
  const sortBy = (column) =>
    update({ column, rising: column === view.column ? !view.rising : Boolean(column.rising) });
  const headings = COLUMNS.map((column) =>
    h(
      `th.${column.look}`,
      { scope: "col" },
      ui.button(column.title, () => sortBy(column), "sort"),
    ),
  );
  const [title, body, nothing] = [h("span"), h("tbody"), h("div", { role: "status" })];
  const pages = ui.pager(PAGE_ROWS, "rows", draw, view);
  const labels = Object.fromEntries(Object.entries(FILTERS).map(([name, [label]]) => [name, label]));
  const table = h("table.overview", { "aria-label": "Every series" }, h("thead", h("tr", headings)), body);
  const filters = ui.segmented("Show", labels, view.filter, (filter) => update({ filter }));
  const search = ui.searchBox("Search", view.text, (text) => update({ text }));
  const element = ui.card(title, [h("div.scroll", table), nothing, pages.element], filters, search);

  function nameCell(row) {
    const foldable = row.children.length > 0 && !isNarrowed();
    const toggle = () => {
      view.opened.set(row.series, !isOpen(row));
      draw();
    };
    const fold = foldable
      ? h("button.fold", {
          type: "button",
          "aria-expanded": String(isOpen(row)),
          "aria-label": `What ${row.series} holds`,
          "data-key": `fold ${row.series}`,
          onclick: toggle,
        })
      : !isNarrowed() && rows.some((one) => one.parent) && h("span.fold");
    const hidden =
      foldable &&
      !isOpen(row) &&
      `${whole(row.below)} below it${row.troubled ? `, ${whole(row.troubled)} needing attention` : ""}`;
    const within = row.parent && (isNarrowed() ? `In ${row.parent.series}` : null);
    const about = hidden || within || row.description;
    return h(
      "div.branch",
      fold,
      h(
        "div",
        ui.linkTo(row.series),
        row.parent && !within && h("span.unseen", `, in ${row.parent.series}`),
        about && h("small.clipped", { title: row.description || null }, about),
      ),
    );
  }

  function rowOf({ row, depth }) {
    const cells = COLUMNS.slice(1).map(({ title: label, look, cell }) =>
      h(`td.${look}`, { "data-label": label }, cell(row) ?? h("span.absent", ABSENT)),
    );
    const element = h("tr", h("th.name", { scope: "row" }, nameCell(row)), cells);
    element.style.setProperty("--depth", Math.min(depth, 6));
    return element;
  }

  function draw() {
    const shown = pages.cut(
      isNarrowed()
        ? sorted(matching(rows)).map((row) => ({ row, depth: 0 }))
        : branch(
            rows.filter((row) => !row.parent),
            0,
          ),
    );
    refill(body, shown.map(rowOf));
    fill(nothing, !shown.length && ui.empty("Nothing matches. Clear the search, or choose All."));
    const direction = view.rising ? "ascending" : "descending";
    headings.forEach((heading, index) =>
      heading.setAttribute("aria-sort", COLUMNS[index] === view.column ? direction : "none"),
    );
    return drawTrends(shown.map(({ row }) => row));
  }

  /** Only those of the rows on show, and the bank's, are asked for. A picture that fails is left out. */
  async function drawTrends(shown) {
    const [loading, known, cells] = [nextSignal(), trends, [...body.querySelectorAll("td.trend")]];
    const show = () =>
      shown.forEach((row, index) =>
        fill(cells[index], row.latest && sparkline(known.get(row.series), formatOf(row))),
      );
    const series = [...new Set([top, ...shown])]
      .filter((row) => row?.latest && !known.has(row.series))
      .map((row) => row.series);
    show();
    if (!series.length) return;
    const found = await items("v1/desks", { series: series.join(), trend: TREND_EVENINGS }, loading).catch(
      () => [],
    );
    for (const desk of found) known.set(desk.series, desk.trend);
    show();
  }

  /** Resolves to the trend of the bank's own portfolio. */
  async function show(overviewRows, desks, portfolio) {
    [rows, trends] = [asTree(overviewRows, desks), new Map()];
    top = rows.find((row) => row.series === portfolio);
    const name = rows.some((row) => row.parent) ? "Desks" : "Series";
    fill(title, name, " ", h("span.note", whole(rows.length)));
    element.setAttribute("aria-label", name);
    await draw();
    return trends.get(portfolio);
  }

  function find(text) {
    search.value = text;
    filters.firstChild.click();
    update({ text });
    element.scrollIntoView();
    search.focus({ preventScroll: true });
  }
  return { element, show, find };
}
