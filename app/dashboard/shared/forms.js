// Fields, forms and dialogs.

import { items } from "./api.js";
import { fill, h } from "./dom.js";
import { inPageTerms } from "./page-terms.js";
import { actions, button, failure, notice } from "./widgets.js";

let fields = 0;

export function field(label, control, hint) {
  control.id = `field-${++fields}`;
  if (hint) control.setAttribute("aria-describedby", `${control.id}-hint`);
  return h(
    "div.field",
    h("label", { for: control.id }, label),
    control,
    hint && h("small", { id: `${control.id}-hint` }, hint),
  );
}

export const options = (pairs) => pairs.map(([value, text]) => h("option", { value }, text));
/** `choices` maps values to labels. */
export const select = (choices, attributes = {}) => h("select", attributes, options(Object.entries(choices)));
export const valuesOf = (inputs) =>
  Object.fromEntries(Object.entries(inputs).map(([name, input]) => [name, input.value.trim()]));

/** A form whose `submit` runs once at a time, and whose failure is shown beneath it. */
export function form(content, submit) {
  const outcome = h("div");
  const onsubmit = async (event) => {
    event.preventDefault();
    if (element.hasAttribute("aria-busy")) return;
    element.setAttribute("aria-busy", "true");
    fill(outcome);
    try {
      await submit(event.submitter);
    } catch (error) {
      if (error.name !== "AbortError") fill(outcome, failure(error));
    }
    element.removeAttribute("aria-busy");
  };
  const element = h("form", { onsubmit }, content, outcome);
  return element;
}

export const NAME_INPUT = {
  required: true,
  pattern: "[A-Za-z0-9][A-Za-z0-9._\\-]{0,99}",
  title: "Letters, digits, dots, hyphens and underscores, starting with a letter or digit",
  autocomplete: "off",
};

export const numberInput = (attributes) => h("input", { type: "number", step: "any", ...attributes });
export const currencyInput = (attributes) =>
  h("input", {
    pattern: "[A-Z]{3}",
    maxlength: 3,
    title: "A three-letter code, such as USD",
    oninput: ({ target }) => (target.value = target.value.toUpperCase()),
    ...attributes,
  });
export const dateInput = (value) => h("input", { type: "date", value });
export const textArea = (attributes) => h("textarea", { rows: 3, maxlength: 2000, ...attributes });
export const reasonInput = () => h("input", { required: true, pattern: ".*\\S.*", maxlength: 2000 });
export const reasonField = (input) => field("Reason", input, "Kept in the audit log.");
export const checkbox = (label, input) => h("label.check", input, label);

/** The inputs that are filled in and enabled, as the API takes them. */
export function statedIn(inputs) {
  const typed = (input) =>
    input.type === "checkbox"
      ? input.checked
      : input.type === "number"
        ? input.valueAsNumber
        : input.value.trim();
  const filled = Object.entries(inputs).filter(([, input]) => !input.disabled && input.value.trim() !== "");
  return Object.fromEntries(filled.map(([name, input]) => [name, typed(input)]));
}

/** Hides a field, and leaves it out of its form's checks and values. */
export function applies(input, shown) {
  input.disabled = input.closest(".field, .check").hidden = !shown;
}

/** The stored series by name, and inputs that suggest them and accept no other. */
export async function seriesChoices(signal, wanted = () => true) {
  const all = await items("v1/series", {}, signal);
  const known = new Map(all.filter(wanted).map((one) => [one.name, one]));
  const names = [...known.values()].map((one) => h("option", { value: one.name }, one.description));
  const list = h("datalist", { id: `choices-${++fields}` }, names);
  function input(value, chosen = () => {}) {
    const element = h("input", { list: list.id, required: true, autocomplete: "off", value });
    element.addEventListener("input", () => {
      const series = known.get(element.value.trim());
      element.setCustomValidity(series ? "" : "Choose a series from the list.");
      chosen(series);
    });
    return element;
  }
  return { all, known, list, input };
}

/** Rows that can be added and removed. `make(first)` gives {fields, read}, and `first` seeds a row. */
export function rowsEditor(noun, make, seeds, least = 1) {
  const [rows, list] = [new Map(), h("div.rows")];
  const fit = () => rows.forEach((_, row) => (row.lastChild.hidden = rows.size <= least));
  function add(seed) {
    const { fields: content, read } = make(seed);
    const remove = () => {
      rows.delete(row);
      row.remove();
      fit();
      more.focus();
    };
    const row = h(
      "div.row",
      { role: "group", "aria-label": noun },
      content,
      button("Remove", remove, "quiet"),
    );
    rows.set(row, read);
    list.append(row);
    fit();
    return row;
  }
  const addAndFocus = (seed) => add(seed).querySelector("input").focus();
  const more = button(`Add a ${noun.toLowerCase()}`, () => addAndFocus());
  seeds.forEach((seed) => add(seed));
  return { list, more, add: addAndFocus, read: () => [...rows.values()].map((read) => read()) };
}

/** Tells of something done, to the eye and to a screen reader. */
export function announce(text) {
  const region = document.getElementById("announcement");
  const message = notice("good", text);
  fill(region, message);
  setTimeout(() => message.remove(), 6000);
}

/**
 * A form over the page. `buttons` maps values to labels, and `submit(value)` answers what to announce,
 * or {warnings} that must be read before it closes.
 */
export function dialog(title, content, buttons, submit) {
  const [opener, open] = [document.activeElement, new AbortController()];
  const close = () => element.close();
  const ways = Object.entries(buttons).map(([value, text], index) =>
    h(index ? "button" : "button.primary", { value }, text),
  );
  const body = form([content, actions(ways, button("Cancel", close, "quiet"))], async (submitter) => {
    const outcome = await submit((submitter ?? ways[0]).value);
    const { done = outcome, warnings = [] } = outcome;
    if (warnings.some(Boolean)) {
      const finish = button("Close", close, "primary");
      const told = warnings.map((warning) => warning && notice("warning", inPageTerms(warning)));
      body.replaceWith(
        h("div.stack", h("div.stack", { role: "alert" }, h("p", done), told), actions(finish)),
      );
      return finish.focus();
    }
    close();
    announce(done);
  });
  function onclose() {
    open.abort();
    element.remove();
    // What opened it may have been drawn anew, or be gone.
    const twin =
      opener.dataset.key && document.querySelector(`[data-key="${CSS.escape(opener.dataset.key)}"]`);
    (opener.isConnected ? opener : twin || document.getElementById("page")).focus({ preventScroll: true });
  }
  const element = h("dialog", { "aria-label": title, onclose }, h("h2", title), body);
  for (const leaving of ["hashchange", "keyrefused"])
    addEventListener(leaving, close, { signal: open.signal });
  document.body.append(element);
  element.showModal();
}

/** A button whose dialog needs something loaded first. */
export function opener(text, open, look = "", key = text) {
  const element = button(
    text,
    () =>
      Promise.resolve()
        .then(open)
        .catch((error) => fill(document.getElementById("announcement"), failure(error))),
    look,
  );
  element.dataset.key = key;
  return element;
}
