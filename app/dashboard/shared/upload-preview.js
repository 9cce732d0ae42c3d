// The way in of any file: a dry run first, and then exactly the bytes and the options that were previewed.

import { call } from "./api.js";
import { h, latestOnly } from "./dom.js";
import * as forms from "./forms.js";
import { inFormTerms, refusal } from "./upload-refusals.js";
import * as ui from "./widgets.js";

const REFUSALS = [409, 422];

/**
 * `request()` reads the files, and gives the {path, body, query} to post. `view(answer, step)` draws the dry run,
 * and `show(...content)` puts that on the page. `stored(answer, step)` hears of the write itself.
 */
export function previewer({ inputs, request, view, show, stored, reword, amend = () => {} }, signal) {
  const nextSignal = latestOnly(signal);

  function setOption(name, value) {
    inputs[name].value = value;
    return preview();
  }

  /** `consent` is what the user has allowed for this very reading: unusual values, a restatement or a guarded write. */
  async function preview(consent = {}) {
    const during = nextSignal();
    function refuse(error) {
      if (during.aborted) return;
      amend(error.document ?? {});
      const allow = (more) => preview({ ...consent, ...more });
      show(refusal(error, { inputs, setOption, allow, reword }));
    }
    show(ui.loading("Reading…"));
    try {
      const { path, body, query } = await request();
      const post = (more, until) =>
        call(path, { method: "POST", body, query: { ...query, ...consent, ...more }, signal: until });
      const step = {
        query,
        consent,
        setOption,
        isCurrent: () => !during.aborted,
        warnings: (texts) => ui.warnings(texts, (text) => inFormTerms(text, inputs)),
        storeForm: (label, beside) => forms.form(ui.actions(h("button.primary", label), beside), store),
      };
      async function store() {
        try {
          await stored(await post({}, signal), step);
          dispatchEvent(new Event("written"));
        } catch (error) {
          // Somebody else may have written since the dry run.
          if (!REFUSALS.includes(error.document?.status)) throw error;
          refuse(error);
        }
      }
      const answer = await post({ dry_run: true }, during);
      if (!during.aborted) show(view(answer, step));
    } catch (error) {
      refuse(error);
    }
  }

  /** What was shown must not be stored once a file or an option has changed. */
  function withdraw(...instead) {
    nextSignal();
    show(...instead);
  }

  return { preview, withdraw };
}
