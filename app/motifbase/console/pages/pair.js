// Two graphs side by side, with what they share or what one lacks.

import { figure, legend } from "../drawing/figure.js";
import { pairScenes } from "../drawing/pair-scenes.js";
import { get, graphPath, listGraphs, post } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { count, counted, seconds } from "../lib/format.js";
import { problemBox } from "../lib/problems.js";
import { remember } from "../lib/routes.js";
import { latestOnly } from "../lib/timing.js";
import { badge, button, card, field, numberInput, select, table } from "../lib/widgets.js";
import { compareHeading } from "./compare-heading.js";
import { graphChooser, noGraphYet } from "./graphs.js";
import { QUESTIONS } from "./pair-questions.js";

// A graph up to this size is drawn whole; of a larger one, the part that the answer is about.
const WHOLE = { vertices: 100, edges: 1000 };
const SURROUNDINGS = 24;
const MOST_LISTED = 200;
const EDGE_COLUMNS = ["Source", "Target", "Label"].map((title) => ({ title, cell: (edge) => edge[title.toLowerCase()] }));

const fitsWhole = (graph) => graph.vertex_count <= WHOLE.vertices && graph.edge_count <= WHOLE.edges;

async function drawablePart(graph, ids, signal) {
  if (fitsWhole(graph)) return get(graphPath(graph.name, "/export?format=json"), signal);
  if (!ids.length) return { directed: graph.directed, vertices: [], edges: [] };
  const neighbors = Math.min(4, Math.floor(SURROUNDINGS / ids.length));
  return (await post(graphPath(graph.name, "/neighborhood"), { vertices: ids, neighbors }, signal)).subgraph;
}

function side(graph, scene) {
  const picture = figure("side");
  if (scene.vertices.length) picture.draw(scene);
  else picture.say(graph.vertex_count ? "This graph is too large to draw whole." : "This graph is empty.");
  const size = `${counted(graph.vertex_count, "vertex", "vertices")}, ${counted(graph.edge_count, "edge")}`;
  return h("div", { class: "stack" },
    h("h3", {}, graph.name, " ", h("span", { class: "muted" }, fitsWhole(graph) ? size : `part of ${size}`)),
    picture.element);
}

function standing({ status, exact, detail, seconds: time, algorithm }) {
  const [name, tone] = status === "error" ? ["Failed", "bad"]
    : status === "timeout" ? ["Timed out", "warning"]
    : exact === false ? ["Approximate", "warning"] : ["Exact", "good"];
  return [badge(name, tone), detail, h("span", { class: "muted" }, `${seconds(time)} · ${algorithm}`)];
}

function listing(title, columns, rows) {
  const shown = rows.length > MOST_LISTED ? `the first ${MOST_LISTED} of ${count(rows.length)}` : rows.length;
  return rows.length > 0
    && h("details", {}, h("summary", {}, `${title} (${shown})`), table(title, columns, rows.slice(0, MOST_LISTED)));
}

async function answerCard(graphs, answer, signal) {
  const pairs = [...answer.mapping];
  const mapping = new Map(pairs.slice(0, WHOLE.vertices));
  const newIds = new Set(answer.add?.vertices.map(({ id }) => id));
  const ids = [[...mapping.keys()].filter((id) => !newIds.has(id)), [...mapping.values()]];
  const parts = await Promise.all(graphs.map((graph, index) => drawablePart(graph, ids[index], signal)));
  const sides = answer.mark(...parts, mapping).map((marks, index) => ({ name: graphs[index].name, ...marks }));
  const scenes = pairScenes(...sides, mapping);
  const partnerColumns = graphs.map(({ name }, index) => ({ title: name, cell: (pair) => pair[index] }));
  return card(null,
    h("div", { class: "status", role: "status" }, h("h2", { class: "tally" }, answer.verdict), standing(answer.summary)),
    h("div", { class: "columns" }, graphs.map((graph, index) => side(graph, scenes[index]))),
    h("div", { class: "spread" },
      legend(answer.key),
      mapping.size > 0 && h("span", { class: "muted small" }, "Partners share a number and a place.")),
    listing("Missing edges", EDGE_COLUMNS, answer.add?.edges ?? []),
    listing("Partners", partnerColumns, pairs));
}

export async function pairPage({ root, params, signal: pageSignal }) {
  root.append(compareHeading("graphs"));
  const graphs = await listGraphs(pageSignal);
  if (!graphs.length) return root.append(noGraphYet());

  const left = graphChooser("left", graphs, params.get("left"));
  const right = graphChooser("right", graphs, params.get("right") ?? graphs.find(({ name }) => name !== left.value)?.name);
  const question = select("question", [...QUESTIONS].map(([key, { text }]) => [key, text]), params.get("question"));
  const timeout = numberInput("timeout", { value: params.get("timeout") ?? 10, step: "any", required: true });
  const problem = problemBox();
  const result = h("div", { class: "contents" });
  const runs = latestOnly(pageSignal);
  let running = null;

  const compare = problem.guard(async () => {
    const signal = (running = runs.start());
    const [names, { ask }] = [[left.value, right.value], QUESTIONS.get(question.value)];
    remember(["compare", "graphs"], new FormData(form), { replace: true });
    const stop = button("Stop", runs.stop, { class: "danger" });
    fill(result, card(null, h("div", { class: "status" }, badge("Comparing", "busy"), stop)));
    try {
      const described = await Promise.all(names.map((name) => get(graphPath(name), signal)));
      const answer = await ask(...names.map((graph) => ({ graph })), Number(timeout.value), signal);
      fill(result, await answerCard(described, answer, signal));
    } catch (error) {
      if (running === signal) fill(result);
      throw error;
    }
  });
  const onsubmit = (event) => {
    event.preventDefault();
    compare();
  };
  const form = h("form", { class: "card", onsubmit },
    h("div", { class: "fields" },
      field("Left graph", left),
      field("Right graph", right),
      field("Question", question),
      field("Timeout in seconds", timeout),
      h("button", { class: "primary" }, "Compare")),
    problem.element);
  root.append(form, result);
  if (params.has("question")) await compare();
}
