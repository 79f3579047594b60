// An answer about two graphs, drawn on both of them.

import { figure, legend } from "../../drawing/figure.js";
import { pairScenes } from "../../drawing/pair-scenes.js";
import { explorer } from "../../explore/explorer.js";
import { Names } from "../../explore/names.js";
import { get, graphPath, post } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { count, counted, seconds } from "../../lib/format.js";
import { badge, card, table } from "../../lib/widgets.js";
import { worded } from "../../lib/hints.js";

// A graph up to this size is drawn whole; of a larger one, the part that the answer is about.
const WHOLE = { vertices: 100, edges: 1000 };
const SURROUNDINGS = 16;
const MOST_LISTED = 200;
const EDGE_COLUMNS = ["Source", "Target", "Label"].map((title) => ({
  title,
  cell: (edge) => edge[title.toLowerCase()],
}));

function isDrawnWhole(graph, { isLocal, mapping }) {
  const dwarfsAnswer = isLocal && mapping.size > 0 && graph.vertex_count > 2 * mapping.size + SURROUNDINGS;
  return graph.drawn || (graph.vertex_count <= WHOLE.vertices && graph.edge_count <= WHOLE.edges && !dwarfsAnswer);
}

async function drawablePart(graph, ids, answer, signal) {
  if (graph.drawn) return graph.drawn;
  if (isDrawnWhole(graph, answer)) return get(graphPath(graph.name, "/export?format=json"), signal);
  if (!ids.length) return { directed: graph.directed, vertices: [], edges: [] };
  const neighbors = Math.min(4, Math.floor(SURROUNDINGS / ids.length));
  return (await post(graphPath(graph.name, "/neighborhood"), { vertices: ids, neighbors }, signal)).subgraph;
}

// Pattern text, described as a stored graph would be, with the graph to draw in `drawn`
export async function typedPattern(text, directed, signal) {
  const { vertices, edges } = await post("v1/patterns", { pattern: text }, signal);
  if (vertices.length > WHOLE.vertices)
    throw new Error(`A pattern of over ${WHOLE.vertices} vertices is too large to draw here.`);
  return {
    name: "Pattern",
    vertex_count: vertices.length,
    edge_count: edges.length,
    drawn: { directed, vertices, edges },
  };
}

function side(graph, scene, isWhole, signal) {
  const picture = graph.drawn ? figure("side") : explorer("side", new Names(graph.name, signal), signal);
  if (scene.vertices.length) picture.draw(scene);
  else picture.say(graph.vertex_count ? "This graph is too large to draw whole." : "This graph is empty.");
  const size = `${counted(graph.vertex_count, "vertex", "vertices")}, ${counted(graph.edge_count, "edge")}`;
  return h(
    "div",
    { class: "stack" },
    h("h3", {}, graph.name, " ", h("span", { class: "muted" }, `· ${isWhole ? size : `part of ${size}`}`)),
    picture.element,
  );
}

function standing({ status, exact, detail, hints, seconds: time, algorithm }) {
  const [name, tone] =
    status === "error"
      ? ["Failed", "bad"]
      : status === "timeout"
        ? ["Timed out", "warning"]
        : exact === false
          ? ["Approximate", "warning"]
          : ["Exact", "good"];
  return [
    badge(name, tone),
    detail && worded(detail, hints),
    h("span", { class: "muted" }, `${seconds(time)} · ${algorithm}`),
  ];
}

function listing(title, columns, rows) {
  const shown = rows.length > MOST_LISTED ? `the first ${MOST_LISTED} of ${count(rows.length)}` : rows.length;
  return (
    rows.length > 0 &&
    h("details", {}, h("summary", {}, `${title} (${shown})`), table(title, columns, rows.slice(0, MOST_LISTED)))
  );
}

export async function answerCard(graphs, answer, signal) {
  const pairs = [...answer.mapping];
  const mapping = new Map(pairs.slice(0, WHOLE.vertices));
  const newIds = new Set(answer.add?.vertices.map(({ id }) => id));
  const ids = [[...mapping.keys()].filter((id) => !newIds.has(id)), [...mapping.values()]];
  const parts = await Promise.all(graphs.map((graph, index) => drawablePart(graph, ids[index], answer, signal)));
  const sides = answer
    .mark(...parts, mapping)
    .map((marks, index) => ({ name: graphs[index].name, isStored: !graphs[index].drawn, ...marks }));
  const scenes = pairScenes(...sides, mapping);
  const partnerColumns = graphs.map(({ name }, index) => ({ title: name, cell: (pair) => pair[index] }));
  return card(
    null,
    h(
      "div",
      { class: "status", role: "status" },
      h("h2", { class: "tally" }, answer.verdict),
      standing(answer.summary),
    ),
    h(
      "div",
      { class: "columns" },
      graphs.map((graph, index) => side(graph, scenes[index], isDrawnWhole(graph, answer), signal)),
    ),
    h(
      "div",
      { class: "spread" },
      legend(answer.key),
      mapping.size > 0 && h("span", { class: "muted small" }, "Partners share a letter and a place."),
    ),
    listing("Missing edges", EDGE_COLUMNS, answer.add?.edges ?? []),
    listing("Partners", partnerColumns, pairs),
  );
}
