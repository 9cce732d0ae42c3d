// The pieces that pages are made of.

import { fill, h, latestOnly, refill } from "./dom.js";
import { capitalised, count, signedPercent, whole } from "./format.js";
import { inPageTerms } from "./page-terms.js";

export const address = (...parts) => `#/${parts.map(encodeURIComponent).join("/")}`;
export const seriesLink = (...parts) => address("series", ...parts);
export const uploadLink = (name) => address("upload", name);
export const linkTo = (name, ...rest) => h("a", { href: seriesLink(name, ...rest), "data-key": name }, name);

const WARNINGS_UNFOLDED = 3;
const ZONE_SHAPES = { green: "●", yellow: "▲", red: "■" };
export const ZONES = Object.keys(ZONE_SHAPES);
const decoration = (text) => h("span.shape", { "aria-hidden": "true" }, text);

/** A shape and a word as well as a colour. */
export const zoneBadge = (zone, text = capitalised(zone)) =>
  h(`span.badge.${zone}`, decoration(ZONE_SHAPES[zone]), text);

export const badge = (tone, text) => h(`span.flag.${tone}`, text);
export const flagBadge = (flag) => h(`span.flag.${flag.severity}`, { title: flag.message }, flag.label);

export function headroom({ zone, violations_to_next_zone: left }) {
  return left === null ? null : `${left} more to ${zone === "green" ? "yellow" : "red"}`;
}

/** More risk stands out only once it is a tenth more. */
export const change = (share) =>
  share !== null &&
  h(share >= 0.1 ? "span.rise" : share <= -0.1 ? "span.fall" : "span", signedPercent(share));
export const twoLines = (first, second) => [first, second && h("small", second)];
export const loading = (text = "Loading…") => h("p.state.loading", { role: "status" }, text);
export const empty = (text, action) => h("div.state", h("p", text), action);
export const emptyCard = (text, action) => h("div.card", empty(text, action));
export const notice = (tone, ...content) => h(`div.notice.${tone}`, content);
export const button = (text, onclick, look = "") => h(`button.${look}`, { type: "button", onclick }, text);
export const linkButton = (text, href, look = "") => h(`a.button.${look}`, { href }, text);
export const actions = (...content) => h("div.actions", content);
export const note = (...text) => (text.some(Boolean) ? h("p.note", text) : null);
export const staleNotice = (stale) =>
  stale && notice("warning", "Stale: these figures are not up to date with the data.");

/** A file of many series can have hundreds. */
export function warnings(texts, inWords = inPageTerms) {
  const notices = texts.map((text) => notice("warning", inWords(text)));
  const rest = notices.splice(WARNINGS_UNFOLDED);
  return [notices, rest.length > 0 && folded(count(rest.length, "more warning"), h("div.stack", rest))];
}

/** Links to the first few series, and how many more there are. */
export const someLinks = (names, most = 3) => [
  names.slice(0, most).map((name, index) => [index ? ", " : "", linkTo(name)]),
  names.length > most && ` and ${whole(names.length - most)} more`,
];

export function failure(error, retry) {
  const { status, request_id: request } = error.document ?? {};
  return h(
    "div.notice.critical",
    { role: "alert" },
    h("p", error.message, status >= 500 && request && ` (Request ${request}.)`),
    retry && button("Try again", retry),
  );
}

export const pageHeading = (title, subtitle, ...controls) =>
  h("div.heading", h("div", h("h1", title), subtitle && h("p.subtitle", subtitle)), actions(controls));

export const tile = (label, value, ...details) =>
  h(
    "div.tile",
    h("dt", label),
    h("dd.value", value),
    details.map((line) => line && h("dd", line)),
  );

export const facts = (pairs) =>
  h(
    "dl.facts",
    pairs.map(([name, value]) => (value ?? null) !== null && h("div", h("dt", name), h("dd", value))),
  );

export const card = (title, body, ...controls) =>
  h("section.card", { "aria-label": title }, h("header", h("h2", title), actions(controls)), body);

/** A card that loads by itself, so that a slow or failing one holds up no other. */
export function loadingCard(title, pageSignal, load, ...controls) {
  const body = h("div.body", loading());
  const nextSignal = latestOnly(pageSignal);
  async function reload() {
    const signal = nextSignal();
    body.setAttribute("aria-busy", "true");
    const content = await load(signal).catch((error) =>
      // There is nothing to show yet, which is no fault.
      error.document?.status === 409 ? empty(error.message) : failure(error, reload),
    );
    if (signal.aborted) return;
    refill(body, content);
    body.removeAttribute("aria-busy");
  }
  return { element: card(title, body, controls), body, reload };
}

/** Columns are [heading, cell(row), class]. The first one names its row. */
export function table(label, columns, rows) {
  const cells = (row) =>
    columns.map(([, cell, look = ""], index) =>
      index ? h(`td.${look}`, cell(row)) : h(`th.${look}`, { scope: "row" }, cell(row)),
    );
  const head = h(
    "tr",
    columns.map(([heading, , look = ""]) => h(`th.${look}`, { scope: "col" }, heading)),
  );
  const body = rows.map((row) => h("tr", cells(row)));
  return h("div.scroll", h("table", { "aria-label": label }, h("thead", head), h("tbody", body)));
}

export const folded = (summary, ...content) => h("details", h("summary", summary), content);

/** A long list shows its first rows, and says how many are left out. */
export function shortTable(label, columns, rows, most) {
  const rest = rows.length - most;
  return [table(label, columns, rows.slice(0, most)), rest > 0 && note(`And ${count(rest, "more row")}.`)];
}

/** Previous and Next for a list of which only one page is in the document. `turned` draws it again. */
export function pager(size, noun, turned, state = { page: 0 }) {
  const position = h("span.note", { role: "status" });
  const turn = (pages) => {
    state.page += pages;
    turned();
    if (document.activeElement.disabled || document.activeElement === document.body)
      (pages > 0 ? previous : next).focus({ preventScroll: true });
    element.closest(".card, main").scrollIntoView({ block: "nearest" });
  };
  const [previous, next] = [button("Previous", () => turn(-1)), button("Next", () => turn(1))];
  const element = h("div.pager", position, actions(previous, next));
  function cut(rows) {
    const last = Math.max(Math.ceil(rows.length / size) - 1, 0);
    state.page = Math.min(state.page, last);
    const [start, stop] = [state.page * size, Math.min((state.page + 1) * size, rows.length)];
    const text = `${whole(start + 1)} to ${whole(stop)} of ${whole(rows.length)} ${noun}`;
    if (position.textContent !== text) fill(position, text);
    element.hidden = last === 0;
    previous.disabled = state.page === 0;
    next.disabled = state.page === last;
    return rows.slice(start, stop);
  }
  return { element, cut, state };
}

/** `draw(rows)` makes one page of them. */
export function paged(rows, size, noun, draw) {
  const body = h("div");
  const show = () => fill(body, draw(pages.cut(rows)));
  const pages = pager(size, noun, show);
  show();
  return [body, pages.element];
}

export const pagedTable = (label, columns, rows, size = 25) =>
  paged(rows, size, "rows", (some) => table(label, columns, some));

/** Whether a text has every word of a search. */
export function hasWords(parts, search) {
  const text = parts.join(" ").toLowerCase();
  return search
    .toLowerCase()
    .split(/\s+/)
    .every((word) => text.includes(word));
}

export const searchBox = (label, value, changed) =>
  h("input", {
    type: "search",
    value,
    placeholder: label,
    "aria-label": label,
    oninput: (event) => changed(event.target.value),
  });

/** Links to the parts of a page, which change its address without loading it again. */
export function tabs(label, titles, addressOf, current, show) {
  const links = Object.entries(titles).map(([name, title]) => {
    const onclick = (event) => {
      if (event.ctrlKey || event.metaKey || event.shiftKey) return;
      event.preventDefault();
      history.pushState(null, "", addressOf(name));
      for (const other of links) other.removeAttribute("aria-current");
      link.setAttribute("aria-current", "page");
      show(name);
    };
    const link = h(
      "a",
      { href: addressOf(name), "aria-current": name === current && "page", onclick },
      title,
    );
    return link;
  });
  return h("nav.tabs", { "aria-label": label }, links);
}

/** Buttons of which one is pressed. `choices` maps values to labels. */
export function segmented(label, choices, chosen, choose) {
  const buttons = Object.entries(choices).map(([value, text]) => {
    const onclick = () => {
      for (const other of buttons) other.setAttribute("aria-pressed", String(other === own));
      choose(value);
    };
    const own = h("button", { type: "button", "aria-pressed": String(value === chosen), onclick }, text);
    return own;
  });
  return h("div.segmented", { role: "group", "aria-label": label }, buttons);
}

/** Says when the figures were last confirmed, and says so loudly once they cannot be. */
export function freshness() {
  const stamp = h("span.note.stamp");
  const alarm = h("div");
  let confirmed = null;
  function checked(error) {
    if (!error) confirmed = new Date().toLocaleTimeString("en-GB");
    fill(stamp, confirmed && `Checked at ${confirmed}`);
    const text =
      error &&
      (confirmed ? `These figures are from ${confirmed} and may be out of date. ` : "") + error.message;
    if (alarm.textContent !== (text ?? "")) fill(alarm, text && failure(new Error(text)));
  }
  return { stamp, alarm, checked };
}
