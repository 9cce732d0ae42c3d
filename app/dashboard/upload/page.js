// The upload page: choose or create a series, add a file, add a model.

import { call, get, items, seriesPath, session } from "../shared/api.js";
import { fill, h, latestOnly } from "../shared/dom.js";
import { KINDS, isAmount, meaningOf, money, span } from "../shared/format.js";
import { jobProgress } from "../shared/job.js";
import { inPageTerms } from "../shared/page-terms.js";
import {
  DURATION_HINT,
  HOLDINGS_HINT,
  UNITS,
  fileStep,
  parentOption,
  uploadHeading,
} from "../shared/upload-file.js";
import { modelStep } from "../shared/upload-model.js";
import * as forms from "../shared/forms.js";
import * as ui from "../shared/widgets.js";

const KIND_HINTS = {
  price: "Closing prices or index values, all above zero.",
  log_return: "Daily log returns.",
  simple_return: "Daily percentage changes.",
  pnl: "Daily profit and loss, already in money.",
  yield: "Interest rates; the return is minus duration times the change.",
  level: "Spreads, or prices that can be negative; the return is the difference.",
  volatility: "Implied volatilities, all above zero, which options are priced from.",
  portfolio: "Holdings of other series, netted in one currency.",
};

export async function page(signal, chosen) {
  let known = await items("v1/series", { archived: true }, signal);
  const picker = h("select", { onchange: () => choose(picker.value) });
  const [definition, file, model, progress] = [h("div"), h("div.body"), h("div.body"), h("div")];
  const [nextSeries, nextJob] = [latestOnly(signal), latestOnly(signal)];

  function choose(name) {
    const series = known.find((one) => one.name === name);
    const ofSeries = nextSeries();
    fill(
      picker,
      forms.options([
        ["", "A new series…"],
        ...known.map((one) => [one.name, one.archived ? `${one.name} (archived)` : one.name]),
      ]),
    );
    picker.value = series?.name ?? "";
    history.replaceState(null, "", series ? ui.uploadLink(series.name) : "#/upload");
    nextJob();
    fill(progress);
    showDefinition(series);
    const waiting = () => ui.note(series ? "Restore the series first." : "Choose or create a series first.");
    const active = series && !series.archived;
    const written = (job) => ofSeries.aborted || follow(series.name, job, ofSeries);
    fill(file, active ? fileSteps(series, ofSeries, written) : waiting());
    fill(model, active ? modelStep(series, ofSeries, written) : waiting());
  }

  function remember(series) {
    known = [...known.filter((one) => one.name !== series.name), series].sort((a, b) =>
      a.name < b.name ? -1 : 1,
    );
  }

  function showDefinition(series) {
    const saved = (stored) => {
      remember(stored);
      choose(stored.name);
      fill(progress, ui.warnings(stored.warnings ?? []));
      (file.querySelector("input") ?? picker).focus();
    };
    const form = definitionForm(series, signal, saved);
    const title = series?.archived ? "Restore it" : "Change the definition";
    fill(definition, series ? h("div.body", summary(series), ui.folded(title, form)) : form);
  }

  async function follow(name, job, ofSeries) {
    const watching = nextJob();
    const followed = job && jobProgress(job.id, watching);
    const outcome = h("div");
    fill(progress, ui.card("Forecasts", h("div.body", followed?.element, outcome)));
    if (job) progress.scrollIntoView({ block: "nearest" });
    try {
      const series = await get(seriesPath(name), {}, ofSeries);
      remember(series);
      showDefinition(series);
      await followed?.finished;
      const [row] = (await get("v1/overview", { series: name }, watching)).items;
      const lacking = row.attention.find((flag) => flag.kind === "no_charge");
      fill(
        outcome,
        lacking && ui.note(inPageTerms(lacking.message)),
        ui.linkButton(`Open ${name}`, ui.seriesLink(name), lacking ? "" : "primary"),
      );
    } catch (error) {
      if (!watching.aborted) fill(outcome, ui.failure(error));
    }
  }

  choose(chosen);
  const first = h("div.body", h("div.fields", forms.field("Series", picker)), definition);
  return [
    uploadHeading("upload"),
    h(
      "div.stack.steps",
      ui.card("1. Series", first),
      ui.card("2. File", file),
      ui.card("3. Model", model),
      progress,
    ),
  ];
}

function fileSteps(series, signal, written) {
  const step = (route, terms) =>
    fileStep({ path: `${seriesPath(series.name)}/${route}`, ...terms }, signal, (result) =>
      written(result.job),
    );
  if (series.kind !== "portfolio") {
    const hint =
      "A column of dates and a column of values. Downloads from most data vendors work as they are.";
    return step("observations", { label: "CSV or Excel file", hint });
  }
  const hint = "Optional. The columns date, and actual_pnl or hypothetical_pnl or both.";
  const holdings = ui.loadingCard("Holdings", signal, async () =>
    step("holdings", {
      label: "Holdings",
      hint: HOLDINGS_HINT,
      ofHoldings: true,
      more: await parentOption(signal),
    }),
  );
  holdings.reload();
  return [holdings.body, step("observations", { label: "The front office's P&L", hint })];
}

function summary(series) {
  return ui.facts([
    ["Values", meaningOf(series)],
    ["Opening position", series.position && money(series.position, series.currency)],
    ["Calendar", series.calendar],
    ["Stored", span(series) ?? "Nothing yet"],
  ]);
}

function definitionForm(series, signal, saved) {
  const inputs = {
    name: h("input", { ...forms.NAME_INPUT, readonly: Boolean(series) }),
    kind: forms.select(KINDS, { onchange: fitKind }),
    // No default: a wrong guess here would be a hundredfold error.
    unit: forms.select({ "": "Choose…", ...UNITS }, { required: true }),
    duration: h("input", { type: "number", step: "any", min: 0, placeholder: "1" }),
    position: h("input", { type: "number", step: "any", min: 0 }),
    currency: forms.currencyInput(),
    base: forms.currencyInput(),
    calendar: h("input", { value: "weekdays", required: true }),
    description: h("input", { maxlength: 2000 }),
  };
  for (const [name, input] of Object.entries(inputs)) if (series) input.value = series[name] ?? "";
  const [kindHint, reason] = [h("span"), h("input", { maxlength: 2000 })];
  const fields = h(
    "div.fields",
    forms.field("Name", inputs.name, "Letters, digits, dots and hyphens."),
    forms.field("The file holds", inputs.kind, kindHint),
    forms.field("Unit", inputs.unit, "How the file writes 1.2%."),
    forms.field("Modified duration", inputs.duration, DURATION_HINT),
    forms.field("Position", inputs.position, "Optional. Turns figures into amounts."),
    forms.field("Currency", inputs.currency, "Such as USD. Needed for the totals."),
    forms.field("Base currency", inputs.base, "Only for an exchange rate: EUR, if it is dollars for a euro."),
    forms.field(
      "Calendar",
      inputs.calendar,
      "weekdays, daily, a code such as NYSE, or one of the bank's own.",
    ),
    forms.field("Description", inputs.description),
    series && forms.reasonField(reason),
  );

  function fitKind() {
    const kind = inputs.kind.value;
    const applies = {
      unit: kind.endsWith("return") || kind === "yield" || kind === "volatility",
      duration: kind === "yield",
      base: kind === "price",
      position: !isAmount(kind) && kind !== "volatility",
    };
    for (const [name, shown] of Object.entries(applies)) forms.applies(inputs[name], shown);
    inputs.currency.required = kind === "portfolio";
    fill(kindHint, KIND_HINTS[kind]);
  }

  async function save() {
    const { name, ...json } = forms.statedIn(inputs);
    // The same request would redefine somebody else's series of that name.
    if (!series && (await items("v1/series", { archived: true }, signal)).some((one) => one.name === name)) {
      throw new Error(`A series named ${name} exists already. Choose it above, or give another name.`);
    }
    const stored = series && (await get(seriesPath(name), {}, signal));
    if (stored && Object.keys(inputs).some((field) => stored[field] !== series[field])) {
      throw new Error(`Somebody has changed ${name} since this page was opened. Reload it, and try again.`);
    }
    // Other figures may rest on a currency, so an officer's reason makes its change a correction.
    const restate =
      Boolean(
        session.can("officer") &&
        series?.currency &&
        json.currency !== series.currency &&
        reason.value.trim(),
      ) || null;
    saved(
      await call(seriesPath(name), { method: "PUT", json, query: { reason: reason.value, restate }, signal }),
    );
  }

  fitKind();
  return forms.form(
    [
      fields,
      h(
        "button.primary",
        series ? (series.archived ? "Restore the series" : "Save the definition") : "Create the series",
      ),
    ],
    save,
  );
}
