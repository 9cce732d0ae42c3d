// Instruments in words, and the order of a curve's tenors.

import { exact, shortPercent } from "./format.js";
import { linkTo } from "./widgets.js";

export const TYPES = {
  bond: "Bond",
  swap: "Swap",
  option: "Option",
  future: "Future",
  fx_forward: "FX forward",
  cash: "Cash",
  cash_flows: "Cash flows",
  sensitivities: "Sensitivities",
};
export const FREQUENCIES = {
  1: "yearly",
  2: "twice a year",
  3: "every four months",
  4: "quarterly",
  6: "every two months",
  12: "monthly",
};

/** An instrument has no page, and its id may be the name of an unrelated series. */
export const holdingName = ({ series, type }) => (type ? series : linkTo(series));

const coupon = (terms) => `${shortPercent(terms.coupon)} ${FREQUENCIES[terms.frequency]}`;
const side = ({ amount, currency }) => `${exact(amount)} ${currency}`;
const listed = (rows, noun) => `${rows.length} ${noun}${rows.length === 1 ? "" : "s"}`;
const WORDS = {
  bond: (terms) => [
    `${coupon(terms)} to ${terms.maturity}`,
    terms.price && `priced at ${exact(terms.price)}`,
  ],
  swap: (terms, quantity) => [
    `${quantity < 0 ? "pays" : "receives"} ${coupon(terms)}`,
    `${terms.start ? `from ${terms.start} ` : ""}to ${terms.maturity}`,
  ],
  option: (terms) => [
    `${terms.right} on ${exact(terms.multiplier)} × ${terms.underlying} at ${exact(terms.strike)}`,
    `expires ${terms.expiry}`,
    `volatility ${terms.volatility}`,
  ],
  future: (terms) => [
    `${exact(terms.multiplier)} × ${terms.underlying}`,
    terms.expiry && `expires ${terms.expiry}`,
  ],
  fx_forward: (terms) => [`buys ${side(terms.buy)} for ${side(terms.sell)} on ${terms.maturity}`],
  cash: (terms) => [terms.currency],
  cash_flows: (terms) => [listed(terms.flows, "payment")],
  sensitivities: (terms) => [listed(terms.terms, "term")],
};

export function inWords(terms, quantity) {
  const parts = [
    ...(WORDS[terms.type]?.(terms, quantity) ?? []),
    terms.curve && `curve ${terms.curve}`,
    terms.spread && `spread ${terms.spread}`,
  ];
  return `${TYPES[terms.type] ?? terms.type}: ${parts.filter(Boolean).join(", ")}`;
}

export const quoteOf = ({ quote, frequency, currency }) =>
  quote === "par"
    ? `Par yields in ${currency}, paid ${FREQUENCIES[frequency]}`
    : `Zero rates in ${currency}, continuously compounded`;

const YEARS = { D: 1 / 365, W: 7 / 365, M: 1 / 12, Y: 1 };
export const yearsOf = (tenor) => Number.parseFloat(tenor) * YEARS[tenor.at(-1).toUpperCase()];
