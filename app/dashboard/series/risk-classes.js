// A portfolio's VaR where only the series of one risk class move.

import { get } from "../shared/api.js";
import { h } from "../shared/dom.js";
import { ABSENT, MEASURES, RISK_CLASSES, partOf } from "../shared/format.js";
import * as ui from "../shared/widgets.js";

export async function riskClassesSection({ path }, signal) {
  const found = await get(`${path}/risk-classes`, {}, signal);
  if (!found.items.length) return ui.empty(found.note ?? "The portfolio holds nothing that moves.");
  const written = partOf(found.var_amount);
  const rows = [
    ...found.items.map((row) => ({ ...row, name: RISK_CLASSES[row.risk_class] })),
    { name: "Diversification", var_amount: -found.diversification_amount },
    { ...found, name: h("strong", "The portfolio"), series: null },
  ];
  const amount = (field) => (row) => ((row[field] ?? null) === null ? ABSENT : written(row[field]));
  const columns = [
    [found.currency, (row) => row.name, "plain"],
    ["Series", (row) => row.series ?? ABSENT, "number"],
    [MEASURES.var, amount("var_amount"), "number"],
    [MEASURES.es, amount("es_amount"), "number"],
    [MEASURES.stressed_var, amount("stressed_var_amount"), "number"],
  ];
  return [
    ui.staleNotice(found.stale),
    ui.table("VaR by risk class", columns, rows),
    ui.note(`For one day at 99%, by ${found.model}, on the evening of ${found.as_of}. `, found.note),
  ];
}
