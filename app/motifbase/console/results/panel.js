// Embeddings as they stream in: a running count, a table, the selected one drawn, and how the stream ended.

import { fill, h } from "../lib/dom.js";
import { count, counted, seconds } from "../lib/format.js";
import { problemBox } from "../lib/problems.js";
import { actionButton, saveBlob } from "../lib/saving.js";
import { badge } from "../lib/widgets.js";
import { Grid } from "./grid.js";
import { inspector, vertexChip } from "./inspector.js";
import { Rows } from "./rows.js";

const REFRESH = 100;
// Name, tone and meaning, by the summary's status, and for streams that have no summary
const ENDINGS = {
  complete: ["Complete", "good", "That is all of them."],
  limit: ["Limit reached", "warning", "There may be more."],
  timeout: ["Timed out", "warning", "There may be more."],
  error: ["Failed", "bad", ""],
  stopped: ["Stopped", "warning", "There may be more."],
  broken: ["Broken off", "bad", "The connection ended before the search did. There may be more."],
};

// A job may have stored its vertices as objects, with labels.
const idsOf = ({ embedding }, names) => names.map((name) => embedding[name].id ?? embedding[name]);

export function ending({ status, state, next, detail, seconds: time, algorithm, storage }) {
  const [name, tone, meaning] = ENDINGS[state === "cancelled" && status === "error" ? "stopped" : status] ?? [
    status,
    "warning",
    "",
  ];
  const effort = [time !== undefined && seconds(time), algorithm, storage].filter(Boolean).join(" · ");
  return [
    badge(name, tone),
    h("span", {}, next ? "These are the first; the downloads have them all." : (detail ?? meaning)),
    h("span", { class: "muted" }, effort),
  ];
}

export function resultsPanel(pageSignal, { saving }) {
  // { graph, pattern, rows, names }
  let current = null;
  const idsAt = (index) => idsOf(current.rows.at(index), current.names);

  const view = inspector(pageSignal);
  const grid = new Grid({
    label: "Embeddings",
    cells: idsAt,
    onSelect(index) {
      const ids = idsAt(index);
      view.show(current.graph, current.pattern, new Map(current.names.map((name, column) => [name, ids[column]])));
    },
  });
  const problem = problemBox();
  const tally = h("h2", { class: "tally" });
  const status = h("div", { class: "status", role: "status" });
  const download = (label, build) =>
    actionButton(
      `Download ${label}`,
      async () => {
        const run = current;
        saveBlob(await build(run), `${run.graph}.${label.toLowerCase()}`);
      },
      problem,
    );
  const downloads = h(
    "div",
    { class: "actions" },
    saving && [
      download("CSV", ({ rows, names }) => rows.asCsv(names, (row) => idsOf(row, names))),
      download("NDJSON", ({ rows }) => rows.asNdjson()),
    ],
  );
  const body = h("div", { class: "results-body" }, grid.element, view.element);
  const element = h(
    "section",
    { class: "card results", "aria-label": "Results", hidden: true },
    h("div", { class: "results-head" }, tally, status, downloads),
    problem.element,
    body,
  );

  function refresh(run) {
    if (run !== current) return;
    fill(tally, counted(run.rows.received, "embedding"));
    if (!run.rows.kept) return;
    const isFirst = run.names === null;
    if (isFirst) {
      const { embedding } = run.rows.at(0);
      const columns = run.pattern.vertices
        .map(({ id }, index) => [id, index])
        .filter(([id]) => Object.hasOwn(embedding, id));
      run.names = columns.map(([id]) => id);
      grid.reset(columns.map(([id, index]) => vertexChip(id, index)));
    }
    grid.grow(run.rows.kept);
    if (isFirst) grid.select(0);
  }

  function begin(run, activity) {
    current = run;
    [element.hidden, body.hidden, downloads.hidden] = [false, !run.rows, true];
    problem.clear();
    grid.reset([]);
    view.say("The first embedding will be drawn here.");
    fill(tally);
    fill(status, badge(activity, "busy"));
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
  async function show({ graph, pattern, response, signal }) {
    const run = { graph, pattern, rows: new Rows(), names: null };
    begin(run, "Searching");
    refresh(run);
    const stream = await answerTo(run, response, signal);
    const timer = setInterval(refresh, REFRESH, run);
    // However the reading fails, the missing summary tells the user so.
    if (stream) await run.rows.read(stream, () => run.names === null && refresh(run)).catch(() => {});
    clearInterval(timer);
    if (run !== current) return;
    refresh(run);
    const { summary, kept, received } = run.rows;
    fill(
      status,
      ending(summary ?? { status: signal.aborted ? "stopped" : "broken" }),
      kept < received && h("span", {}, `Only the first ${count(kept)} are held here; a job can keep them all.`),
    );
    body.hidden = downloads.hidden = !kept;
  }

  // `question` is the promise of a count's summary.
  async function showCount(question, signal) {
    const run = {};
    begin(run, "Counting");
    const summary = await answerTo(run, question, signal);
    if (run !== current) return;
    fill(tally, summary && counted(summary.count, "embedding"));
    fill(status, summary ? ending(summary) : badge("Stopped", "warning"));
  }

  return { element, show, showCount };
}
