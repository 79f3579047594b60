// One graph: its sizes and contents, and what can be done with it.

import { columnChart } from "../../drawing/charts.js";
import { vertexAddress, vertexFinder } from "../../explore/finder.js";
import { Names } from "../../explore/names.js";
import { call, get, graphPath } from "../../lib/api.js";
import { fill, h } from "../../lib/dom.js";
import { compact, count, counted, graphKind, isCollection, moment, rounded, sentenceCase } from "../../lib/format.js";
import { problemBox } from "../../lib/problems.js";
import { go, href } from "../../lib/routes.js";
import { lastGraph } from "../../lib/saved.js";
import { downloadButton } from "../../lib/saving.js";
import { ask, button, card, heading, select, tiles } from "../../lib/widgets.js";
import { keptImportReport } from "../importing/report.js";
import { contentCards, labelCards } from "./contents.js";

const DEGREES = [
  ["degree", "All edges"],
  ["out_degree", "Outgoing"],
  ["in_degree", "Incoming"],
];
// Name, format and file ending
const EXPORTS = [
  ["All tables (zip)", "zip", "zip"],
  ["JSON", "json", "json"],
  ["GraphML", "graphml", "graphml"],
  ["Edges only (CSV)", "edgelist", "csv"],
];
// Beside a column taller than this, a graph's few hubs would not show on a linear axis.
const TALLEST_LINEAR = 300;

function degreePlot({ histogram, min, median, mean, max }) {
  const columns = histogram.map((bin) => {
    const range = bin.min === bin.max ? count(bin.min) : `${count(bin.min)}–${count(bin.max)}`;
    const title = `${counted(bin.vertices, "vertex", "vertices")} of degree ${range}`;
    return { name: bin.max < 1000 ? range : `${compact(bin.min)}–${compact(bin.max)}`, value: bin.vertices, title };
  });
  const logarithmic = columns.some(({ value }) => value > TALLEST_LINEAR);
  const format = (tick) => compact(Math.floor(tick));
  const y = { title: logarithmic ? "Vertices (log scale)" : "Vertices", logarithmic, format };
  const spread = `Least ${count(min)} · median ${rounded(median)} · mean ${rounded(mean)} · most ${count(max)}`;
  return [
    columnChart({ columns, x: { title: "Degree" }, y, description: columns.map(({ title }) => title).join("; ") }),
    h("p", { class: "muted small" }, spread),
  ];
}

function degreeCard(statistics) {
  const which = select(
    "degree",
    DEGREES.filter(([key]) => statistics[key]),
  );
  const plot = h("div", { class: "stack" });
  const draw = () => fill(plot, degreePlot(statistics[which.value]));
  which.ariaLabel = "Edges to count";
  which.hidden = which.length < 2;
  which.addEventListener("change", draw);
  draw();
  return card(null, h("div", { class: "spread" }, h("h2", {}, "Degrees"), which), plot);
}

function manageCard(graph) {
  const problem = problemBox();
  const remove = problem.guard(async () => {
    const warning = h("p", {}, `Its ${counted(graph.edge_count, "edge")} cannot be brought back.`);
    if (!(await ask(`Delete ${graph.name}?`, warning, "Delete", "danger"))) return;
    await call("DELETE", graphPath(graph.name));
    go(["graphs"]);
  });
  const exports = EXPORTS.map(([label, format, ending]) =>
    downloadButton(label, graphPath(graph.name, `/export?format=${format}`), `${graph.name}.${ending}`, problem),
  );
  return card(
    null,
    h(
      "div",
      { class: "spread" },
      h("div", { class: "actions" }, h("h2", {}, "Export as"), exports),
      button("Delete graph", remove, { class: "danger" }),
    ),
    problem.element,
  );
}

export async function graphPage({ root, path, signal }) {
  const graph = await get(graphPath(path[1]), signal);
  const { name, statistics } = graph;
  lastGraph.set(name);
  const names = new Names(name, signal);
  const finder = vertexFinder("Find a vertex", names, signal, ({ id }) => (location.hash = vertexAddress(name, id)));
  const contents = graph.vertex_count > 0 && contentCards(names, signal);
  fill(
    root,
    heading(
      name,
      `${sentenceCase(graphKind(graph))} · version ${graph.version} · ${moment(graph.updated_at)}`,
      h("a", { class: "button", href: href(["census"], { graph: name }) }, "Count its shapes"),
      h("a", { class: "button", href: href(["query"], { graph: name }) }, "Query it"),
      h("a", { class: "button primary", href: href(["search"], { graph: name }) }, "Search this graph"),
    ),
    keptImportReport(graph),
    contents && card(null, h("div", { class: "fields" }, finder.element, names.chooser())),
    tiles([
      ...(isCollection(graph) ? [["Members", count(graph.member_count)]] : []),
      ["Vertices", count(graph.vertex_count)],
      ["Edges", count(graph.edge_count)],
      ["Density", rounded(statistics.density)],
      ["Loops", count(statistics.loops)],
      ["Parallel edges", count(statistics.parallel_edges)],
      ["Isolated vertices", count(statistics.isolated_vertices)],
    ]),
    contents && h("div", { class: "columns" }, contents.questions, contents.hubs, degreeCard(statistics)),
    contents && h("div", { class: "columns" }, labelCards(graph), contents.properties),
    manageCard(graph),
  );
}
