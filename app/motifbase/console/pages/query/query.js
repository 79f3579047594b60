// Query: ask a read query, and see its rows as a table, a drawing or a chart.

import { codeEditor } from "../../editor/editor.js";
import { findVertices } from "../../explore/finder.js";
import { Names } from "../../explore/names.js";
import { starterList } from "../../explore/starters.js";
import { graphPath, listGraphs, post, request } from "../../lib/api.js";
import { curlCommand } from "../../lib/curl.js";
import { fill, h } from "../../lib/dom.js";
import { IMPORT_OPTIONS, QUERY_OPTIONS } from "../../lib/options.js";
import { problemBox } from "../../lib/problems.js";
import { untilReady } from "../../lib/readiness.js";
import { go, remember } from "../../lib/routes.js";
import { lastGraph } from "../../lib/saved.js";
import { copyButton } from "../../lib/saving.js";
import { latestOnly } from "../../lib/timing.js";
import { ask, button, card, checkbox, facts, field, numberInput, select } from "../../lib/widgets.js";
import { resultsPanel } from "../../results/panel.js";
import { queryRows } from "../../results/query-rows.js";
import { graphChooser, noGraphYet } from "../graphs.js";
import { nameInput } from "../importing/form.js";
import { queryHistory } from "./history.js";
import { parameterFields } from "./parameters.js";

// The first of each is the service's default.
const CHOICES = {
  mode: [["", "Cypher’s: edges differ"], "monomorphism", "induced", "homomorphism"],
  algorithm: [["", "auto"], "plan", "vf2", "ullmann", "sql"],
  storage: [["", "auto"], "memory", "database"],
};
const OPTIONS = ["timeout", ...Object.keys(CHOICES)];

function optionFields(params) {
  const timeout = numberInput("timeout", { value: params.get("timeout"), step: "any", placeholder: "60" });
  return h(
    "details",
    { open: OPTIONS.some((name) => params.has(name)) },
    h("summary", {}, "Timeout and engine"),
    h(
      "div",
      { class: "fields" },
      field(QUERY_OPTIONS.timeout.label, timeout),
      Object.entries(CHOICES).map(([name, choices]) =>
        field(QUERY_OPTIONS[name].label, select(name, choices, params.get(name))),
      ),
    ),
  );
}

const planCard = ({ status, plan, storage, reasons }) =>
  card(
    "Explanation",
    status !== "complete"
      ? h("p", {}, "Time ran out before there was a plan.")
      : facts([
          ["Plan", h("pre", {}, plan.join("\n"))],
          ["Storage", [h("b", {}, storage), " ", h("span", { class: "muted" }, reasons?.storage)]],
        ]),
  );

export async function queryPage({ root, params, signal: pageSignal }) {
  root.append(h("h1", { class: "unseen" }, "Query"));
  const graphs = await listGraphs(pageSignal);
  if (!graphs.length) return root.append(noGraphYet());
  await untilReady(root, pageSignal);

  const chooser = graphChooser("graph", graphs, params.get("graph"));
  let names = null;
  const placeholder = "MATCH (page)<--() RETURN page, count(*) AS links ORDER BY links DESC LIMIT 10";
  const editor = codeEditor({ label: "Query", name: "query", placeholder, rows: 3, names: () => names }, pageSignal);
  const parameters = parameterFields();
  const history = queryHistory((entry) => {
    write(entry.query, entry.parameters);
    run();
  });
  const starters = h("div", { class: "stack aside" });
  const [problem, explanation] = [problemBox(), h("div", { class: "contents" })];
  const results = resultsPanel(pageSignal);
  const [runs, visits] = [latestOnly(pageSignal), latestOnly(pageSignal)];
  const stop = button("Stop", runs.stop, { class: "danger", hidden: true, title: "Esc" });
  const start = h("button", { class: "primary", title: "Ctrl+Enter" }, "Run");
  let running = null;

  const options = () => OPTIONS.map((name) => [name, form.elements[name].value]).filter(([, value]) => value);
  const bodyOf = () => ({
    query: editor.input.value,
    ...(parameters.typed().length > 0 && { parameters: parameters.values() }),
    ...Object.fromEntries(options().map(([name, value]) => [name, name === "timeout" ? Number(value) : value])),
  });

  function write(query, texts) {
    editor.input.value = query;
    parameters.follow(query, texts);
  }

  // An action of the form, which replaces whichever is under way
  const action = (work) =>
    problem.guard(async ({ replace = false } = {}) => {
      if (!form.reportValidity()) return;
      const signal = (running = runs.start());
      const [graph, body, typed] = [chooser.value, bodyOf(), parameters.typed()];
      const given = typed.map(([name, text]) => [`$${name}`, text]);
      remember(["query"], [["graph", graph], ["query", body.query], ...given, ...options()], { replace });
      editor.problem.clear();
      fill(explanation);
      stop.hidden = false;
      try {
        await work({
          graph,
          body,
          signal,
          onAccepted: () => history.add(graph, { query: body.query, parameters: typed }),
        });
      } catch (error) {
        if (!error.column) throw error;
        editor.showFault(error, body.query, { movesCaret: true });
      } finally {
        if (running === signal && document.activeElement === stop) start.focus();
        if (running === signal) stop.hidden = true;
      }
    });

  const run = action(({ graph, body, signal, onAccepted }) => {
    const response = request("POST", graphPath(graph, "/query"), { body, signal });
    response.then(onAccepted, () => {});
    return results.show({ names, kind: queryRows(), response, signal });
  });
  const explain = action(async ({ graph, body, signal }) =>
    fill(explanation, planCard(await post(graphPath(graph, "/explain"), body, signal))),
  );
  const submitJob = action(async ({ graph, body, signal, onAccepted }) => {
    const job = await post("v1/jobs", { graph, query: body, store: true }, signal);
    onAccepted();
    go(["jobs", job.id]);
  });
  const saveAsGraph = action(async ({ graph, body, signal, onAccepted }) => {
    const fields = [field("Name", nameInput()), checkbox(IMPORT_OPTIONS.replace.label, { name: "replace" })];
    const said = await ask("Save the returned vertices and edges", fields, "Save");
    if (!said) return;
    const wanted = { ...body, name: said.get("name"), replace: said.has("replace") };
    const saved = await post(graphPath(graph, "/subgraph"), wanted, signal);
    onAccepted();
    go(["graphs", saved.name]);
  });

  const onsubmit = (event) => {
    event.preventDefault();
    run();
  };
  const form = h(
    "form",
    { class: "card query", onsubmit },
    h(
      "div",
      { class: "stack" },
      h("div", { class: "fields wide" }, field("Graph", chooser)),
      editor.element,
      parameters.element,
      optionFields(params),
      history.element,
      h(
        "div",
        { class: "actions" },
        start,
        button("Explain", () => explain()),
        button("Run as job", () => submitJob()),
        button("Save as graph", () => saveAsGraph()),
        copyButton("Copy as curl", () => curlCommand(graphPath(chooser.value, "/query"), bodyOf())),
        stop,
      ),
      problem.element,
    ),
    starters,
  );

  async function openGraph() {
    const signal = visits.start();
    const own = (names = new Names(chooser.value, pageSignal));
    lastGraph.set(chooser.value);
    history.open(chooser.value);
    fill(starters);
    const profile = await own.profile;
    const list = (hubs) => fill(starters, h("h2", {}, "Questions to start from"), starterList(profile, hubs, own));
    // Without its hubs, a graph still has the other questions.
    if (profile)
      await findVertices(own, "", signal, ({ vertices }) => list(vertices)).catch(() => signal.aborted || list([]));
  }

  chooser.addEventListener("change", openGraph);
  editor.input.addEventListener("input", () => {
    editor.problem.clear();
    parameters.follow(editor.input.value);
  });
  addEventListener("keydown", (event) => event.key === "Escape" && runs.stop(), { signal: pageSignal });
  root.append(form, explanation, results.element);
  openGraph();
  const given = [...params].filter(([name]) => name[0] === "$").map(([name, text]) => [name.slice(1), text]);
  write(params.get("query") ?? "", given);
  if (editor.input.value) await run({ replace: true });
}
