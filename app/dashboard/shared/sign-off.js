// Signing off an evening, and what has changed since.

import { Problem, get, items, session, write } from "./api.js";
import { fill, h } from "./dom.js";
import { findingsNotice } from "./findings.js";
import { MEASURES, count, moment, money } from "./format.js";
import { dialog, field, opener, statedIn, textArea } from "./forms.js";
import * as ui from "./widgets.js";

const NEEDS_COMMENT = "The evening is incomplete and the bank is strict, so nothing was signed. Give a comment.";

export const signedReport = (evening) => ui.address("report", "", evening, "signed");

const signButton = (text, evening, look = "", key = text) =>
  session.can("officer") && opener(text, () => signOffDialog(evening), look, key);

/** `before` is the evening before, which is pointed out if it was missed in a bank that signs. */
export async function signOffStatus(evening, before, signal) {
  const all = await items("v1/sign-offs", { to: evening }, signal);
  const last = all.findLast((one) => one.as_of === evening);
  const signed = last && (await get(`v1/sign-offs/${last.id}`, {}, signal));
  const missed = before && all.length > 0 && !all.some((one) => one.as_of === before);
  const earlier = missed && signButton(`Sign off ${before}`, before, "quiet");
  if (!signed)
    return h(
      "div.sign-off",
      h("p", `The evening of ${evening} is not signed off.`),
      ui.actions(earlier, signButton("Sign off", evening, "primary", "sign off")),
    );
  const figures = new Set(signed.changes.map((one) => one.series)).size;
  const changed = figures
    ? `Since then, the figures of ${count(figures, "series", "series")} have changed.`
    : signed.corrections.length > 0 && "Its data has been corrected since.";
  return h(
    `div.sign-off.${changed ? "warning" : "good"}`,
    h("p", h("strong", `Signed off by ${signed.actor}`), ` at ${moment(signed.known_at)}. `, changed),
    ui.actions(
      earlier,
      ui.linkButton("Signed report", signedReport(evening)),
      changed && signButton("Sign off again", evening, "", "sign off"),
    ),
  );
}

/** What there is to sign, with the moment at which it was so. */
async function eveningToSign(day) {
  const evening = await get(`v1/evenings/${day}`);
  const query = { status: "open", to: evening.date, known_at: evening.known_at };
  return { ...evening, open: (await items("v1/alerts", query)).length };
}

function figuresToSign(evening) {
  const { bank, open } = evening;
  return [
    bank &&
      ui.facts([
        ["99% VaR", money(bank.var_amount, bank.currency)],
        [MEASURES.charge, money(bank.total_10d_amount ?? bank.mrc_10d_amount, bank.currency)],
        ["Zone", ui.zoneBadge(bank.zone)],
      ]),
    findingsNotice(evening),
    evening.status !== "complete" &&
      ui.notice("warning", "Signing it as it is raises an alert. Say why in the comment."),
    open > 0 &&
      ui.notice("warning", `${count(open, "alert is", "alerts are")} still open. The sign-off will say so.`),
  ];
}

/** It signs the figures that it shows, and no others: the service refuses if they have changed meanwhile. */
async function signOffDialog(day) {
  let shown = await eveningToSign(day);
  const [comment, figures] = [textArea(), h("div.stack", { "aria-live": "polite" }, figuresToSign(shown))];
  const date = h("input", { type: "date", required: true, value: shown.date, onchange: showAgain });
  async function showAgain() {
    const wanted = date.value;
    shown = null;
    fill(figures, wanted && ui.loading());
    if (!wanted) return;
    try {
      const evening = await eveningToSign(wanted);
      if (date.value === wanted) fill(figures, figuresToSign((shown = evening)));
    } catch (error) {
      if (date.value === wanted) fill(figures, ui.failure(error, showAgain));
    }
  }
  const content = [
    h("p", "You approve every official figure of this evening. Your key's name and the time are recorded."),
    field("Evening", date),
    figures,
    field("Comment", comment, "Shown in the report. A strict bank needs one for an incomplete evening."),
  ];
  dialog("Sign off an evening", content, { sign: "Sign off" }, async () => {
    if (!shown) throw new Problem({ detail: "The figures of this evening are not shown yet. Try again." });
    const body = { as_of: shown.date, known_at: shown.known_at, ...statedIn({ comment }) };
    try {
      const signed = await write("POST", "v1/sign-offs", body);
      return { done: `The evening of ${body.as_of} is signed off.`, warnings: [signed.note] };
    } catch (error) {
      if (error.document?.status === 409) await showAgain();
      throw error.document?.guarded ? new Problem({ detail: NEEDS_COMMENT }) : error;
    }
  });
}

export async function signOffsSection(signal) {
  const signed = (await items("v1/sign-offs", {}, signal)).reverse();
  const sign = signButton("Sign off an evening", "latest");
  if (!signed.length) return ui.empty("No evening is signed off yet. That takes an officer.", sign);
  const latest = (one) => signed.find((other) => other.as_of === one.as_of) === one;
  const columns = [
    ["Evening", (one) => one.as_of, "whole"],
    ["Signed by", (one) => ui.twoLines(one.actor, moment(one.known_at)), "whole"],
    ["Comment", (one) => one.comment, "text"],
    ["Alerts open then", (one) => one.open_alerts, "number"],
    [
      "Report",
      (one) => (latest(one) ? h("a", { href: signedReport(one.as_of) }, "As signed") : "Signed again since"),
      "whole",
    ],
  ];
  return [ui.pagedTable("Sign-offs", columns, signed), sign && ui.actions(sign)];
}
