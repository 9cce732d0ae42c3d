// Diagnostics: whether the model's tail fits, and what the tail of the returns looks like.

import { get, seriesPath } from "../shared/api.js";
import { chart } from "../shared/chart.js";
import { h } from "../shared/dom.js";
import { compact, count, number, pValue, twoDecimals, whole } from "../shared/format.js";
import { empty, facts, folded, note, shortTable, staleNotice } from "../shared/widgets.js";

export async function fitSection({ path, model }, signal) {
  if (model.spec.type === "external")
    return empty("This model's figures are posted, so it has no fit to show.");
  const fit = await get(`${path}/fit`, {}, signal);
  const parameters = [
    ["Parameter", ([name]) => name, "plain"],
    ["Estimate", ([, value]) => (Number.isInteger(value) ? whole(value) : number(value)), "number"],
    ["Standard error", ([name]) => number(fit.standard_errors[name]), "number"],
    ["Robust error", ([name]) => number(fit.robust_standard_errors[name]), "number"],
  ];
  const estimates = Object.entries(fit.parameters);
  const residuals = fit.diagnostics;
  const test = (result) =>
    result ? `p ${result.p_value < 0.001 ? "" : "= "}${pValue(result.p_value)}` : null;
  const plot = quantilePlot(residuals);
  const list = h("div.compact", shortTable("Parameters", parameters, estimates, 100));
  const figures = h(
    "div",
    facts([
      ["Window", `${count(fit.window_days, "day")} to ${fit.window_to}`],
      ["Autocorrelation left", test(residuals?.ljung_box)],
      ["Volatility clustering left", test(residuals?.arch_lm)],
    ]),
    estimates.length > 0 && (plot ? list : folded(count(estimates.length, "parameter"), list)),
  );
  return [staleNotice(fit.stale), plot ? h("div.pair.even", plot, figures) : figures, note(fit.note)];
}

function quantilePlot(diagnostics) {
  const points = (diagnostics?.tail_points ?? [])
    .map((one) => [one.model_quantile, one.observed])
    .sort(([a], [b]) => a - b);
  if (!points.length) return null;
  const ends = [points[0][0], points.at(-1)[0]];
  return h(
    "div",
    chart({
      label: "QQ plot of the tail",
      height: 360,
      x: { format: compact, title: "The model's quantile" },
      y: { format: compact, title: `QQ plot: observed ${diagnostics.tail_variable}` },
      layers: [
        { shape: "line", look: "second", name: "Perfect fit", points: ends.map((end) => [end, end]) },
        { shape: "dots", look: "main", name: "Observed", points },
      ],
      stops: points.map(([quantile]) => quantile),
      describe: (index) => [`Observed ${number(points[index][1])}`, `Model ${number(points[index][0])}`],
    }),
    note("Points above the line are losses larger than the model expects."),
  );
}

export async function returnsSection({ series, models, row, unit }, signal) {
  const side = models.find((one) => one.name === row.latest?.model)?.spec.side;
  const found = await get(`${seriesPath(series.name)}/diagnostics`, { side }, signal);
  const curve = (rows, name, title, format, written, advice) =>
    rows.length
      ? h("div", thresholdChart(rows, name, { title, format }, written, unit), note(advice))
      : empty("There are too few losses to draw this curve. Upload a longer history.");
  const findings = [
    ["Kind", (one) => one.kind, "plain"],
    ["Finding", (one) => one.message, "prose"],
  ];
  return [
    facts([
      ["Returns", whole(found.count)],
      ["Mean", unit.value(found.mean)],
      ["Standard deviation", unit.value(found.standard_deviation)],
      ["Lowest", unit.value(found.minimum)],
      ["Highest", unit.value(found.maximum)],
      ["Skewness", twoDecimals(found.skewness)],
      ["Excess kurtosis", twoDecimals(found.excess_kurtosis)],
    ]),
    h(
      "div.pair.even",
      curve(
        found.mean_excess,
        "mean_excess",
        "Mean excess over the threshold",
        unit.tick,
        unit.value,
        "Above a good threshold this is a straight line; a rising one means a heavy tail.",
      ),
      curve(
        found.shape_by_threshold,
        "shape",
        "Pareto shape",
        compact,
        twoDecimals,
        "Above a good threshold the shape stays level; above zero is a heavy tail.",
      ),
    ),
    note(
      `Losses of a ${found.side} position, ${found.from} to ${found.to}. `,
      found.jarque_bera.meaning,
      " ",
      found.note,
    ),
    found.findings.length > 0 &&
      folded(
        `${count(found.findings.length, "finding")} on data quality`,
        shortTable("Data quality", findings, found.findings, 100),
      ),
  ];
}

function thresholdChart(unsorted, name, y, written, unit) {
  const rows = unsorted.toSorted((a, b) => a.threshold - b.threshold);
  const bounded = rows.filter((one) => one.ci_low !== null && one.ci_high !== null);
  return chart({
    label: `${y.title}, by threshold`,
    height: 260,
    x: { format: unit.tick, title: `Loss threshold, in ${unit.name}` },
    y,
    layers: [
      {
        shape: "ribbon",
        look: "main",
        name: "95% interval",
        points: bounded.map((one) => [one.threshold, one.ci_low, one.ci_high]),
      },
      {
        shape: "line",
        look: "main",
        name: "Estimate",
        points: rows.map((one) => [one.threshold, one[name]]),
      },
    ],
    stops: rows.map((one) => one.threshold),
    describe: (index) => [
      `Above ${unit.value(rows[index].threshold)}`,
      `${y.title} ${written(rows[index][name])}`,
      count(rows[index].exceedances, "loss", "losses"),
    ],
  });
}
