// Taking back a wrong day of a series, or a wrong snapshot of a portfolio.

import { get, seriesPath, session, write } from "./api.js";
import { h } from "./dom.js";
import * as forms from "./forms.js";

const OF_A_SERIES = {
  title: "Withdraw a day",
  route: "observations",
  text: "The day's value is taken back, and the figures that rest on it are computed again. To correct a value instead, upload the right one.",
  latest: async (series) => (await get(seriesPath(series.name))).last_date,
};
const OF_A_PORTFOLIO = {
  title: "Withdraw holdings",
  route: "holdings",
  text: "The holdings of this date are taken back, and the ones before them stay in force.",
  // A portfolio with no holdings has no date to propose.
  latest: async (series) =>
    (await get(`${seriesPath(series.name)}/holdings`, { limit: 1 }).catch(() => null))?.snapshot_date,
};

export function withdrawButton(series) {
  if (!session.can("officer") || series.archived) return null;
  const { title, route, text, latest } = series.kind === "portfolio" ? OF_A_PORTFOLIO : OF_A_SERIES;
  return forms.opener(title, async () => {
    const [date, reason] = [
      h("input", { type: "date", required: true, value: await latest(series) }),
      forms.reasonInput(),
    ];
    const content = [
      h("p", `${text} What was reported stays on the record.`),
      forms.field("Date", date),
      forms.reasonField(reason),
    ];
    forms.dialog(`${title} of ${series.name}`, content, { withdraw: "Withdraw" }, async () => {
      const path = `${seriesPath(series.name)}/${route}/${date.value}`;
      const { withdrawn, warnings } = await write("DELETE", path, null, { reason: reason.value });
      return {
        done: `${date.value} ${withdrawn ? "is withdrawn" : "had been withdrawn already"}.`,
        warnings,
      };
    });
  });
}
