// What keeps an evening from being complete, with the remedies that a page can offer.

import { closeDialog, endDialog, separateDialog } from "./amendments.js";
import { session } from "./api.js";
import { h } from "./dom.js";
import { count, some } from "./format.js";
import * as forms from "./forms.js";
import { inPageTerms } from "./page-terms.js";
import * as ui from "./widgets.js";

const CRITICAL = ["job_failed", "suspect_data"];
const MOST_LISTED = 50;

/** Nothing for an evening that is complete. With `remedies`, each finding has its buttons. */
export function findingsNotice(evening, { shown = 2, remedies = false } = {}) {
  if (evening.status === "complete") return null;
  const { date, findings, computing } = evening;
  const item = (finding) =>
    h(
      "li",
      h(
        "p.labels",
        ui.badge(CRITICAL.includes(finding.kind) ? "critical" : "warning", finding.label),
        finding.series && h("strong", remedies ? ui.linkTo(finding.series) : finding.series),
      ),
      h("small", inPageTerms(finding.detail)),
      remedies && ui.actions(remediesOf(finding, date)),
    );
  const rest = findings.slice(shown);
  const unlisted = rest.length - MOST_LISTED;
  const state = evening.status === "computing" ? "is still being computed" : "is incomplete";
  return h(
    "div.findings",
    { role: "group", "aria-label": "Findings" },
    h("p", h("strong", `The evening${date ? ` of ${date}` : ""} ${state}.`)),
    computing.length > 0 && h("small", `Jobs are under way for ${some(computing, 3)}.`),
    findings.length > 0 && h("ul", findings.slice(0, shown).map(item)),
    rest.length > 0 &&
      ui.folded(
        count(rest.length, "more finding"),
        h("ul", rest.slice(0, MOST_LISTED).map(item)),
        unlisted > 0 && h("small", `The next ${count(unlisted, "finding")} will show once these are mended.`),
      ),
  );
}

function remediesOf({ kind, series, portfolios }, date) {
  const offer = (role, text, open) => session.can(role) && forms.opener(text, open, "", `${text} ${series}`);
  if (kind === "suspect_data") return ui.linkButton("See the alert", ui.address("alerts", series));
  const upload =
    session.can("feeder") && ui.linkButton("Upload", series ? ui.uploadLink(series) : "#/upload");
  if (kind === "outside_bank")
    return offer("officer", "Mark as separate", () => separateDialog(series, true));
  if (kind !== "late_price") return upload;
  return [
    upload,
    portfolios.length > 0 && offer("officer", "Close without it", () => closeDialog(series, date)),
    offer("feeder", "Give an end date", () => endDialog(series)),
  ];
}
