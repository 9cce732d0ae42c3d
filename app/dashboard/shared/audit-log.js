// The audit log: who changed what, when and why.

import { items } from "./api.js";
import { fill, h } from "./dom.js";
import { exact, moment } from "./format.js";
import * as ui from "./widgets.js";

const ACTIONS = {
  "series.create": "Created the series",
  "series.update": "Changed the definition",
  "series.archive": "Archived the series",
  "series.restore": "Restored the series",
  "observations.post": "Added values",
  "observations.restate": "Restated values",
  "observations.withdraw": "Withdrew a day",
  "holdings.post": "Posted holdings",
  "holdings.restate": "Restated holdings",
  "holdings.withdraw": "Withdrew holdings",
  "portfolio.close": "Closed an evening",
  "model.create": "Added the model",
  "model.archive": "Archived the model",
  "model.restore": "Restored the model",
  "forecasts.post": "Posted VaRs of",
  "forecasts.restate": "Restated VaRs of",
  "forecasts.withdraw": "Withdrew a VaR of",
  "forecasts.resubmit": "Resubmitted VaRs",
  "violations.remove": "Took a violation out of the count",
  "policy.set": "Set a policy with the model",
  "limit.set": "Set a limit",
  "limit.end": "Ended a limit",
  "alert.comment": "Commented on an alert",
  "alert.close": "Closed an alert",
  "alert.waive": "Waived a day",
  "sign_off.create": "Signed off an evening",
  "scenario.set": "Defined a scenario",
  "scenario.remove": "Removed a scenario",
  "calendar.set": "Set a calendar",
  "curve.create": "Defined a curve",
  "bank.set": "Changed the bank's settings",
  "key.create": "Made a key",
  "key.revoke": "Revoked a key",
  "webhook.set": "Set a webhook",
  "webhook.end": "Ended a webhook",
};
const isRoutine = ({ action }) => action.endsWith(".post");

/** Any entry's details as words, without those that are empty. */
function inWords(value) {
  if (typeof value === "number") return exact(value);
  if (typeof value !== "object") return String(value);
  if (Array.isArray(value)) return value.map((one) => (one === null ? "none" : inWords(one))).join(", ");
  if (value.before && value.after) {
    const move = (name) =>
      `${name.replaceAll("_", " ")} from ${inWords([value.before[name] ?? null])} to ${inWords([value.after[name]])}`;
    return Object.keys(value.after).map(move).join("; ");
  }
  const stated = Object.entries(value).filter(
    ([, one]) => one !== null && one !== false && one?.length !== 0,
  );
  const nested = (one) => (typeof one === "object" ? `(${inWords(one)})` : inWords(one));
  return stated.map(([name, one]) => `${name.replaceAll("_", " ")} ${nested(one)}`).join("; ");
}

const details = (text) => (text.length > 160 ? ui.folded("Details", h("small", text)) : h("small", text));

export async function auditSection(query, signal) {
  const entries = (await items("v1/audit", query, signal)).reverse();
  if (!entries.length) return ui.empty("Nothing was changed on this day.");
  const what = (entry) => [
    h("strong", [ACTIONS[entry.action] ?? entry.action, entry.model].filter(Boolean).join(" ")),
    !query.series && entry.series && [" · ", ui.linkTo(entry.series)],
    entry.reason && h("p", `“${entry.reason}”`),
    details(inWords(entry.details)),
  ];
  const columns = [
    [
      "When",
      (entry) => ui.twoLines(moment(entry.recorded_at), `${entry.actor} (${entry.role})`),
      "plain.when",
    ],
    ["What and why", what, "entry"],
  ];
  const list = h("div");
  const show = (which) =>
    fill(
      list,
      ui.pagedTable(
        "Changes",
        columns,
        which === "all" ? entries : entries.filter((one) => !isRoutine(one)),
        15,
      ),
    );
  show("decisions");
  return [
    ui.actions(
      ui.segmented(
        "Entries",
        { decisions: "Decisions and corrections", all: "With daily uploads" },
        "decisions",
        show,
      ),
    ),
    list,
  ];
}
