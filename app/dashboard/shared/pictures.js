// Small pictures that stand beside a figure. Each repeats what its text says, or says it in its label.

import { h, svg } from "./dom.js";
import { count, share } from "./format.js";

const [YELLOW_FROM, RED_FROM] = [5, 10];

function placed(element, left, width) {
  Object.assign(element.style, { left: `${100 * left}%`, width: `${100 * width}%` });
  return element;
}

/** It spans at least a fifth of its highest value, so that a calm series looks calm. */
export function sparkline(values, format) {
  if (!(values?.length > 1)) return null;
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const span = Math.max(high - low, Math.abs(high) / 5) || 1;
  const points = values.map((value, index) => [
    (100 * index) / (values.length - 1),
    50 - (100 * (value - (low + high) / 2)) / span,
  ]);
  const line = points.map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`);
  const label = `Over ${count(values.length, "evening")}, from ${format(values[0])} to ${format(values.at(-1))}`;
  return svg(
    "svg.sparkline",
    { viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "img" },
    svg("title", label),
    svg("path", { d: `M${line.join("L")}` }),
    svg("path.end", { d: `M${line.at(-1)}h0` }),
  );
}

const STATUSES = { ok: "within the limit", near: "near the limit", breached: "breached" };

export function usageMeter({ usage, status }) {
  if (usage === null) return h("small", "Not measured");
  // Rounding must not show a breach as 100%, or a limit with room left as full.
  const text = Math.abs(usage - 1) < 0.005 && usage !== 1 ? `${usage > 1 ? ">" : "<"}100%` : share(usage);
  return h(
    `span.meter.${status}`,
    h("span.track", { "aria-hidden": "true" }, placed(h("span"), 0, Math.min(Math.max(usage, 0), 1))),
    h("span.amount", text, h("span.unseen", `, ${STATUSES[status]}`)),
  );
}

/** A cell for each violation up to the red zone. */
export function zoneScale(violations) {
  const zone = (number) => (number >= RED_FROM ? "red" : number >= YELLOW_FROM ? "yellow" : "green");
  const cell = (_, index) => h(`span.${zone(index + 1)}.${index < violations ? "used" : ""}`);
  return h("span.zone-scale", { "aria-hidden": "true" }, Array.from({ length: RED_FROM }, cell));
}

/** Gives a function that draws any of these values as a bar from a common zero. `looks` are above and below it. */
export function barScale(values, looks = ["main", "easing"]) {
  const low = values.reduce((least, value) => Math.min(least, value), 0);
  const span = values.reduce((most, value) => Math.max(most, value), 0) - low || 1;
  return (value) =>
    h(
      "span.bar",
      { "aria-hidden": "true" },
      placed(h("span.zero"), -low / span, 0),
      placed(
        h(`span.${looks[Number(value < 0)]}`),
        (Math.min(value, 0) - low) / span,
        Math.abs(value) / span,
      ),
    );
}
