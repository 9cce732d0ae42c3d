// Numbers as text. One convention whatever the browser's language, so that 1,234 is never ambiguous.

export const ABSENT = "–";

const formatter = (options) => {
  const { format } = new Intl.NumberFormat("en-US", { signDisplay: "negative", ...options });
  return (value) => (value === null || value === undefined ? ABSENT : format(value));
};
const decimals = (count) => ({ minimumFractionDigits: count, maximumFractionDigits: count });

export const whole = formatter(decimals(0));
export const twoDecimals = formatter(decimals(2));
export const percent = formatter({ style: "percent", ...decimals(2) });
export const finePercent = formatter({ style: "percent", ...decimals(4) });
export const shortPercent = formatter({ style: "percent", maximumSignificantDigits: 6 });
export const signedPercent = formatter({ style: "percent", signDisplay: "exceptZero", ...decimals(1) });
export const share = formatter({ style: "percent", ...decimals(0) });
export const compact = formatter({ notation: "compact", maximumSignificantDigits: 5 });
export const exact = formatter({ maximumSignificantDigits: 15 });
export const sixDigits = formatter({
  maximumSignificantDigits: 6,
  maximumFractionDigits: 0,
  roundingPriority: "morePrecision",
});
const fourDigits = formatter({ minimumSignificantDigits: 4, maximumSignificantDigits: 4 });
export const threeDecimals = formatter(decimals(3));

export function number(value) {
  const size = Math.abs(value);
  return (size >= 1000 || size === 0 ? whole : size >= 1 ? twoDecimals : fourDigits)(value);
}

/** Writes the parts of a total no finer than the total, so that rounding noise shows as 0. */
export const partOf = (total) =>
  Math.abs(total) >= 1000 ? whole : Math.abs(total) >= 1 ? twoDecimals : number;

export const money = (value, currency) =>
  currency && value !== null ? `${number(value)} ${currency}` : number(value);
export const signed = (value, format = number) =>
  (value > 0 && /[1-9]/.test(format(value)) ? "+" : "") + format(value);
/** A time as the service recorded it, to the minute. */
export const moment = (time) => `${new Date(time).toISOString().slice(0, 16).replace("T", " ")} UTC`;
export const pValue = (value) => (value !== null && value < 0.001 ? "< 0.001" : threeDecimals(value));
export const count = (n, one, many = `${one}s`) => `${whole(n)} ${n === 1 ? one : many}`;
/** The first few names, and how many more there are. */
export const some = (names, most = 8) =>
  names.slice(0, most).join(", ") + (names.length > most ? ` and ${whole(names.length - most)} more` : "");
export const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

/** Whether a series' figures are money as they stand, with no position to multiply by. */
export const isAmount = (kind) => kind === "pnl" || kind === "portfolio";

/** How a series' VaR and losses are written: amounts and levels are in their own unit, never percentages. */
export function unitOf({ kind, currency }) {
  if (isAmount(kind) || kind === "level") {
    const name = isAmount(kind) && currency ? currency : "the series' own unit";
    return { isFraction: false, name, value: number, fine: sixDigits, tick: compact };
  }
  return {
    isFraction: true,
    name: "% of the position",
    value: percent,
    fine: finePercent,
    tick: shortPercent,
  };
}

/** A figure as its amount with the fraction second, or as the one of them that it has. */
export function stated(series, value, amount) {
  const unit = unitOf(series);
  if (amount === null) return [unit.value(value), unit.isFraction || value === null ? null : "own unit"];
  return [money(amount, series.currency), unit.isFraction ? unit.value(value) : null];
}

export const span = (series) =>
  series.observations
    ? `${count(series.observations, "day")}, ${series.first_date} to ${series.last_date}`
    : null;

export const REGIMES = { basel2: "Basel II", "basel2.5": "Basel 2.5" };
export const KINDS = {
  price: "Prices",
  log_return: "Log returns",
  simple_return: "Simple returns",
  pnl: "Profit and loss",
  yield: "Yields",
  level: "Levels",
  volatility: "Implied volatilities",
  portfolio: "Portfolio",
};
const { portfolio: _, ...ofMarkets } = KINDS;
export const MARKET_KINDS = ofMarkets;

/** What a series' values are, with all that turns them into money. */
export function meaningOf({ kind, unit, base, currency, duration }) {
  if (base) return `Exchange rate: ${currency} for one ${base}`;
  const what = currency && kind !== "volatility" ? `${KINDS[kind]} in ${currency}` : KINDS[kind];
  return [what, unit && `as ${unit}`, kind === "yield" && `duration ${exact(duration || 1)}`]
    .filter(Boolean)
    .join(", ");
}
export const MEASURES = {
  var: "VaR",
  es: "Expected shortfall",
  stressed_var: "Stressed VaR",
  charge: "Charge",
  frtb: "FRTB charge",
};
export const RISK_CLASSES = {
  interest_rate: "Interest rate",
  credit_spread: "Credit spread",
  equity: "Equity",
  fx: "Foreign exchange",
  commodity: "Commodity",
  unclassified: "Unclassified",
};
// These, the measures and the regimes are the words of app/labels.py.
export const LABELS = {
  var_term: "VaR term",
  stressed_term: "Stressed term",
  one_day_charge: "One-day charge",
  rwa: "Risk-weighted assets",
};

export const RECOMMENDED_PRESET = "robust";
// The figure is measured in docs/choosing-a-model.md.
export const RECOMMENDATION =
  "We recommend the preset robust. It leaves the green zone less often than gjr-evt, and costs about 3% more capital.";
