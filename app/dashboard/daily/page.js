// An evening's two files for the whole bank.

import { fill, h } from "../shared/dom.js";
import { HOLDINGS_HINT, fileStep, uploadHeading } from "../shared/upload-file.js";
import * as ui from "../shared/widgets.js";

// Holdings come first: the prices then close the evening on the right ones, in one pass.
const FILES = [
  {
    label: "Holdings",
    path: "v1/holdings",
    ofHoldings: true,
    hint: `${HOLDINGS_HINT} A column portfolio says whose they are.`,
  },
  { label: "Prices", path: "v1/observations", hint: "A column of dates, and a column for each series." },
];

export function page(signal) {
  const next = h("div");
  const written = () => fill(next, ui.linkButton("Go to the overview", "#/"));
  const step = (file, index) =>
    ui.card(
      `${index + 1}. ${file.label}`,
      h("div.body", fileStep({ ...file, label: `The file of ${file.label.toLowerCase()}` }, signal, written)),
    );
  return [uploadHeading("daily"), h("div.stack.steps", FILES.map(step), next)];
}
