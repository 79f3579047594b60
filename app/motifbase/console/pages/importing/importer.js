// Importing: drop files, check the preview, confirm a name, watch the progress.

import { get, graphPath, jobPath, Problem, upload } from "../../lib/api.js";
import { fill, h } from "../../lib/dom.js";
import { bytes } from "../../lib/format.js";
import { problemBox } from "../../lib/problems.js";
import { go } from "../../lib/routes.js";
import { latestOnly, sleep } from "../../lib/timing.js";
import { button, field, progressBar, select, textInput } from "../../lib/widgets.js";
import { dropZone, freeName, guessPart, mainOptions, nameInput, optionsOf, otherOptions } from "./form.js";
import { importReport, keepImportReport } from "./report.js";
import { roleTables } from "./roles.js";
import { cancelJob, isActive } from "../jobs/parts.js";

// From this size the import runs as a job, which reports its progress and outlives the page.
const JOB_BYTES = 8 << 20;
const POLLING = 300;

function placeOf({ file, line, message }) {
  const isUnsaid = (part) => part && !message.toLowerCase().includes(part.toLowerCase());
  const parts = [file, line && `line ${line}`].filter(isUnsaid);
  return parts.length > 0 && h("p", {}, `See ${parts.join(", ")}.`);
}

export function importer(graphs, pageSignal) {
  // { file, part, label, isSettled }: the part is a guess until the user settles it.
  let chosen = [];
  // `changedRole` names the list that gets the focus back in the next preview.
  let [job, tablesOf, changedRole] = [null, null, null];
  const attempts = latestOnly(pageSignal);
  const name = nameInput();
  const [nameProblem, fileProblem] = [problemBox(name), problemBox()];
  const progress = progressBar("Import");
  const files = h("ul", { class: "files" });
  const start = h("button", { class: "primary" }, "Import");
  const preview = h("button", {}, "Preview");
  const previewed = h("div");
  const options = otherOptions();
  const form = h(
    "form",
    {
      class: "stack",
      hidden: true,
      onsubmit,
      onchange: ({ target }) => target === name || target.name === "replace" || refreshPreview(),
    },
    files,
    fileProblem.element,
    h("div", { class: "fields" }, field("Name", name), mainOptions()),
    nameProblem.element,
    options,
    h("div", { class: "actions" }, start, preview, button("Cancel", fileProblem.guard(cancel)), progress.element),
    previewed,
  );

  function choose(entries) {
    chosen = entries;
    form.hidden = !chosen.length;
    fileProblem.clear();
    fill(previewed);
    tablesOf = roleTables(setRoles);
    // What was chosen for other files, such as their columns, would not fit the next.
    if (!chosen.length) form.reset();
    fill(
      files,
      chosen.map((entry) => {
        if (!entry.isSettled) entry.part = guessPart(entry.file.name, chosen.length === 1);
        const part = select(
          "",
          [
            ["edges", "Edges or a whole graph"],
            ["vertices", "Vertex table"],
          ],
          entry.part,
        );
        part.ariaLabel = `What ${entry.file.name} holds`;
        part.addEventListener("change", () => Object.assign(entry, { part: part.value, isSettled: true }));
        const label = textInput("", { value: entry.label ?? "", placeholder: "Label" });
        label.ariaLabel = `Label for the rows of ${entry.file.name}`;
        label.addEventListener("input", () => (entry.label = label.value.trim()));
        const remove = () => choose(chosen.filter((other) => other !== entry));
        return h(
          "li",
          {},
          h("b", {}, entry.file.name),
          h("span", { class: "muted" }, bytes(entry.file.size)),
          part,
          label,
          button("Remove", remove, { class: "quiet", "aria-label": `Remove ${entry.file.name}` }),
        );
      }),
    );
    refreshPreview();
  }

  function add(newFiles) {
    if (!newFiles.length || start.disabled) return;
    const kept = chosen.filter(({ file }) => !newFiles.some((other) => other.name === file.name));
    const isFirst = !chosen.length;
    choose([...kept, ...newFiles.map((file) => ({ file }))]);
    if (isFirst) name.value = freeName((chosen.find(({ part }) => part === "edges") ?? chosen[0]).file.name, graphs);
    name.focus();
  }

  async function cancel() {
    if (!start.disabled) choose([]);
    else if (job) await cancelJob(job);
    else attempts.stop();
  }

  async function followJob(signal) {
    while (isActive(job)) {
      const stage = job.stage ? job.stage[0].toUpperCase() + job.stage.slice(1) : "Waiting for a worker";
      progress.show(stage, job.progress || null);
      await sleep(POLLING, signal);
      job = await get(jobPath(job.id), signal);
    }
    if (job.state !== "done")
      throw new Problem(job.problem?.status, job.problem ?? { detail: job.detail ?? "The import was cancelled." });
    return job.result;
  }

  const isLarge = () => chosen.reduce((sum, { file }) => sum + file.size, 0) >= JOB_BYTES;

  async function send(isDryRun, signal, onProgress) {
    const body = new FormData();
    for (const { part, file } of chosen) body.append(part, file);
    const query = optionsOf(form);
    chosen.forEach(({ label }, place) => label && query.append("file_labels", `${place + 1}=${label}`));
    if (isDryRun) query.set("dry_run", "true");
    const headers = isLarge() ? { Prefer: "respond-async" } : {};
    const answer = await upload(graphPath(isDryRun ? "preview" : name.value, `?${query}`), body, {
      headers,
      onProgress,
      signal,
    });
    if (!answer.state) return answer;
    job = answer;
    return followJob(signal);
  }

  function showPreview(graph) {
    options.open ||= graph.import.warnings.length > 0;
    fill(previewed, importReport(graph, tablesOf(graph))).ariaBusy = null;
    [...previewed.querySelectorAll("select")].find((list) => list.ariaLabel === changedRole)?.focus();
    changedRole = null;
  }

  function showFailure(error) {
    fill(previewed).ariaBusy = null;
    (error.status === 409 ? nameProblem : fileProblem).show(error, placeOf(error));
    if (error.status === 422) options.open = true;
  }

  // Small files are previewed at every change. Large ones take a while to send and read, so they wait to be asked.
  async function refreshPreview() {
    if (start.disabled) return;
    const signal = attempts.start();
    if (!chosen.length || isLarge()) return fill(previewed);
    previewed.ariaBusy = "true";
    try {
      const graph = await send(true, signal, () => {});
      fileProblem.clear();
      if (!signal.aborted) showPreview(graph);
    } catch (error) {
      if (!signal.aborted) showFailure(error);
    }
  }

  function setRoles(values, label) {
    for (const [option, column] of Object.entries(values)) form.elements[option].value = column;
    changedRole = label;
    if (isLarge()) submit(true);
    else refreshPreview();
  }

  function onsubmit(event) {
    event.preventDefault();
    submit(event.submitter === preview);
  }

  async function submit(isDryRun) {
    if (start.disabled) return;
    for (const problem of [nameProblem, fileProblem]) problem.clear();
    if (!isDryRun && !form.elements.replace.checked && graphs.some((graph) => graph.name === name.value)) {
      return nameProblem.show(new Error("A graph has this name already. Choose another name, or tick Replace."));
    }
    start.disabled = preview.disabled = true;
    previewed.ariaBusy = "true";
    progress.show("Uploading", 0);
    try {
      const onProgress = (share) => (share < 1 ? progress.show("Uploading", share) : progress.show("Reading"));
      const graph = await send(isDryRun, attempts.start(), onProgress);
      if (isDryRun) return showPreview(graph);
      keepImportReport(graph);
      go(["graphs", graph.name]);
    } catch (error) {
      showFailure(error);
    } finally {
      [start.disabled, preview.disabled, job] = [false, false, null];
      progress.hide();
    }
  }

  return h("section", { class: "card", "aria-label": "New graph" }, dropZone(add, pageSignal), form);
}
