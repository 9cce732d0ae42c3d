// The curves that instruments are priced on, each with its last yields.

import { get, items, seriesPath, session } from "../shared/api.js";
import { chart } from "../shared/chart.js";
import { h } from "../shared/dom.js";
import { ABSENT, compact, finePercent, shortPercent } from "../shared/format.js";
import { quoteOf, yearsOf } from "../shared/instruments.js";
import * as ui from "../shared/widgets.js";

const SCALES = { fraction: 1, percent: 0.01, bp: 0.0001 };
const CURVES_A_PAGE = 3;

export async function curvesSection(signal) {
  const curves = await items("v1/curves", {}, signal);
  if (!curves.length)
    return ui.empty(
      "No curve is defined.",
      session.can("feeder") && ui.linkButton("Upload a curve", "#/curve"),
    );
  const card = (curve) => {
    const { body, reload } = ui.loadingCard(curve.name, signal, (loading) => curveView(curve, loading));
    reload();
    return h("div.stack", h("h3", curve.name), ui.note(quoteOf(curve)), body);
  };
  return ui.paged(curves, CURVES_A_PAGE, "curves", (some) => h("div.stack", some.map(card)));
}

async function lastOf(point, signal) {
  const path = seriesPath(point.series);
  const { unit, last_date: date } = await get(path, {}, signal);
  const [row] = date ? await items(`${path}/observations`, { from: date }, signal) : [];
  return { ...point, date, rate: (row?.value ?? null) === null ? null : row.value * SCALES[unit] };
}

async function curveView({ name, points }, signal) {
  const rows = await Promise.all(points.map((point) => lastOf(point, signal)));
  const known = rows.filter((row) => row.rate !== null);
  const dots = known.map((row) => [yearsOf(row.tenor), row.rate]);
  const columns = [
    ["Tenor", (row) => row.tenor],
    ["Series", (row) => ui.linkTo(row.series)],
    ["Last day", (row) => row.date ?? ABSENT, "whole"],
    ["Yield", (row) => finePercent(row.rate), "number"],
  ];
  const figure =
    dots.length > 1 &&
    chart({
      label: `The curve ${name}`,
      height: 220,
      x: { format: compact, title: "Years" },
      y: { format: shortPercent, zero: false, title: "Yield" },
      layers: ["line", "dots"].map((shape) => ({ shape, look: "main", points: dots })),
      stops: dots.map(([years]) => years),
      describe: (index) => [known[index].tenor, finePercent(known[index].rate)],
    });
  return h("div.pair.even", h("div.compact", ui.table(`The curve ${name}`, columns, rows)), figure);
}
