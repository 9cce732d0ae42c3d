// A job's progress, followed until it ends.

import { get, pause } from "./api.js";
import { fill, h } from "./dom.js";
import { count } from "./format.js";
import { failure, notice } from "./widgets.js";

const POLLS_BEFORE_DOUBT = 10;

/** `finished` resolves to the job once it has ended, or to null if the page is left first. */
export function jobProgress(id, signal) {
  const bar = h("progress", { max: 1, "aria-label": "Progress of the forecasts" });
  const [status, figures, trouble] = [
    h("span", { role: "status" }, "Waiting for a worker…"),
    h("span.note"),
    h("div"),
  ];
  const element = h("div.job", h("p", status, " ", figures), bar, trouble);

  async function follow() {
    for (let polls = 1; !signal.aborted; polls++) {
      try {
        const job = await get(`v1/jobs/${id}`, { wait: 0.5 }, signal);
        if (job.finished_at) return ended(job);
        const idle =
          polls > POLLS_BEFORE_DOUBT && job.status === "queued" && !(await get("readyz", {}, signal)).workers;
        fill(
          trouble,
          idle &&
            notice("warning", "No worker is running. Ask the operator to start one with: tailwatch worker"),
        );
        if (job.status === "running" || job.progress) running(job);
        if (polls > POLLS_BEFORE_DOUBT) await pause(1, signal);
      } catch (error) {
        if (!signal.aborted) fill(trouble, failure(error));
        await pause(3, signal);
      }
    }
    return null;
  }

  function running(job) {
    if (!bar.hasAttribute("value")) fill(status, "Computing forecasts…");
    bar.value = job.progress;
    fill(figures, `${Math.floor(job.progress * 100)}%, ${count(job.forecasts, "forecast")}`);
  }

  function ended(job) {
    const failed = job.status === "failed";
    bar.value = failed ? job.progress : 1;
    fill(figures);
    fill(
      status,
      failed ? "The job failed. The data is stored." : `Done: ${count(job.forecasts, "forecast")} computed.`,
    );
    fill(trouble, failed && failure(new Error(job.error)));
    return job;
  }

  return { element, finished: follow() };
}
