// Build elements. A string always becomes a text node, so nobody's text is ever read as markup.

const SVG = "http://www.w3.org/2000/svg";
const isAbsent = (value) => value === null || value === undefined || value === false;

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => !isAbsent(child) && child !== ""));
  return element;
}

function build(create, selector, attributes, children) {
  const [tag, ...classes] = selector.split(".");
  const element = create(tag);
  if (classes.length) element.classList.add(...classes.filter(Boolean));
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (!isAbsent(value)) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

function builder(create) {
  return (selector, ...rest) => {
    const attributes = rest[0]?.constructor === Object ? rest.shift() : null;
    return build(create, selector, attributes, rest);
  };
}

/** h("td.number", {title: "..."}, child, ...); the attributes are optional. */
export const h = builder((tag) => document.createElement(tag));
export const svg = builder((tag) => document.createElementNS(SVG, tag));

/** Replaces content, and returns the focus to the element with the same `data-key`. */
export function refill(element, ...children) {
  const key = element.contains(document.activeElement) && document.activeElement.dataset.key;
  fill(element, children);
  if (key) element.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

/** Gives a source of signals, each aborted by the next: a slow old answer must never replace a newer one. */
export function latestOnly(pageSignal) {
  let controller;
  return () => {
    controller?.abort();
    controller = new AbortController();
    return AbortSignal.any([pageSignal, controller.signal]);
  };
}
