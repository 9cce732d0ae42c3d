// Add a model from the presets.

import { call, items, modelPath, seriesPath, session } from "./api.js";
import { fill, h } from "./dom.js";
import { RECOMMENDATION, RECOMMENDED_PRESET } from "./format.js";
import { NAME_INPUT, field, form, options, select } from "./forms.js";
import { loadingCard, note } from "./widgets.js";

export function modelStep(series, signal, written) {
  if (!session.can("officer")) return note("Adding a model needs a key with the role officer.");
  const { body, reload } = loadingCard("Model", signal, async () => {
    const [presets, models] = await Promise.all([
      items("v1/presets", {}, signal),
      items(`${seriesPath(series.name)}/models`, {}, signal),
    ]);
    return modelForm(series, presets, models, signal, written);
  });
  reload();
  return body;
}

function modelForm(series, presets, models, signal, written) {
  let names = models.map((model) => model.name);
  const existing = h("p");
  const name = h("input", NAME_INPUT);
  const { field: presetField, input: preset } = presetChoice(presets, names);
  // A portfolio's holdings are signed, so it has no short side.
  const side = select({ long: "Long", ...(series.kind !== "portfolio" && { short: "Short" }) });

  function suggest() {
    name.value = side.value === "short" ? `${preset.value}-short` : preset.value;
  }

  function listModels() {
    fill(
      existing,
      names.length
        ? `Models so far: ${names.join(", ")}.`
        : "No model yet. The first one gives the official charge, until a capital policy names another.",
    );
  }

  async function add() {
    const json = { preset: preset.value, side: side.value };
    const model = await call(modelPath(series.name, name.value), { method: "PUT", json, signal });
    names = [...new Set([...names, model.name])];
    listModels();
    written(model.job);
  }

  for (const input of [preset, side]) input.addEventListener("change", suggest);
  suggest();
  listModels();
  const fields = h("div.fields", presetField, field("Side", side), field("Model name", name));
  return form([existing, fields, h("button.primary", "Add the model")], add);
}

/** The recommended preset comes first, and then the API's default. It starts on the first that is not `taken`. */
export function presetChoice(presets, taken = []) {
  const isRecommended = (one) => one.name === RECOMMENDED_PRESET;
  const ordered = presets.toSorted((a, b) => isRecommended(b) - isRecommended(a) || b.default - a.default);
  const label = (one) => one.name + (isRecommended(one) ? " (recommended)" : one.default ? " (default)" : "");
  const input = h("select", { onchange: describe }, options(ordered.map((one) => [one.name, label(one)])));
  const description = h("span");
  function describe() {
    const chosen = presets.find((one) => one.name === input.value);
    fill(description, isRecommended(chosen) ? RECOMMENDATION : `${chosen.description}.`);
  }
  input.value = (ordered.find((one) => !taken.includes(one.name)) ?? ordered[0]).name;
  describe();
  return { input, field: field("Preset", input, description) };
}
