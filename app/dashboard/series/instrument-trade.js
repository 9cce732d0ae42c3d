// The fields of a trade in an instrument. A page takes rates in percent, and the API as fractions.

import { fill, h } from "../shared/dom.js";
import * as forms from "../shared/forms.js";
import { FREQUENCIES } from "../shared/instruments.js";

const [PERCENT, DIGITS] = [100, 12];
const BUY_OR_SELL = { 1: "Buy", "-1": "Sell" };

/** A term is its label, its input, and how to read that where it is not plain text. */
const positive = (label, required = true) => [label, forms.numberInput({ required, min: 0 }), Number];
const percent = (label, required) => [
  `${label}, in %`,
  forms.numberInput({ required }),
  (text) => Number((text / PERCENT).toPrecision(DIGITS)),
];
const day = (label, required = true) => [label, h("input", { type: "date", required })];
const currency = (label) => [label, forms.currencyInput({ required: true })];

/** One that must be named starts on the only choice. One that need not be starts on none. */
function oneOf(label, names, required = true) {
  const first = !required ? [["", "None"]] : names.length === 1 ? [] : [["", "Choose…"]];
  return [label, h("select", { required }, forms.options([...first, ...names.map((name) => [name, name])]))];
}

function coupons({ curves }) {
  const frequency = forms.select(FREQUENCIES);
  frequency.value = 2;
  return {
    curve: oneOf("Curve", curves),
    coupon: percent("Coupon", true),
    frequency: ["Paid", frequency, Number],
    maturity: day("Maturity"),
  };
}

const underlying = (market) => oneOf("Underlying", market.series("price", "level"));
const leg = (name, word, market) => ({
  [`${name}.amount`]: positive(`Amount ${word}`),
  [`${name}.currency`]: currency(`Currency ${word}`),
  [`${name}.curve`]: oneOf(`Curve of what is ${word}`, market.curves, false),
});

/** By type: what its quantity is, the words for its two sides, and its terms. */
const TRADES = {
  bond: {
    size: "Face value",
    terms: (market) => ({
      ...coupons(market),
      spread: oneOf("Spread", market.series("yield"), false),
      price: positive("Clean price, if known", false),
    }),
  },
  swap: {
    size: "Notional",
    sides: { 1: "Receive fixed", "-1": "Pay fixed" },
    terms: (market) => ({ ...coupons(market), start: day("Start, if later", false) }),
  },
  option: {
    size: "Contracts",
    terms: (market) => ({
      right: ["Right", forms.select({ call: "Call", put: "Put" })],
      underlying: underlying(market),
      strike: positive("Strike"),
      expiry: day("Expiry"),
      multiplier: positive("Multiplier"),
      volatility: oneOf("Volatility", market.series("volatility")),
      curve: oneOf("Curve", market.curves, false),
      implied_volatility: percent("Own volatility", false),
      dividend_yield: percent("Dividend yield", false),
      foreign_curve: oneOf("Foreign curve", market.curves, false),
      on_future: [
        "The underlying is",
        forms.select({ "": "A spot price", yes: "A future's price" }),
        Boolean,
      ],
    }),
  },
  future: {
    size: "Contracts",
    terms: (market) => ({ underlying: underlying(market), multiplier: positive("Multiplier") }),
  },
  fx_forward: {
    terms: (market) => ({
      ...leg("buy", "bought", market),
      ...leg("sell", "sold", market),
      maturity: day("Maturity"),
    }),
  },
  cash: { size: "Amount", terms: () => ({ currency: currency("Currency") }) },
};
export const TRADED_TYPES = Object.keys(TRADES);

/** `market` has the names of the `curves`, and of the `series` of some kinds. */
export function instrumentTrade(type, id, market) {
  const { size: sizeLabel, sides = BUY_OR_SELL, terms: termsOf } = TRADES[type];
  const [side, size] = [forms.select(sides), forms.numberInput({ required: true, min: 0 })];
  const terms = Object.entries(termsOf(market));
  const lacking = terms.find(
    ([, [, input]]) => input.required && input.options?.length === 1 && !input.value,
  );
  if (lacking) fill(lacking[1][1], forms.options([["", "None is stored"]]));
  function read() {
    const instrument = { id, type };
    for (const [name, [, input, parse = String]] of terms) {
      if (input.value === "") continue;
      const [term, part] = name.split(".");
      instrument[term] = part ? { ...instrument[term], [part]: parse(input.value) } : parse(input.value);
    }
    return { instrument, quantity: sizeLabel ? side.value * size.valueAsNumber : 1 };
  }
  return {
    fields: [
      sizeLabel && [forms.field("Side", side), forms.field(sizeLabel, size)],
      terms.map(([, [label, input]]) => forms.field(label, input)),
    ],
    read,
  };
}

/** More or less of an instrument that is held, on its own terms. */
export function heldTrade({ type, instrument }) {
  const { size: label = "Multiples of it", sides = BUY_OR_SELL } = TRADES[type] ?? {};
  const [side, size] = [forms.select(sides), forms.numberInput({ required: true, min: 0 })];
  return {
    fields: [forms.field("Side", side), forms.field(label, size)],
    read: () => ({ instrument, quantity: side.value * size.valueAsNumber }),
  };
}
