// What a small rise of each series would make: a DV01 ladder for each curve, and the deltas and vegas.

import { get, seriesPath } from "../shared/api.js";
import { download } from "../shared/download.js";
import { h } from "../shared/dom.js";
import { exact, partOf, shortPercent, signed } from "../shared/format.js";
import * as forms from "../shared/forms.js";
import { yearsOf } from "../shared/instruments.js";
import { barScale } from "../shared/pictures.js";
import * as ui from "../shared/widgets.js";

const ROWS_A_PAGE = 15;

export async function sensitivitiesSection({ series }, signal) {
  const path = `${seriesPath(series.name)}/sensitivities`;
  const found = await get(path, { limit: 100000 }, signal);
  if (!found.items.length) return ui.empty("The portfolio holds nothing that moves.");
  const ofKind = (kind) => found.items.filter((row) => row.kind === kind);
  const others = found.items.filter((row) => !["yield", "volatility"].includes(row.kind));
  const save = () =>
    download(
      `${series.name}-sensitivities-${found.as_of}.csv`,
      path,
      { as_of: found.as_of, format: "csv" },
      signal,
    );
  return [
    ui.staleNotice(found.stale),
    h(
      "p",
      `What the holdings of ${found.as_of} would gain or lose, in ${found.currency}, if one series rose and all the others stood still.`,
    ),
    ladders(ofKind("yield")),
    largestFirst("Deltas", others, riseOf),
    largestFirst("Vegas", ofKind("volatility"), vegaRise),
    ui.note(found.note),
    forms.form(h("button", "Download as CSV"), save),
  ];
}

const riseOf = ({ kind, shift }) => (["level", "pnl"].includes(kind) ? exact(shift) : shortPercent(shift));
/** The service raises a volatility of under two points by half of itself. */
const vegaRise = ({ shift }) => (shift < 0.5 ? "1 point" : "by half");
const largest = (rows) => rows.reduce((most, row) => Math.max(most, Math.abs(row.pnl_amount)), 0);

/** All ladders share one scale, so that the bars of two curves can be compared. */
function ladders(yields) {
  const [picture, written] = [pictureColumn(yields), partOf(largest(yields))];
  const curves = [...Map.groupBy(yields, (row) => row.curve)];
  const ladder = ([curve, rows]) => {
    const title = curve ? `DV01 ladder of the curve ${curve}` : "DV01 of yields on no curve";
    const total = rows.reduce((sum, row) => sum + row.pnl_amount, 0);
    const columns = [
      curve
        ? ["Tenor", (row) => [row.tenor, h("small", ui.linkTo(row.series))], "holding.rung"]
        : ["Series", (row) => ui.linkTo(row.series), "rung"],
      picture,
      ["For a rise of 1 bp", (row) => signed(row.pnl_amount, written), "number"],
    ];
    const ordered = curve ? rows.toSorted((a, b) => yearsOf(a.tenor) - yearsOf(b.tenor)) : rows;
    return [
      h("h3", title),
      h("div.compact", ui.pagedTable(title, columns, ordered, 40)),
      rows.length > 1 && ui.note(`Together: ${signed(total, written)}.`),
    ];
  };
  return curves.toSorted(([a], [b]) => (a === null) - (b === null)).map(ladder);
}

function pictureColumn(rows) {
  const bar = barScale(
    rows.map((row) => row.pnl_amount),
    ["easing", "adding"],
  );
  return [h("span.unseen", "Picture"), (row) => bar(row.pnl_amount), "picture"];
}

function largestFirst(title, rows, rise) {
  const written = partOf(largest(rows));
  const columns = [
    ["Series", (row) => [ui.linkTo(row.series), h("small", `Up ${rise(row)}`)], "holding.rung"],
    pictureColumn(rows),
    ["Gamma", (row) => signed(row.gamma_amount, written), "number.wide"],
    ["Gain or loss", (row) => signed(row.pnl_amount, written), "number"],
  ];
  const ordered = rows.toSorted((a, b) => Math.abs(b.pnl_amount) - Math.abs(a.pnl_amount));
  return (
    rows.length > 0 && [h("h3", title), h("div.compact", ui.pagedTable(title, columns, ordered, ROWS_A_PAGE))]
  );
}
