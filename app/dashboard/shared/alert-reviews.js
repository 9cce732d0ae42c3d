// An alert's labels, and the dialogs that explain, close or waive it.

import { call, session, write } from "./api.js";
import { h } from "./dom.js";
import { some, whole } from "./format.js";
import { dialog, field, opener, select, statedIn, textArea } from "./forms.js";
import * as ui from "./widgets.js";

// Most urgent first, after a breached limit.
export const ALERT_KINDS = {
  violation: ["Violation", "critical"],
  suspect_data: ["Suspect data", "critical"],
  limit: ["Limit", "warning"],
  zone: ["Zone changed", "warning"],
  missing_day: ["Missing day", "warning"],
  guarded: ["Guarded change", "warning"],
  restated: ["Restated", "warning"],
};
// The Basel Committee's four causes of an exception (1996).
export const CAUSES = {
  market: "Market: bad luck, or a move beyond the model",
  accuracy: "Accuracy: the model is not precise enough",
  integrity: "Integrity: wrong positions or code",
  intraday: "Intraday: trading during the day",
};
const RANKS = Object.keys(ALERT_KINDS);

export function alertBadge({ kind, facts }) {
  if (kind === "limit")
    return facts.status === "breached"
      ? ui.badge("critical", "Limit breached")
      : ui.badge("warning", "Near limit");
  const [label, tone] = ALERT_KINDS[kind];
  return ui.badge(tone, label);
}

const rank = ({ kind, facts }) => (facts.status === "breached" ? -1 : RANKS.indexOf(kind));

/** The bank's own come first. Then they go by kind, by the day they are due, and the newest first. */
export const byUrgency = (top) => (a, b) =>
  (b.series === top) - (a.series === top) ||
  rank(a) - rank(b) ||
  (a.due ?? "").localeCompare(b.due ?? "") ||
  b.id - a.id;

export function dueDate({ due, status }, today) {
  if (!due || status !== "open") return null;
  return due < today ? h("span.rise", `Was due on ${due}`) : h("span.note", `Due by ${due}`);
}

/** Those that the key may use, the main one first. */
export function reviewButtons(alert) {
  if (!session.can("officer")) return [];
  const open = alert.status === "open";
  const text = !open ? "Add a comment" : alert.kind === "violation" ? "Explain" : "Review";
  const named = (element) => {
    element.setAttribute(
      "aria-description",
      `${ALERT_KINDS[alert.kind][0]} of ${alert.series} on ${alert.date}`,
    );
    return element;
  };
  const waivable = ["violation", "missing_day"].includes(alert.kind) && !alert.waived;
  return [
    opener(text, () => reviewDialog([alert]), "", `review ${alert.id}`),
    waivable && opener("Waive", () => waiveDialog(alert), "quiet", `waive ${alert.id}`),
  ]
    .filter(Boolean)
    .map(named);
}

/** One move of the market can raise hundreds, which then share their explanation. */
export function reviewAllButton(alerts) {
  const alike =
    alerts.length > 1 && alerts.every((one) => one.status === "open" && one.kind === alerts[0].kind);
  if (!alike || !session.can("officer")) return null;
  return opener(`${alerts[0].kind === "violation" ? "Explain" : "Review"} all ${whole(alerts.length)}`, () =>
    reviewDialog(alerts),
  );
}

const reviewsPath = (alert) => `v1/alerts/${alert.id}/reviews`;
const review = (alert, json) => write("POST", reviewsPath(alert), json);
const titleOf = (alert) => `${alert.series} on ${alert.date}`;

function reviewDialog(alerts) {
  const [alert, many, waiting] = [alerts[0], alerts.length > 1, [...alerts]];
  const inputs = {
    comment: textArea({ required: many || alert.kind === "violation" || alert.status === "closed" }),
  };
  if (alert.kind === "violation") {
    inputs.cause = select({ "": "Choose…", ...CAUSES }, { required: true });
    inputs.cause.value = alert.cause ?? "";
  }
  const content = [
    h(
      "p",
      many
        ? `Each gets this same review: ${some(alerts.map(titleOf))}.`
        : [alertBadge(alert), " ", alert.detail],
    ),
    inputs.cause && field("Cause", inputs.cause),
    field("Comment", inputs.comment, "Recorded with your key's name and the time."),
    alert.kind === "suspect_data" &&
      ui.note("Close it only if the move is real. A wrong value is mended by uploading the right one."),
  ];
  const buttons =
    alert.status === "open"
      ? { close: many ? "Close them" : "Close the alert", comment: "Save and keep open" }
      : { comment: "Save" };
  dialog(many ? `${whole(alerts.length)} alerts` : titleOf(alert), content, buttons, async (action) => {
    const json = { action, ...statedIn(inputs) };
    // After a failure, another try goes on with those that are left.
    for (; waiting.length; waiting.shift())
      await (waiting.length > 1
        ? call(reviewsPath(waiting[0]), { method: "POST", json })
        : review(waiting[0], json));
    return action === "close" ? `The ${many ? "alerts are" : "alert is"} closed.` : "The comment is saved.";
  });
}

function waiveDialog(alert) {
  const inputs = { reference: h("input", { required: true, maxlength: 100 }), comment: textArea() };
  const content = [
    h(
      "p",
      "Only the supervisor can disregard a violation. The day then leaves the count from the latest evening on, which can lower the charge. This cannot be undone.",
    ),
    field("The supervisor's reference", inputs.reference, "Such as the number of the letter."),
    field("Comment", inputs.comment),
  ];
  dialog(`Waive ${titleOf(alert)}`, content, { waive: "Waive the day" }, async (action) => {
    await review(alert, { action, ...statedIn(inputs) });
    return "The day is waived.";
  });
}
