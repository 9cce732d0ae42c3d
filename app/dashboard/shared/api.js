// The public API. The key lives in this tab's sessionStorage and travels in a header, never in a cookie.

import { inPageTerms } from "./page-terms.js";

const STORED_KEY = "tailwatch-key";
const ROLES = ["viewer", "feeder", "officer", "admin"];

export const session = {
  caller: null,
  get key() {
    return sessionStorage.getItem(STORED_KEY);
  },
  begin(key) {
    this.caller = null;
    sessionStorage.setItem(STORED_KEY, key);
  },
  end() {
    this.caller = null;
    sessionStorage.removeItem(STORED_KEY);
  },
  can(role) {
    return ROLES.indexOf(this.caller?.role) >= ROLES.indexOf(role);
  },
};

export class Problem extends Error {
  constructor(document) {
    super(inPageTerms(document.detail));
    this.document = document;
  }
}

export const seriesPath = (series) => `v1/series/${encodeURIComponent(series)}`;
export const modelPath = (series, model) => `${seriesPath(series)}/models/${encodeURIComponent(model)}`;

const askedAhead = new Map();

/** Sends these GETs now. Until `signal` ends, the first `send` of each takes its answer. */
export function askAhead(urls, signal) {
  for (const url of urls) {
    const answer = send(url, { signal });
    answer.catch(() => {});
    askedAhead.set(url, answer);
  }
  signal.addEventListener("abort", () => askedAhead.clear());
}

/** Paths are relative, so that the dashboard also works under a proxy's prefix. */
export async function send(path, { method = "GET", query = {}, json, body, headers, signal } = {}) {
  const given = Object.entries(query).filter(([, value]) => (value ?? "") !== "");
  const url = given.length ? `${path}?${new URLSearchParams(given)}` : path;
  const early = method === "GET" && askedAhead.get(url);
  if (askedAhead.delete(url) && early) return early;
  let response;
  try {
    response = await fetch(url, {
      method,
      signal,
      // No figure is left in the browser's cache after signing out.
      cache: "no-store",
      body: json ? JSON.stringify(json) : body,
      headers: {
        Authorization: `Bearer ${session.key}`,
        ...(json && { "Content-Type": "application/json" }),
        ...headers,
      },
    });
  } catch {
    signal?.throwIfAborted();
    throw new Problem({ detail: "Tailwatch cannot be reached. Check that it is running, then try again." });
  }
  if (response.ok || response.status === 304) return response;
  if (response.status === 401) dispatchEvent(new Event("keyrefused"));
  const detail = `The server answered ${response.status}. Try again shortly.`;
  throw new Problem({ detail, ...(await response.json().catch(() => null)) });
}

export async function call(path, options) {
  return (await send(path, options)).json();
}

export const get = (path, query, signal) => call(path, { query, signal });

/** Changes something, after which the page asks for its figures again. */
export async function write(method, path, json, query) {
  const answer = await call(path, { method, json, query });
  dispatchEvent(new Event("written"));
  return answer;
}

/** Every row of a list. */
export async function items(path, query, signal) {
  let page = await get(path, { ...query, limit: 100000 }, signal);
  let rows = page.items;
  while (page.next) {
    page = await get(path, Object.fromEntries(new URL(page.next).searchParams), signal);
    rows = rows.concat(page.items);
  }
  return rows;
}

/** Resolves after a time, or as soon as something is written or a hidden tab is looked at again. */
export function pause(seconds, signal) {
  return new Promise((resolve) => {
    const over = new AbortController();
    const end = () => {
      over.abort();
      clearTimeout(timer);
      resolve();
    };
    const timer = setTimeout(end, seconds * 1000);
    signal.addEventListener("abort", end, { signal: over.signal });
    addEventListener("written", end, { signal: over.signal });
    document.addEventListener("visibilitychange", () => document.hidden || end(), { signal: over.signal });
  });
}

/** Polls the overview until the page is left. `checked` hears of each poll, with its error if it failed. */
export async function watchOverview(query, signal, { changed, checked }) {
  let etag = null;
  let working = false;
  let written = false;
  addEventListener("written", () => (written = true), { signal });
  while (!signal.aborted) {
    // A sign-off changes the page, but not this answer.
    if (written) [etag, written] = [null, false];
    try {
      const response = await send("v1/overview", {
        query,
        signal,
        headers: etag && { "If-None-Match": etag },
      });
      if (response.status !== 304) {
        const overview = await response.json();
        working = overview.items.some((row) => row.job !== null);
        if (etag) dispatchEvent(new Event("overviewchanged"));
        await changed(overview);
        etag = response.headers.get("ETag");
      }
      checked(null);
    } catch (error) {
      if (signal.aborted) return;
      checked(error);
      if ([404, 422].includes(error.document?.status)) return;
    }
    if (!written) await pause(document.hidden ? 120 : working ? 3 : 15, signal);
  }
}
