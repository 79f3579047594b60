// One job: its progress while it runs, and then its results or report.

import { Names } from "../../explore/names.js";
import { get, graphPath, jobPath, jsonText, post, Problem, request } from "../../lib/api.js";
import { fill, h } from "../../lib/dom.js";
import { counted, moment, sentenceCase, shortened } from "../../lib/format.js";
import { problemBox } from "../../lib/problems.js";
import { go, href } from "../../lib/routes.js";
import { downloadButton } from "../../lib/saving.js";
import { sleep } from "../../lib/timing.js";
import { button, card, facts, heading, progressBar } from "../../lib/widgets.js";
import { embeddings } from "../../results/embeddings.js";
import { ending, resultsPanel } from "../../results/panel.js";
import { queryRows } from "../../results/query-rows.js";
import { censusReport } from "../census/report.js";
import { importReport } from "../importing/report.js";
import { cancelJob, deleteJob, isActive, RESULT_NAMES, stateBadge } from "./parts.js";
import { studyReport } from "../compare/study-report.js";

const POLLING = 400;
// The table shows this many of a job's results; the downloads have them all.
const MOST_ROWS = 1_000_000;

const hasResults = (job) => job.kind in RESULT_NAMES && job.store !== false && Number(job.count) > 0;

function downloads(job, problem) {
  const offer = (route, formats) =>
    formats.map((label) => {
      const format = label.toLowerCase();
      const path = jobPath(job.id, `/${route}?format=${format}`);
      return downloadButton(`Download ${label}`, path, `${job.graph}-${route}.${format}`, problem);
    });
  if (job.report) return offer("report", ["CSV", "HTML"]);
  return hasResults(job) && offer("results", ["CSV", "NDJSON", "Arrow"]);
}

function about(job) {
  const pattern = job.query?.pattern;
  const text = typeof pattern === "string" ? pattern : jsonText(pattern);
  return facts([
    ["Graph", h("a", { href: href(["graphs", job.graph]) }, job.graph)],
    ["Pattern", pattern && h("code", {}, shortened(text, 400))],
    ["Query", job.query?.query && h("code", {}, shortened(job.query.query, 400))],
    ["Submitted", moment(job.created_at)],
    ["Kept until", job.expires_at && moment(job.expires_at)],
  ]);
}

async function showResults(root, job, signal) {
  const results = resultsPanel(signal, { saveAs: (format) => `Table as ${format}` });
  root.append(results.element);
  const { pattern } = job.query;
  const kind = job.kind === "query" ? queryRows() : embeddings(await post("v1/patterns", { pattern }, signal));
  const response = request("GET", jobPath(job.id, `/results?limit=${MOST_ROWS}`), { signal });
  await results.show({ names: new Names(job.graph, signal), kind, response, signal });
}

// Appends the job to `root`, and follows it to its end.
export async function jobView(root, id, signal, { withFacts = false } = {}) {
  let job = await get(jobPath(id), signal);
  const problem = problemBox();
  const progress = progressBar("Progress");
  const [state, found] = [h("span", { role: "status" }), h("span")];
  const details = h("div", {}, about(job));
  const cancel = button(
    "Cancel",
    problem.guard(() => cancelJob(job)),
    { class: "danger" },
  );
  const actions = h("div", { class: "actions" }, cancel);
  const status = h("div", { class: "status" }, h("h2", {}, sentenceCase(job.kind)), state, found, progress.element);
  root.append(card(null, h("div", { class: "spread" }, status, actions), withFacts && details, problem.element));

  for (let shownState = null; ; job = await get(jobPath(id), signal)) {
    if (shownState !== job.state) fill(state, stateBadge(job));
    shownState = job.state;
    fill(found, job.kind in RESULT_NAMES && `${counted(job.count ?? 0, RESULT_NAMES[job.kind])} found`);
    if (!isActive(job)) break;
    if (job.state === "queued") progress.show("Waiting for a worker");
    else progress.show("", job.progress);
    await sleep(POLLING, signal);
  }

  progress.hide();
  fill(details, about(job));
  const remove = problem.guard(async () => (await deleteJob(job)) && go(["jobs"]));
  fill(actions, downloads(job, problem), button("Delete", remove, { class: "danger" }));
  const { estimate, low, high } = job.summary ?? {};
  if (["limit", "timeout", "estimate"].includes(job.status))
    status.append(...ending({ status: job.status, estimate, low, high }));
  if (job.detail) problem.show(new Problem(0, job));
  if (job.report) root.append(...studyReport(job.report));
  if (job.census) {
    const graph = await get(graphPath(job.graph), signal).catch(() => ({ name: job.graph }));
    root.append(...censusReport(job.census, graph));
  }
  if (job.result) root.append(importReport(job.result));
  if (hasResults(job)) await problem.guard(showResults)(root, job, signal);
}

export async function jobPage({ root, path, signal }) {
  root.append(heading(`Job ${path[1]}`));
  await jobView(root, path[1], signal, { withFacts: true });
}
