// Signing in, and which page an address shows.

import { askAhead, get, session } from "./shared/api.js";
import { fill, h, latestOnly } from "./shared/dom.js";
import { field, form } from "./shared/forms.js";
import { button, empty, failure, linkButton, loading, notice } from "./shared/widgets.js";

// A page's module is fetched when it is first shown. Its `page(signal, ...parts of the address)` gives the content.
const PAGES = {
  "": { title: "Overview", module: "overview" },
  series: { title: "Series", module: "series", listed: false },
  alerts: { title: "Alerts", module: "alerts" },
  controls: { title: "Controls", module: "controls" },
  report: { title: "Report", module: "report" },
  upload: { title: "Upload", module: "upload", role: "feeder" },
  setup: { title: "Set up a bank", module: "setup", role: "officer", listed: false },
  daily: { title: "Daily files", module: "daily", role: "feeder", listed: false },
  curve: { title: "A curve", module: "curve", role: "feeder", listed: false },
};
const ALERTS_COUNTED = 99;
const REFUSED = "That key is unknown or revoked. Check it, or ask an administrator for a new one.";

const [page, navigation, account] = ["page", "navigation", "account"].map((id) =>
  document.getElementById(id),
);
const waiting = h("span.count");
const nextSignal = latestOnly(new AbortController().signal);

function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

async function route() {
  if (location.hash.startsWith("#key=")) {
    session.begin(decoded(location.hash.slice("#key=".length)));
    history.replaceState(null, "", `${location.pathname}#/`);
  }
  if (!session.key) return signIn();
  // Anything else cannot travel in a header, and would look like a network failure.
  if (!/^[ -~]+$/.test(session.key)) return signIn(REFUSED);
  const signal = nextSignal();
  fill(page, loading());
  try {
    session.caller ??= await get("v1/me", {}, signal);
    const [, name = "", ...parts] = location.hash.split("/").map(decoded);
    // The service works on these while the browser starts the page.
    if (name === "") askAhead(["v1/overview", "v1/desks?limit=100000", "v1/bank"], signal);
    const subject = name === "series" && parts[0];
    const known = Object.hasOwn(PAGES, name) && (name !== "series" || subject);
    showNavigation(["setup", "daily", "curve"].includes(name) ? "upload" : name);
    document.title = `${subject || (known ? PAGES[name].title : "No such page")} · Tailwatch`;
    const content = known
      ? await opened(PAGES[name], signal, parts)
      : empty("There is no such page.", linkButton("Go to the overview", "#/"));
    if (signal.aborted) return;
    fill(page, content);
    page.focus({ preventScroll: true });
    scrollTo(0, 0);
    countAlerts();
  } catch (error) {
    if (!signal.aborted) fill(page, failure(error, route));
  }
}

async function opened({ module, role = "viewer" }, signal, parts) {
  if (!session.can(role))
    return empty(`This page needs a key with the role ${role}. Ask an administrator for one.`);
  return (await import(`./${module}/page.js`)).page(signal, ...parts);
}

function showNavigation(current) {
  const link = ([name, { title, listed = true, role = "viewer" }]) =>
    listed &&
    session.can(role) &&
    h(
      "a",
      { href: `#/${name}`, "aria-current": name === current && "page" },
      title,
      name === "alerts" && waiting,
    );
  fill(navigation, Object.entries(PAGES).map(link), h("a.wide", { href: "docs" }, "API"));
  const { name, role } = session.caller;
  fill(
    account,
    h("span", name === role ? role : `${name} · ${role}`),
    button("Sign out", () => signIn(), "quiet"),
  );
}

/** The page itself tells of a service that cannot be reached. */
async function countAlerts() {
  const open = await get("v1/alerts", { status: "open", limit: ALERTS_COUNTED }).catch(() => null);
  if (!open) return;
  const number = `${open.items.length}${open.next ? "+" : ""}`;
  fill(waiting, open.items.length > 0 && [number, h("span.unseen", " open")]);
}

function signIn(refusal) {
  nextSignal();
  session.end();
  fill(navigation);
  fill(account);
  fill(waiting);
  document.title = "Sign in · Tailwatch";
  const key = h("input", { type: "password", required: true, autocomplete: "off", spellcheck: "false" });
  const content = [
    h("h1", "Sign in"),
    h("p.subtitle", "Daily Value-at-Risk, backtests and market risk capital."),
    refusal && h("div", { role: "alert" }, notice("critical", refusal)),
    field("API key", key, "Kept in this tab only, until you close it or sign out."),
    h("button.primary", "Sign in"),
    h("p.note", "No key? An administrator makes one with ", h("code", "tailwatch keys create"), "."),
  ];
  const submit = () => {
    session.begin(key.value.trim());
    return route();
  };
  fill(page, h("div.card.sign-in", form(content, submit)));
  key.focus();
}

document.getElementById("skip").addEventListener("click", () => page.focus());
addEventListener("written", countAlerts);
addEventListener("overviewchanged", countAlerts);
addEventListener("hashchange", route);
addEventListener("keyrefused", () => signIn(REFUSED));
route();
