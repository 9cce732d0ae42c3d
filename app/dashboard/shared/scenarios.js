// Stress scenarios: listing, defining and removing them.

import { items, session, write } from "./api.js";
import { fill, h } from "./dom.js";
import { exact, some } from "./format.js";
import * as forms from "./forms.js";
import * as ui from "./widgets.js";

const scenarioPath = (name) => `v1/scenarios/${encodeURIComponent(name)}`;
/** The API takes a return as a fraction, and a page as a percentage. */
const isReturn = (series) => !["level", "yield", "pnl"].includes(series?.kind);
const asTyped = (series, shock) => Number((isReturn(series) ? 100 * shock : shock).toPrecision(12));
const unitName = (series) =>
  isReturn(series)
    ? "%"
    : ({ percent: "percentage points", bp: "basis points" }[series.unit] ?? "its own unit");
const canBeShocked = (series) => series.kind !== "portfolio";

export const newScenarioButton = () =>
  session.can("officer") && forms.opener("Define a scenario", () => scenarioDialog());

export async function scenariosSection(signal) {
  const [scenarios, { known }] = await Promise.all([
    items("v1/scenarios", {}, signal),
    forms.seriesChoices(signal),
  ]);
  function terms({ shocks, others, from, to }) {
    if (!shocks) return `Replays ${from} to ${to}`;
    const moves = Object.entries(shocks).map(([name, shock]) => {
      const series = known.get(name);
      return `${name} ${shock > 0 ? "+" : ""}${exact(asTyped(series, shock))}${isReturn(series) ? "" : " in "}${unitName(series)}`;
    });
    return ui.twoLines(some(moves), others === "implied" ? "The others follow" : "The others stand still");
  }
  const edit = (one) =>
    one.built_in
      ? h("small", "Built in")
      : session.can("officer") &&
        forms.opener("Change", () => scenarioDialog(one), "quiet", `scenario ${one.name}`);
  const columns = [
    ["Scenario", (one) => ui.twoLines(one.name, one.description), "text"],
    ["What happens", terms],
    [h("span.unseen", "Change"), edit, "action"],
  ];
  return ui.pagedTable(
    "Scenarios",
    columns,
    scenarios.toSorted((a, b) => a.built_in - b.built_in),
  );
}

function shockRow(choices, [name, shock] = []) {
  const label = h("span");
  const fit = (series) => fill(label, `Move, in ${unitName(series)}`);
  const series = choices.input(name, fit);
  const move = forms.numberInput({ required: true, value: name && asTyped(choices.known.get(name), shock) });
  fit(choices.known.get(name));
  function read() {
    const chosen = series.value.trim();
    return [chosen, move.valueAsNumber / (isReturn(choices.known.get(chosen)) ? 100 : 1)];
  }
  return { fields: [forms.field("Series", series), forms.field(label, move)], read };
}

async function scenarioDialog(scenario) {
  const choices = await forms.seriesChoices(undefined, canBeShocked);
  const name = h("input", { ...forms.NAME_INPUT, value: scenario?.name, readonly: Boolean(scenario) });
  const description = h("input", { maxlength: 2000, value: scenario?.description });
  const period = { from: forms.dateInput(scenario?.from), to: forms.dateInput(scenario?.to) };
  period.from.required = period.to.required = true;
  const others = forms.select({ zero: "Stand still", implied: "Follow, by regression on these" });
  others.value = scenario?.others ?? "zero";
  const shocks = forms.rowsEditor(
    "Shock",
    (seed) => shockRow(choices, seed),
    scenario?.shocks ? Object.entries(scenario.shocks) : [undefined],
  );
  const parts = {
    shocks: h(
      "fieldset.stack",
      shocks.list,
      ui.actions(shocks.more),
      forms.field("The other series", others),
    ),
    replay: h(
      "fieldset.fields",
      forms.field("From the close of", period.from),
      forms.field("To the close of", period.to),
    ),
  };
  const choose = (kind) =>
    Object.entries(parts).forEach(([own, part]) => (part.hidden = part.disabled = own !== kind));
  const first = scenario?.from ? "replay" : "shocks";
  choose(first);
  const content = [
    h("div.fields", forms.field("Name", name), forms.field("Description", description)),
    ui.actions(
      ui.segmented("Kind of scenario", { shocks: "Shocks", replay: "Replay a period" }, first, choose),
    ),
    Object.values(parts),
    choices.list,
  ];

  function definition() {
    if (parts.shocks.hidden) return forms.statedIn({ description, ...period });
    const moves = new Map(shocks.read());
    if (moves.size < shocks.read().length)
      throw new Error("A series is shocked twice. Remove one of its rows.");
    return { ...forms.statedIn({ description, others }), shocks: Object.fromEntries(moves) };
  }

  const buttons = { save: "Save the scenario", ...(scenario && { remove: "Remove it" }) };
  forms.dialog(
    scenario ? `The scenario ${scenario.name}` : "A new scenario",
    content,
    buttons,
    async (action) => {
      const removing = action === "remove";
      await write(removing ? "DELETE" : "PUT", scenarioPath(name.value), removing ? null : definition());
      return `The scenario is ${removing ? "removed" : "saved"}.`;
    },
  );
}
