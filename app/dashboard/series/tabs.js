// The tabs of a series' page, and the cards on each. A card loads when its tab is shown.

import { get, session } from "../shared/api.js";
import { auditSection } from "../shared/audit-log.js";
import { daysBefore } from "../shared/axes.js";
import { changeSection, hasChange } from "../shared/change.js";
import { h } from "../shared/dom.js";
import { unitOf } from "../shared/format.js";
import { limitsTable, newLimitButton } from "../shared/limits.js";
import { attributionSection } from "./portfolio-attribution.js";
import { contributionsSection, holdingsSection, stressSection } from "./portfolio-risk.js";
import { sensitivitiesSection } from "./portfolio-sensitivities.js";
import { worstDaysSection } from "./portfolio-worst-days.js";
import { whatIfSection } from "./portfolio-what-if.js";
import { newScenarioButton } from "../shared/scenarios.js";
import { backtestSection, comparisonSection } from "./backtest.js";
import { arithmeticSection, chargeHistorySection } from "./charge.js";

import { classificationFileButton, classificationsSection } from "../shared/classifications.js";
import { frtbSection } from "./frtb.js";
import { frtbButtons, frtbPolicySection } from "./frtb-policy.js";
import { riskClassesSection } from "./risk-classes.js";
import { simulationCard } from "./mcrr.js";
import { policyButton, policySection } from "./policy.js";
import { resultsSection } from "./results.js";
import { fitSection, returnsSection } from "./tails.js";
import { valuesSection } from "./values.js";
import { withdrawButton } from "../shared/withdrawals.js";
import * as ui from "../shared/widgets.js";

const RANGES = { year: "1 year", five: "5 years", all: "All" };
const RANGE_DAYS = { year: 365, five: 1826 };

const hasModel = ({ models }) => models.length > 0;
const canBeHeld = ({ series }) => series.kind !== "volatility";
const isPortfolio = ({ series }) => series.kind === "portfolio";

/** `cards(make, subject)` gives rows of one or two cards. `ofModel` tabs have the model picker. */
export const TABS = {
  summary: {
    title: "Summary",
    applies: hasModel,
    ofModel: true,
    cards: (make, subject) => [
      isPortfolio(subject) && make.forecast("Where the risk is", contributionsSection, splitBy(make)),
      hasChange(subject.row) && [
        make.plain("What changed", ({ row }, signal) => changeSection(row, signal)),
        limitsCard(make, subject),
      ],
      make.forecast("Daily results against VaR", resultsSection, make.range()),
      !hasChange(subject.row) &&
        (subject.row.latest?.var_amount ?? null) !== null &&
        limitsCard(make, subject),
    ],
  },
  holdings: {
    title: "Holdings",
    applies: isPortfolio,
    cards: (make, { series }) => [make.plain("Holdings", holdingsSection, () => withdrawButton(series))],
  },
  sensitivities: {
    title: "Sensitivities",
    applies: isPortfolio,
    cards: (make) => [make.plain("Sensitivities", sensitivitiesSection)],
  },
  "worst-days": {
    title: "Worst days",
    applies: (subject) => isPortfolio(subject) && hasModel(subject),
    ofModel: true,
    cards: (make) => [make.forecast("The worst days", worstDaysSection, splitBy(make))],
  },
  "what-if": {
    title: "What if",
    applies: (subject) => isPortfolio(subject) && hasModel(subject),
    ofModel: true,
    cards: (make, subject) => [
      make.once("What if", (signal) => whatIfSection(subject, subject.proposed, signal)),
    ],
  },
  stress: {
    title: "Stress",
    applies: isPortfolio,
    cards: (make) => [make.plain("Stress results", stressSection, () => newScenarioButton())],
  },
  backtests: {
    title: "Backtests",
    applies: hasModel,
    ofModel: true,
    cards: (make, subject) => [
      make.judged(
        "Backtests",
        backtestSection,
        make.choice("backtest", "Backtest period", { recent: "Last 250 days", all: "Whole history" }),
      ),
      isPortfolio(subject) && make.plain("P&L attribution", attributionSection),
    ],
  },
  capital: {
    title: "Capital",
    applies: hasModel,
    ofModel: true,
    cards: (make, subject) => [
      [
        make.forecast("Charge over time", chargeHistorySection, make.range()),
        make.forecast("How the charge is made up", arithmeticSection),
      ],
      make.plain("Capital policy", policySection, () => policyButton("Change the policy", subject)),
    ],
  },
  "risk-classes": {
    title: "Risk classes",
    applies: (subject) => isPortfolio(subject) && hasModel(subject),
    ofModel: true,
    cards: (make) => [
      make.forecast("VaR by risk class", riskClassesSection),
      make.plain(
        "Classifications",
        ({ series }, signal) => classificationsSection({ portfolio: series.name }, signal),
        classificationFileButton,
      ),
    ],
  },
  frtb: {
    title: "FRTB",
    applies: (subject) => isPortfolio(subject) && hasModel(subject),
    cards: (make, subject) => [
      make.plain("The two charges", frtbSection),
      make.plain("FRTB policy", frtbPolicySection, () => frtbButtons(subject)),
    ],
  },
  models: {
    title: "Models",
    applies: hasModel,
    ofModel: true,
    cards: (make, subject) => [
      make.judged("Model comparison", comparisonSection, () => addModelLink(subject)),
      make.forecast("The latest fit", fitSection),
    ],
  },
  values: {
    title: "Values",
    applies: ({ series }) => series.observations > 0,
    cards: (make, subject) => [
      make.plain("Values", valuesSection, (reload) => [
        make.range()(reload),
        !isPortfolio(subject) && withdrawButton(subject.series),
      ]),
      subject.series.observations > 2 && make.plain("The tail of the returns", returnsSection),
      subject.series.observations > 2 &&
        canBeHeld(subject) &&
        make.fixed((signal) => simulationCard(subject, signal)),
    ],
  },
  history: {
    title: "History",
    applies: () => true,
    cards: (make) => [
      make.plain("History of changes", ({ series }, signal) => auditSection({ series: series.name }, signal)),
    ],
  },
};

const splitBy = (make) =>
  make.choice("by", "Split by", { member: "Direct holdings", series: "Looked through" });

const addModelLink = ({ series }) =>
  session.can("officer") && !series.archived && ui.linkButton("Add a model", ui.uploadLink(series.name));

function limitsCard(make, { series }) {
  const section = async ({ row }) =>
    row.limits.length ? limitsTable(row.limits) : ui.empty("No limit is set.");
  return make.plain("Limits", section, () => !series.archived && newLimitButton(series.name));
}

/** A tab's content, and a function that loads it again. Sections read `subject` each time they load. */
export function tabContent(name, subject, signal) {
  const now = () => ({
    ...subject,
    unit: unitOf(subject.series),
    from:
      RANGE_DAYS[subject.range] &&
      subject.series.last_date &&
      daysBefore(subject.series.last_date, RANGE_DAYS[subject.range]),
  });
  // Asks first whether the model has what a section needs, since asking the section's own route would be refused.
  const needing = (judged, section) => async (asked, loading) => {
    const [first] = (await get(`${asked.path}/forecasts`, { limit: 1 }, loading)).items;
    if (!first) return ui.empty(noForecast(asked));
    if (judged && first.loss === null)
      return ui.empty("No forecast has met its result yet. Upload the next day's.");
    return section({ ...asked, first }, loading);
  };
  /** `control(reload)` gives what stands in the card's header. */
  function plain(title, section, control) {
    const card = ui.loadingCard(
      title,
      signal,
      (loading) => section(now(), loading),
      control?.(() => card.reload()),
    );
    return card;
  }
  const choice = (field, label, choices) => (reload) =>
    ui.segmented(label, choices, subject[field], (value) => {
      subject[field] = value;
      reload();
    });
  const make = {
    plain,
    choice,
    range: () => choice("range", "Period", RANGES),
    forecast: (title, section, control) => plain(title, needing(false, section), control),
    judged: (title, section, control) => plain(title, needing(true, section), control),
    // Forms, which new figures must not empty.
    fixed: (create) => ({ element: create(signal), reload() {} }),
    once(title, load) {
      const { element, reload } = ui.loadingCard(title, signal, load);
      reload();
      return { element, reload() {} };
    },
  };
  const rows = TABS[name].cards(make, subject).filter(Boolean);
  const layout = (row) =>
    row.length === 2
      ? h(
          "div.pair",
          row.map((card) => card.element),
        )
      : row.element;
  return { content: rows.map(layout), reload: () => rows.flat().forEach((card) => card.reload()) };
}

function noForecast({ model, row }) {
  return (
    model.note ??
    (row.job
      ? "Its forecasts are being computed, and will appear here."
      : "This model has no forecast yet. Upload more days.")
  );
}
