// Results as they stream in: a running count, a view of them, the summary's warnings, and how the stream ended.
//
// A kind of result is { noun, view({ rows, names, problem, signal }) }. The view has an `element`, `grow()` for when
// rows have come, `finish()` for when the last has, and `asCsv()` and `asNdjson()`. It may have a promise, `ready`.

import { fill, h } from "../lib/dom.js";
import { count, counted, estimated, seconds } from "../lib/format.js";
import { problemBox } from "../lib/problems.js";
import { actionButton, saveBlob } from "../lib/saving.js";
import { latestOnly } from "../lib/timing.js";
import { badge, warningBox } from "../lib/widgets.js";
import { allWorded, worded } from "../lib/hints.js";
import { Rows } from "./rows.js";

const REFRESH = 100;
// Name, tone and meaning, by the summary's status, and for streams that have no summary
const ENDINGS = {
  complete: ["Complete", "good", "That is all of them."],
  limit: ["Limit reached", "warning", "There may be more."],
  estimate: ["Estimated", "warning", ""],
  timeout: ["Timed out", "warning", "There may be more."],
  error: ["Failed", "bad", ""],
  stopped: ["Stopped", "warning", "There may be more."],
  broken: ["Broken off", "bad", "The connection ended before the search did. There may be more."],
};

export function ending(summary) {
  const { status, state, next, detail, hints, seconds: time, algorithm, storage } = summary;
  const [name, tone, meaning] = ENDINGS[state === "cancelled" && status === "error" ? "stopped" : status] ?? [
    status,
    "warning",
    "",
  ];
  const effort = [time !== undefined && seconds(time), algorithm !== "none" && algorithm, storage]
    .filter(Boolean)
    .join(" · ");
  return [
    badge(name, tone),
    h("span", {}, next ? "These are the first; the downloads have them all." : worded(detail ?? meaning, hints)),
    summary.estimate !== undefined && h("span", {}, `${estimated(summary)} in all, by sampling.`),
    h("span", { class: "muted" }, effort),
  ].filter(Boolean);
}

// A job's page has downloads of its own, so there these are called `saveAs`.
export function resultsPanel(pageSignal, { saveAs = (format) => `Download ${format}` } = {}) {
  let current = null;
  const views = latestOnly(pageSignal);
  const problem = problemBox();
  const tally = h("h2", { class: "tally" });
  const status = h("div", { class: "status", role: "status" });
  const [tools, warnings, body] = [h("div", { class: "actions" }), h("div", { class: "contents" }), h("div")];
  const element = h(
    "section",
    { class: "card results", "aria-label": "Results", hidden: true },
    h("div", { class: "results-head" }, tally, status, tools),
    warnings,
    problem.element,
    body,
  );

  function begin(activity) {
    current = views.start();
    [element.hidden, body.hidden] = [false, true];
    problem.clear();
    for (const part of [tally, tools, warnings, body]) fill(part);
    fill(status, badge(activity, "busy"));
    return current;
  }

  // Waits for the service's answer, or gives null if the user stops it. A refusal is for the caller to show.
  async function answerTo(run, question, signal) {
    try {
      return await question;
    } catch (error) {
      if (signal.aborted) return null;
      if (run === current) element.hidden = true;
      throw error;
    }
  }

  // `response` is the promise of an NDJSON stream, which is read to its end or until `signal` aborts it.
  async function show({ names, kind, response, signal }) {
    const [run, rows] = [begin("Searching"), new Rows()];
    const view = kind.view({ rows, names, problem, signal: run });
    let isBegun = false;
    function refresh() {
      if (run !== current) return;
      fill(tally, counted(rows.received, kind.noun));
      if (rows.kept) view.grow();
      isBegun = rows.kept > 0;
    }
    fill(body, view.element).hidden = false;
    refresh();
    const stream = await answerTo(run, response, signal);
    await view.ready;
    const timer = setInterval(refresh, REFRESH);
    // However the reading fails, the missing summary tells the user so.
    if (stream) await rows.read(stream, () => isBegun || refresh()).catch(() => {});
    clearInterval(timer);
    if (run !== current) return;
    refresh();
    const { summary, kept, received } = rows;
    fill(
      status,
      ending(summary ?? { status: signal.aborted ? "stopped" : "broken" }),
      kept < received && h("span", {}, `Only the first ${count(kept)} are held here; a job can keep them all.`),
    );
    fill(warnings, warningBox(allWorded(summary?.warnings, summary?.warning_hints)));
    body.hidden = !kept;
    if (!kept) return;
    view.finish();
    const download = (format, build) =>
      actionButton(
        saveAs(format),
        async () => saveBlob(await build(), `${names.graph}.${format.toLowerCase()}`),
        problem,
      );
    fill(tools, !kind.isNameless && names.chooser(), download("CSV", view.asCsv), download("NDJSON", view.asNdjson));
  }

  // `question` is the promise of a count's summary.
  async function showCount(question, signal) {
    const run = begin("Counting");
    const summary = await answerTo(run, question, signal);
    if (run !== current) return;
    fill(tally, summary?.estimate !== undefined && "At least ", summary && counted(summary.count, "embedding"));
    fill(status, summary ? ending(summary) : badge("Stopped", "warning"));
    fill(warnings, warningBox(allWorded(summary?.warnings, summary?.warning_hints)));
  }

  return { element, show, showCount };
}
