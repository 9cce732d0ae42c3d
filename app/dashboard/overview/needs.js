// What needs a person today: the evening's findings, open alerts, troubles that raise none, and the sign-off.

import { alertBadge, byUrgency, dueDate, reviewButtons } from "../shared/alert-reviews.js";
import { get, items } from "../shared/api.js";
import { h } from "../shared/dom.js";
import { findingsNotice } from "../shared/findings.js";
import { count, isAmount } from "../shared/format.js";
import { signOffStatus } from "../shared/sign-off.js";
import * as ui from "../shared/widgets.js";

const ALERTS_SHOWN = matchMedia("(max-width: 760px)").matches ? 2 : 3;
// These stand until their cause is mended, whatever becomes of an alert.
const TROUBLES = [
  "red_zone",
  "job_failed",
  "limit_breached",
  "no_charge",
  "near_next_zone",
  "substitute",
  "overdue",
];

/** `find(label)` lists the rows that have a flag. */
export async function needsSection(overview, evening, top, find, signal) {
  const before = (top ?? overview.items.find((row) => row.latest?.as_of === evening))?.previous?.as_of;
  const [alerts, signOff, latest] = await Promise.all([
    items("v1/alerts", { status: "open" }, signal),
    evening && signOffStatus(evening, before, signal),
    overview.evening.status !== "complete" && get("v1/evenings/latest", {}, signal),
  ]);
  const findings = latest && findingsNotice(latest, { remedies: true });
  const found = new Set(latest ? latest.findings.map((one) => `${one.kind} ${one.series}`) : []);
  const urgent = alerts.toSorted(byUrgency(top?.series)).slice(0, ALERTS_SHOWN);
  const alertItem = (alert) =>
    h(
      "li",
      h(
        "div",
        h(
          "p.labels",
          alertBadge(alert),
          h("strong", ui.linkTo(alert.series)),
          dueDate(alert, overview.today),
        ),
        h("small.clamped", alert.detail),
      ),
      reviewButtons(alert)[0],
    );
  const breachShown = (row) =>
    urgent.some((alert) => alert.series === row.series && alert.facts.status === "breached");
  // In a bank of portfolios, prices that none of them holds today need no charge.
  const matters = (row, kind) =>
    (!top || row.latest || isAmount(row.kind)) &&
    !(kind === "limit_breached" && breachShown(row)) &&
    !found.has(`${kind} ${row.series}`);
  const troubles = troublesOf(overview.items, matters, find);
  const all = h(
    "a",
    { href: "#/alerts", "data-key": "all alerts" },
    `See ${alerts.length > 1 ? "all " : ""}${count(alerts.length, "open alert")}`,
  );
  return [
    findings,
    h(
      "ul.needs",
      urgent.map(alertItem),
      h(
        "li",
        alerts.length
          ? all
          : h("p.labels", !troubles.length && !findings && ui.badge("good", "✓ Clear"), "No alert is open."),
      ),
      troubles.length > 0 && h("li", h("div.troubles", troubles)),
    ),
    signOff,
  ];
}

function troublesOf(rows, matters, find) {
  const groups = new Map();
  for (const kind of TROUBLES) {
    for (const row of rows.filter((one) => matters(one, kind))) {
      for (const flag of row.attention.filter((one) => one.kind === kind)) {
        if (!groups.has(flag.label)) groups.set(flag.label, { flag, names: new Set() });
        groups.get(flag.label).names.add(row.series);
      }
    }
  }
  return [...groups.values()].map(({ flag, names }) =>
    h(
      "p",
      ui.button(flag.label, () => find(flag.label), `flag.${flag.severity}`),
      " ",
      ui.someLinks([...names]),
    ),
  );
}
