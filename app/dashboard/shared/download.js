// Saving an answer as a file. A plain link would not carry the key.

import { send } from "./api.js";
import { h } from "./dom.js";

const SECONDS_KEPT = 60;

export async function download(name, path, query, signal) {
  const href = URL.createObjectURL(await (await send(path, { query, signal })).blob());
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), SECONDS_KEPT * 1000);
}
