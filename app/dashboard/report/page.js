// The report page: choose a day, read the report here, print it or save it.

import { send } from "../shared/api.js";
import { fill, h } from "../shared/dom.js";
import { checkbox, field, form, select, valuesOf } from "../shared/forms.js";
import { actions, button, loading, pageHeading } from "../shared/widgets.js";

/** With an `evening`, which may be "latest", it shows that report at once. */
export function page(signal, series, evening, asSigned) {
  const today = new Date().toLocaleDateString("sv");
  const inputs = {
    as_of: h("input", { type: "date", max: today, value: evening !== "latest" && evening }),
    from: h("input", { type: "date", max: today }),
    series: h("input", { value: series, placeholder: "All" }),
    forecasts: select({ as_reported: "As reported", current: "Recomputed" }),
  };
  const signed = h("input", { type: "checkbox", checked: Boolean(asSigned) });
  const full = h("input", { type: "checkbox" });
  const [preview, status] = [h("div"), h("div")];
  const addresses = [];
  signal.addEventListener("abort", () => addresses.forEach((address) => URL.revokeObjectURL(address)));

  async function make(format) {
    fill(status, loading("Making the report…"));
    // A report for another day must not stay on show beneath this one's error.
    if (format === "html") fill(preview);
    try {
      const response = await send("v1/report", {
        query: { ...valuesOf(inputs), signed: signed.checked || null, full: full.checked || null, format },
        signal,
      });
      const href = URL.createObjectURL(await response.blob());
      addresses.push(href);
      const download = response.headers.get("Content-Disposition").match(/filename="(.+)"/)[1];
      if (format === "html") fill(preview, shown(href, download));
      else h("a", { href, download }).click();
    } finally {
      fill(status);
    }
  }

  const content = [
    h(
      "div.fields",
      field("Evening", inputs.as_of, "Empty: the latest."),
      field("Period from", inputs.from, "Empty: the last 250 days."),
      field("Series", inputs.series, "Names, separated by commas."),
      field("Forecasts", inputs.forecasts, "They differ only after a correction."),
    ),
    actions(
      checkbox("As it stood when it was signed off", signed),
      checkbox("With MR3 and MR4 of every desk", full),
    ),
    actions(
      h("button.primary", { value: "html" }, "Show the report"),
      h("button", { value: "xlsx" }, "Download for Excel"),
    ),
  ];
  const asking = form(content, (submitter) => make(submitter?.value ?? "html"));
  // A form can be submitted only once it is in the document.
  if (evening) setTimeout(() => asking.requestSubmit());
  return [
    pageHeading(
      "Daily report",
      "The bank's charge, desks, limits and violations, with the Pillar 3 tables MR3 and MR4, for any evening.",
    ),
    h("div.card", h("div.body", asking, status)),
    preview,
  ];
}

function shown(href, download) {
  const frame = h("iframe.report", {
    src: href,
    title: "The daily report",
    sandbox: "allow-same-origin allow-modals",
  });
  const ways = actions(
    button("Print", () => frame.contentWindow.print()),
    h("a.button", { href, download }, "Save the page"),
  );
  return h("section.card", { "aria-label": "Report" }, h("header", h("h2", "Printable report"), ways), frame);
}
