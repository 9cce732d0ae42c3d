// The controls that hold across the bank: limits, scenarios, curves, calendars, sign-offs, the audit log and its settings.

import { get, items, session, write } from "../shared/api.js";
import { auditSection } from "../shared/audit-log.js";
import { classificationFileButton, classificationsSection } from "../shared/classifications.js";
import { fill, h } from "../shared/dom.js";
import * as forms from "../shared/forms.js";
import { limitsTable, newLimitButton } from "../shared/limits.js";
import { newScenarioButton, scenariosSection } from "../shared/scenarios.js";
import { signOffsSection } from "../shared/sign-off.js";
import { calendarsSection, newCalendarButton } from "./calendars.js";
import { curvesSection } from "./curves.js";
import * as ui from "../shared/widgets.js";

const TABS = {
  limits: "Limits",
  scenarios: "Scenarios",
  curves: "Curves",
  classifications: "Classifications",
  calendars: "Calendars",
  "sign-offs": "Sign-offs",
  audit: "Audit log",
  bank: "Bank",
};

export function page(signal, tab) {
  const day = h("input", {
    type: "date",
    value: new Date().toISOString().slice(0, 10),
    "aria-label": "Day, in UTC",
    onchange: () => day.value && cards.audit.reload(),
  });
  const cards = {
    audit: ui.loadingCard(
      "One day's changes",
      signal,
      (loading) => auditSection({ from: day.value, to: day.value }, loading),
      day,
    ),
    limits: ui.loadingCard("Limits", signal, limitsSection, newLimitButton()),
    scenarios: ui.loadingCard("Stress scenarios", signal, scenariosSection, newScenarioButton()),
    curves: ui.loadingCard("Curves", signal, curvesSection),
    classifications: ui.loadingCard(
      "Classifications",
      signal,
      (loading) => classificationsSection({ held: true }, loading),
      classificationFileButton(),
    ),
    calendars: ui.loadingCard("The bank's own calendars", signal, calendarsSection, newCalendarButton()),
    "sign-offs": ui.loadingCard("Signed evenings", signal, signOffsSection),
    bank: ui.loadingCard(
      "The bank",
      signal,
      bankSection,
      session.can("admin") && forms.opener("Change", bankDialog),
    ),
  };
  const body = h("div");
  let current = Object.hasOwn(TABS, tab) ? tab : "limits";
  function show(name) {
    current = name;
    fill(body, cards[name].element);
    cards[name].reload();
  }
  show(current);
  addEventListener("written", () => cards[current].reload(), { signal });
  return [
    ui.pageHeading("Controls", "A capital policy is set on its series' page, under Capital."),
    ui.tabs("Controls", TABS, (name) => ui.address("controls", name), current, show),
    body,
  ];
}

async function limitsSection(signal) {
  const limits = await items("v1/limits", {}, signal);
  if (!limits.length) return ui.empty("No limit is set.");
  const list = h("div");
  function show(text) {
    const found = limits.filter((one) => ui.hasWords([one.series, one.name, one.status], text));
    fill(list, found.length ? limitsTable(found, { across: true }) : ui.empty("No limit matches."));
  }
  show("");
  return [limits.length > 10 && ui.actions(ui.searchBox("Search the limits", "", show)), list];
}

async function bankSection(signal) {
  const bank = await get("v1/bank", {}, signal);
  return [
    ui.facts([
      ["Name", bank.name ?? "Not set"],
      ["Top portfolio", bank.portfolio ? ui.linkTo(bank.portfolio) : "Not set"],
      ["Strict", bank.strict ? "Yes" : "No"],
    ]),
    ui.note(
      "The top portfolio's charge is the bank's. In a strict bank, a change that could alter the official record unseen needs an officer and a reason.",
    ),
  ];
}

async function bankDialog() {
  const [bank, choices] = await Promise.all([
    get("v1/bank"),
    forms.seriesChoices(undefined, (one) => one.kind === "portfolio"),
  ]);
  const name = h("input", { maxlength: 100, value: bank.name });
  const portfolio = h(
    "select",
    forms.options([["", "None"], ...[...choices.known.keys()].map((one) => [one, one])]),
  );
  portfolio.value = bank.portfolio ?? "";
  const [strict, reason] = [
    h("input", { type: "checkbox", checked: bank.strict }),
    h("input", { maxlength: 2000 }),
  ];
  const content = [
    h(
      "div.fields",
      forms.field("Name", name, "Heads the overview and the report."),
      forms.field("Top portfolio", portfolio),
    ),
    forms.checkbox("Strict: a guarded change needs an officer and a reason", strict),
    forms.reasonField(reason),
  ];
  forms.dialog("The bank", content, { save: "Save" }, async () => {
    const json = {
      name: name.value.trim() || null,
      portfolio: portfolio.value || null,
      strict: strict.checked,
    };
    await write("PUT", "v1/bank", json, { reason: reason.value });
    return "The bank's settings are saved.";
  });
}
