// The inbox of alerts.

import {
  ALERT_KINDS,
  CAUSES,
  alertBadge,
  byUrgency,
  dueDate,
  reviewAllButton,
  reviewButtons,
} from "../shared/alert-reviews.js";
import { get, items, watchOverview } from "../shared/api.js";
import { h, refill } from "../shared/dom.js";
import { moment, number } from "../shared/format.js";
import { select } from "../shared/forms.js";
import { holdingName } from "../shared/instruments.js";
import { barScale } from "../shared/pictures.js";
import * as ui from "../shared/widgets.js";

const PAGE_ALERTS = 15;
const LOSERS_SHOWN = 5;
const DONE = { comment: "commented", close: "closed it", waive: "waived it" };

export async function page(signal, series = "") {
  const { stamp, alarm, checked } = ui.freshness();
  const view = { status: "open", kind: "", text: "" };
  const [list, together] = [h("div"), h("div")];
  const pages = ui.pager(PAGE_ALERTS, "alerts", draw);
  const bank = await get("v1/bank", {}, signal);
  let [alerts, today] = [[], null];

  function draw() {
    const shown = alerts.filter(
      (alert) =>
        (!view.kind || alert.kind === view.kind) &&
        ui.hasWords([alert.series, alert.date, alert.detail], view.text),
    );
    const nothing = alerts.length ? "No alert matches." : `No alert is ${view.status}.`;
    const some = pages.cut(shown).map((alert) => alertItem(alert, today));
    refill(together, reviewAllButton(shown));
    refill(list, some.length ? h("ul.inbox", some) : ui.empty(nothing));
  }

  function narrow(changes) {
    Object.assign(view, changes);
    pages.state.page = 0;
    "status" in changes ? inbox.reload() : draw();
  }

  const kinds = Object.fromEntries(Object.entries(ALERT_KINDS).map(([kind, [label]]) => [kind, label]));
  const inbox = ui.loadingCard(
    "Inbox",
    signal,
    async (loading) => {
      const found = await items("v1/alerts", { status: view.status, series }, loading);
      alerts = view.status === "open" ? found.sort(byUrgency(bank.portfolio)) : found.reverse();
      draw();
      return [list, pages.element];
    },
    together,
    ui.segmented("Status", { open: "Open", closed: "Closed" }, view.status, (status) => narrow({ status })),
    select(
      { "": "Every kind", ...kinds },
      { "aria-label": "Kind", onchange: ({ target }) => narrow({ kind: target.value }) },
    ),
    ui.searchBox("Search the alerts", "", (text) => narrow({ text })),
  );

  function changed(overview) {
    today = overview.today;
    return inbox.reload();
  }

  watchOverview({ series }, signal, { changed, checked });
  const subtitle = series
    ? ["Of ", ui.linkTo(series), " only. ", h("a", { href: "#/alerts" }, "Show every series' alerts")]
    : "What needs a person's review, the most urgent first.";
  return [ui.pageHeading("Alerts", subtitle, stamp), alarm, inbox.element];
}

function alertItem(alert, today) {
  return h(
    "li",
    h(
      "div.stack",
      h(
        "h3.labels",
        alertBadge(alert),
        ui.linkTo(alert.series),
        h("span.note", alert.date),
        dueDate(alert, today),
        alert.waived && ui.badge("info", "Waived"),
      ),
      h("p", alert.facts.holdings?.length ? alert.detail.split(" These holdings lost:")[0] : alert.detail),
      losers(alert.facts.holdings),
      alert.reviews.map((review) => reviewItem(alert, review)),
    ),
    ui.actions(reviewButtons(alert)),
  );
}

function losers(holdings) {
  if (!holdings?.length) return null;
  const shown = holdings.slice(0, LOSERS_SHOWN);
  const bar = barScale(
    shown.map((one) => one.loss_amount),
    ["adding"],
  );
  const line = (one) =>
    h(
      "tr",
      h("th.plain", { scope: "row" }, holdingName(one)),
      h("td.picture", bar(one.loss_amount)),
      h("td.number", number(one.loss_amount)),
    );
  return h(
    "div.bridge.losers",
    h("table", h("caption", "The holdings that lost most"), h("tbody", shown.map(line))),
  );
}

function reviewItem(alert, review) {
  const cause = alert.kind === "violation" ? CAUSES[review.cause] : review.cause;
  return h(
    "blockquote",
    h("small", `${review.actor} ${DONE[review.action]} at ${moment(review.recorded_at)}`),
    cause && h("p", h("strong", cause)),
    review.reference && h("p", `The supervisor's reference is ${review.reference}.`),
    review.comment && h("p", review.comment),
  );
}
