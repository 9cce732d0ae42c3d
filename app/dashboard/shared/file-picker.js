// A file input that notices the same file being chosen again, and never answers with what it used to hold.

import { h } from "./dom.js";

/** `read()` gives the file's bytes as they are on disk now. */
export function filePicker(attributes = {}) {
  let file = null;
  const input = h("input", { type: "file", ...attributes });
  input.addEventListener("change", () => {
    file = input.files[0] ?? null;
    // A browser tells of a choice only if it differs from the last. So the input keeps just the name.
    const standIn = new DataTransfer();
    if (file) standIn.items.add(new File([], file.name));
    input.files = standIn.files;
  });
  function clear() {
    file = null;
    input.value = "";
  }
  async function read() {
    const chosen = file;
    if (!chosen) throw new Error("Choose a file.");
    try {
      return await chosen.arrayBuffer();
    } catch {
      if (file === chosen) clear();
      throw new Error(`${chosen.name} has changed or moved since it was chosen. Choose it again.`);
    }
  }
  return { input, read, clear, name: () => file?.name };
}
