// A small SVG chart that follows its container's width, and reads out its points to a pointer or the arrow keys.

import { numberAxis, timeAxis } from "./axes.js";
import { fill, h, svg } from "./dom.js";

const round = (pixels) => Math.round(pixels * 10) / 10;
const through = (points, { x, y }) =>
  points.map(([a, b], index) => `${index ? "L" : "M"}${x(a)} ${y(b)}`).join("");
const each = (points, { x, y }, shape) => points.map(([a, b]) => `M${x(a)} ${y(b)}${shape}`).join("");

// Path data for each kind of layer. A point is [x, y]; of a ribbon, [x, low, high]; of a band, [from, to].
const SHAPES = {
  line: (points, frame) => `${through(points, frame)}h0`,
  bars: (points, frame) => each(points, frame, `V${frame.y(0)}`),
  dots: (points, frame) => each(points, frame, "h0"),
  diamonds: (points, frame) => each(points, frame, "m0-6l6 6l-6 6l-6-6z"),
  ribbon: (points, frame) => through([...points, ...points.map(([a, , high]) => [a, high]).reverse()], frame),
  bands: (points, { x, top, bottom }) =>
    points.map(([from, to]) => `M${x(from)} ${top}H${x(to)}V${bottom}H${x(from)}z`).join(""),
};
const KEYS = {
  line: "M1 7H17",
  bars: "M5 13V2M9 13V7M13 13V4",
  dots: "M9 7h0",
  diamonds: "M9 2l5 5l-5 5l-5-5z",
  ribbon: "M0 1H18V13H0z",
  bands: "M0 1H18V13H0z",
};

/**
 * `layers` are {shape, look, name, points}. `x` and `y` are {format, title}; without `x` the axis is time.
 * `stops` are the ascending x values that can be read out, and `describe(index)` gives [heading, ...lines].
 */
export function chart({ label, height = 300, x, y, layers, stops, describe }) {
  const drawn = layers.filter((layer) => layer?.points.length);
  const [canvas, readout] = [
    svg("svg", { height, "aria-hidden": "true" }),
    h("div.readout", { role: "status" }),
  ];
  const cursor = svg("path.cursor");
  const plot = h(
    "div.plot",
    { tabindex: 0, role: "group", "aria-label": `${label}. The arrow keys read its points.` },
    canvas,
    readout,
  );
  let frame = null;
  let current = null;

  function point(index) {
    if (index === current || !frame) return;
    current = index;
    if (index === null) {
      cursor.removeAttribute("d");
      fill(readout);
      return;
    }
    const [heading, ...lines] = describe(index);
    const at = frame.x(stops[index]);
    cursor.setAttribute("d", `M${at} ${frame.top}V${frame.bottom}`);
    fill(
      readout,
      h("strong", heading),
      lines.map((line) => line && h("div", line)),
    );
    readout.style.left = `${Math.max(at > frame.right / 2 ? at - readout.offsetWidth - 12 : at + 12, 0)}px`;
  }

  plot.addEventListener("pointermove", (event) => {
    if (!frame) return;
    const at = event.clientX - plot.getBoundingClientRect().left;
    const distance = (index) => Math.abs(frame.x(stops[index]) - at);
    point(stops.reduce((best, _, index) => (distance(index) < distance(best) ? index : best), 0));
  });
  plot.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1, PageUp: -20, PageDown: 20, Home: -Infinity, End: Infinity }[
      event.key
    ];
    if (event.key === "Escape") point(null);
    if (!step) return;
    event.preventDefault();
    point(Math.min(Math.max((current ?? stops.length) + step, 0), stops.length - 1));
  });
  for (const leaving of ["pointerleave", "blur"]) plot.addEventListener(leaving, () => point(null));

  new ResizeObserver(([{ contentRect }], observer) => {
    if (!plot.isConnected) return observer.disconnect();
    if (!contentRect.width) return;
    point(null);
    frame = frameOf(contentRect.width, height, drawn, x, y);
    fill(
      canvas,
      axes(frame, x),
      drawn.map((layer) => pathOf(layer, frame)),
      cursor,
    );
  }).observe(plot);

  const key = ({ shape, look, name }) =>
    name &&
    h(
      "span",
      svg(
        "svg",
        { width: 18, height: 14, "aria-hidden": "true" },
        svg(`path.${shape}.${look}`, { d: KEYS[shape] }),
      ),
      name,
    );
  return h("figure.chart", h("p.axis-title", y.title), plot, h("figcaption", drawn.map(key)));
}

function frameOf(width, height, layers, x, y) {
  const points = layers.filter((layer) => layer.shape !== "bands").flatMap((layer) => layer.points);
  const vertical = numberAxis(
    [...points.flatMap((one) => one.slice(1)), ...(y.zero ? [0] : [])],
    height / 34,
    y.format,
  );
  const left = 12 + 7 * Math.max(...vertical.ticks.map(([, text]) => text.length));
  const [right, top, bottom] = [width - 16, 8, height - (x ? 42 : 24)];
  const xs = points.map(([a]) => a);
  const horizontal = x
    ? numberAxis(xs, Math.max((right - left) / 70, 2), x.format)
    : timeAxis(xs, Math.max((right - left) / 84, 2));
  const scale =
    ({ low, high }, from, to) =>
    (value) =>
      round(from + ((value - low) / (high - low)) * (to - from));
  return {
    left,
    right,
    top,
    bottom,
    horizontal,
    vertical,
    x: scale(horizontal, left, right),
    y: scale(vertical, bottom, top),
  };
}

function axes({ left, right, bottom, horizontal, vertical, x, y }, xAxis) {
  const text = (content, at, height, anchor) =>
    svg("text", { x: at, y: height, "text-anchor": anchor }, content);
  return [
    vertical.ticks.map(([value, label]) => [
      svg(value === 0 ? "path.tick" : "path.grid", { d: `M${left} ${y(value)}H${right}` }),
      text(label, left - 8, y(value) + 4, "end"),
    ]),
    horizontal.ticks.map(([value, label]) => [
      svg("path.tick", { d: `M${x(value)} ${bottom}v5` }),
      text(label, Math.min(x(value), right + 16 - 3.4 * label.length), bottom + 19, "middle"),
    ]),
    xAxis && text(xAxis.title, (left + right) / 2, bottom + 37, "middle"),
  ];
}

function pathOf({ shape, look, points }, frame) {
  const path = svg(`path.${shape}.${look}`, { d: SHAPES[shape](points, frame) });
  if (shape === "bars")
    path.style.strokeWidth = Math.min(Math.max((0.5 * (frame.right - frame.left)) / points.length, 0.7), 8);
  return path;
}
