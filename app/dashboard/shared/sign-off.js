// Signing off an evening, and what has changed since.

import { get, items, session, write } from "./api.js";
import { h } from "./dom.js";
import { MEASURES, count, moment, money } from "./format.js";
import { dialog, field, opener, statedIn, textArea } from "./forms.js";
import * as ui from "./widgets.js";

export const signedReport = (evening) => ui.address("report", "", evening, "signed");

/** `opening` will give the open alerts, and `top` is the bank's own row if there is one. */
export async function signOffStatus(evening, opening, top, signal) {
  const last = (await items("v1/sign-offs", { from: evening, to: evening }, signal)).at(-1);
  const signed = last && (await get(`v1/sign-offs/${last.id}`, {}, signal));
  const open = (await opening).filter((alert) => alert.date <= evening).length;
  const sign = (text, look) =>
    session.can("officer") && opener(text, () => signOffDialog(evening, open, top), look, "sign off");
  if (!signed)
    return h(
      "div.sign-off",
      h("p", `The evening of ${evening} is not signed off.`),
      sign("Sign off", "primary"),
    );
  const figures = new Set(signed.changes.map((one) => one.series)).size;
  const changed = figures
    ? `Since then, the figures of ${count(figures, "series", "series")} have changed.`
    : signed.corrections.length > 0 && "Its data has been corrected since.";
  return h(
    `div.sign-off.${changed ? "warning" : "good"}`,
    h("p", h("strong", `Signed off by ${signed.actor}`), ` at ${moment(signed.known_at)}. `, changed),
    ui.actions(ui.linkButton("Signed report", signedReport(evening)), changed && sign("Sign off again")),
  );
}

function signOffDialog(evening, open, top) {
  const comment = textArea();
  const content = [
    h(
      "p",
      "You approve every official figure of this evening, as it is known now. Your key's name and the time are recorded.",
    ),
    top?.latest &&
      ui.facts([
        ["99% VaR", money(top.latest.var_amount, top.currency)],
        [MEASURES.charge, money(top.latest.charge_amount, top.currency)],
        ["Zone", ui.zoneBadge(top.latest.zone)],
      ]),
    open > 0 &&
      ui.notice("warning", `${count(open, "alert is", "alerts are")} still open. The sign-off will say so.`),
    field("Comment", comment, "Optional. It is shown in the report."),
  ];
  dialog(`Sign off ${evening}`, content, { sign: "Sign off" }, async () => {
    const signed = await write("POST", "v1/sign-offs", { as_of: evening, ...statedIn({ comment }) });
    return { done: `The evening of ${evening} is signed off.`, warnings: [signed.note] };
  });
}

export async function signOffsSection(signal) {
  const signed = (await items("v1/sign-offs", {}, signal)).reverse();
  if (!signed.length) return ui.empty("No evening is signed off yet. An officer does that on the overview.");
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
  return ui.pagedTable("Sign-offs", columns, signed);
}
