// The page of a series or a portfolio: its official figures, what needs attention, and then its tabs.

import { get, items, modelPath, seriesPath, session, watchOverview, write } from "../shared/api.js";
import { hasChange } from "../shared/change.js";
import { fill, h, latestOnly, refill } from "../shared/dom.js";
import { TREND_EVENINGS, officialTiles } from "../shared/figures.js";
import { count, meaningOf, some, span } from "../shared/format.js";
import { currencyDialog, endDialog, separateDialog } from "../shared/amendments.js";
import * as forms from "../shared/forms.js";
import { jobProgress } from "../shared/job.js";
import { inPageTerms } from "../shared/page-terms.js";
import { policyButton } from "./policy.js";
import { TABS, tabContent } from "./tabs.js";
import * as ui from "../shared/widgets.js";

export async function page(signal, name, tab, proposed) {
  const series = await get(seriesPath(name), {}, signal);
  const subject = { series, proposed, range: "year", backtest: "recent", by: "member" };
  const { stamp, alarm, checked } = ui.freshness();
  const [summary, subtitle, progress] = [h("div.stack", ui.loading()), h("span"), h("div")];
  const [navigation, remark, body] = [h("div"), h("div"), h("div.stack")];
  const picker = h("select", { onchange: () => choose(picker.value).reload() });
  const modelField = forms.field("Model", picker);
  const report = ui.linkButton("Report", ui.address("report", name, "latest"));
  const nextTab = latestOnly(signal);
  let [followed, layout, shown] = [null, null, null];
  modelField.hidden = report.hidden = true;

  const amendments = h("span.actions");

  function choose(model) {
    subject.model = subject.models.find((one) => one.name === model);
    subject.official = model === subject.row.latest?.model;
    subject.path = modelPath(name, model);
    fitToolbar();
    return shown;
  }

  function fitToolbar() {
    const { model, models, row } = subject;
    modelField.hidden = !TABS[tab]?.ofModel || models.length < 2;
    const other = !modelField.hidden && row.latest && !subject.official;
    const text =
      other && `This tab shows the model ${model.name}. The official model is ${row.latest.model}.`;
    refill(
      remark,
      other &&
        ui.notice(
          "info",
          h("span", text),
          policyButton("Make it official", subject, () => model.name),
        ),
    );
  }

  function showTab(wanted) {
    tab = wanted;
    shown = tabContent(tab, subject, nextTab());
    fill(body, shown.content);
    fitToolbar();
    shown.reload();
  }

  function showTabs() {
    const titles = Object.fromEntries(
      Object.entries(TABS)
        .filter(([, one]) => one.applies(subject))
        .map(([key, one]) => [key, one.title]),
    );
    const wanted = JSON.stringify([titles, hasChange(subject.row), Boolean(subject.row.latest)]);
    if (wanted === layout) return shown.reload();
    layout = wanted;
    const current = Object.hasOwn(titles, tab) ? tab : Object.keys(titles)[0];
    fill(
      navigation,
      ui.tabs("Parts of this page", titles, (key) => ui.seriesLink(name, key), current, showTab),
    );
    showTab(current);
  }

  async function changed({ items: [row] }) {
    const [stored, models, [desk]] = await Promise.all([
      get(seriesPath(name), {}, signal),
      items(`${seriesPath(name)}/models`, { archived: true }, signal),
      items("v1/desks", { series: name, trend: TREND_EVENINGS }, signal),
    ]);
    const official = row.latest?.model;
    const before = subject.official ? null : subject.model?.name;
    Object.assign(subject, {
      series: stored,
      row,
      models: models.filter((one) => !one.archived || one.name === official),
    });
    // A series that portfolios only read is in no list of the bank's, and lacks no model.
    const isMarketData = !desk && !stored.archived;
    const flags = row.attention.filter((flag) => !isMarketData || flag.kind !== "no_charge");
    // A backfill moves the figures at every poll. The tabs wait for its end.
    const backfilling = row.job !== null && row.job === followed;
    report.hidden = !row.latest;
    fill(subtitle, about(stored, desk));
    refill(amendments, amendmentsOf(stored));
    refill(
      summary,
      row.latest && officialTiles(row, desk?.trend),
      attention(row, flags),
      waiting(stored),
      !isMarketData && nextStep(subject),
    );
    if (row.job !== followed) fill(progress, row.job && jobProgress(row.job, signal).element);
    followed = row.job;
    if (backfilling) return;
    const names = subject.models.map((one) => one.name);
    fill(picker, forms.options(names.map((one) => [one, one === official ? `${one} (official)` : one])));
    if (names.length)
      choose((picker.value = [before, official].find((one) => names.includes(one)) ?? names[0]));
    showTabs();
  }

  watchOverview({ series: name }, signal, { changed, checked });
  const actions = [
    stamp,
    report,
    amendments,
    session.can("feeder") && !series.archived && ui.linkButton("Add data", ui.uploadLink(name)),
  ];
  const toolbar = h("div.toolbar", navigation, modelField);
  return [ui.pageHeading(name, subtitle, actions), alarm, summary, progress, toolbar, remark, body];
}

function about(series, desk) {
  const parts = [
    series.description,
    meaningOf(series),
    desk?.parent && ["part of ", ui.linkTo(desk.parent)],
    span(series) ?? "no data",
    series.end_date && `ends on ${series.end_date}`,
    series.separate && "separate from the bank",
    series.archived && "archived",
  ];
  return parts.filter(Boolean).map((part, index) => [index ? " · " : "", part]);
}

function amendmentsOf(series) {
  const offer = (role, text, open) =>
    session.can(role) && !series.archived && forms.opener(text, open, "quiet");
  if (series.kind === "portfolio")
    return (
      series.separate && offer("officer", "Expect it in the bank", () => separateDialog(series.name, false))
    );
  return [
    offer("feeder", "End date", () => endDialog(series.name)),
    series.currency && !series.base && offer("officer", "Correct the currency", () => currencyDialog(series)),
  ];
}

function attention(row, flags) {
  const item = (flag) => h("li", ui.flagBadge(flag), h("span", inPageTerms(flag.message)));
  const alerts =
    row.open_alerts > 0 &&
    h("a", { href: ui.address("alerts", row.series) }, `See ${count(row.open_alerts, "open alert")}`);
  return (
    (flags.length > 0 || alerts) &&
    h("ul.attention", { "aria-label": "Needs attention" }, flags.map(item), alerts && h("li", alerts))
  );
}

function waiting(series) {
  const late = series.waiting_for;
  if (!late.length) return null;
  const text = `The next evening waits for ${some(late)}.`;
  function goOn() {
    const inputs = {
      date: h("input", { type: "date", required: true }),
      reason: h("input", { required: true, maxlength: 2000 }),
      cascade: h("input", { type: "checkbox" }),
    };
    const content = [
      h("p", "The last value of each late series stands in, and the forecast's note says so."),
      forms.field("Go on to the evening of", inputs.date),
      forms.checkbox("The portfolios above go on too", inputs.cascade),
      forms.reasonField(inputs.reason),
    ];
    forms.dialog("Go on without them", content, { close: "Close the evening" }, async () => {
      await write("POST", `${seriesPath(series.name)}/close`, forms.statedIn(inputs));
      return "The evening is closed.";
    });
  }
  return ui.notice(
    "warning",
    h("span", text),
    session.can("officer") && forms.opener("Go on without them", goOn),
  );
}

function nextStep({ series, models }) {
  if (series.archived || (series.observations && models.length)) return null;
  const first = series.kind === "portfolio" ? "this portfolio's holdings" : "this series' history";
  const [text, role, action] = series.observations
    ? ["Add a model to get a VaR and a charge.", "officer", "Add a model"]
    : [`Upload ${first} to begin.`, "feeder", "Upload a file"];
  const link = session.can(role) && ui.linkButton(action, ui.uploadLink(series.name), "primary");
  return ui.emptyCard(link ? text : `${text} That needs a key with the role ${role}.`, link);
}
