// A census as a gallery of shapes, and its significance profile. Each shape leads to the search for it.

import { icon } from "../../drawing/figure.js";
import { patternScene } from "../../drawing/scenes.js";
import { h } from "../../lib/dom.js";
import { count, counted, rounded, seconds } from "../../lib/format.js";
import { href } from "../../lib/routes.js";
import { badge, card } from "../../lib/widgets.js";

const LETTERS = "abcde";
// A count this many deviations from the random graphs' mean is called out.
const NOTABLE = 2;

const signed = (value) => `${value < 0 ? "−" : "+"}${rounded(Math.abs(value))}`;

// The search that finds just what the census counts. Unlike the census, mode "induced" minds loops, parallel edges
// and direction; where that would tell, the absent edges are spelled out.
function searchFor({ edges }, { size, directed, induced }, graph) {
  const written = ([u, w]) => `(${LETTERS[u]})${directed ? "-->" : "--"}(${LETTERS[w]})`;
  const search = { graph: graph.name, pattern: edges.map(written).join(", ") };
  if (!induced) return search;
  const { loops, parallel_edges } = graph.statistics ?? {};
  if (directed === graph.directed && loops === 0 && parallel_edges === 0) return { ...search, mode: "induced" };
  const vertices = [...Array(size).keys()];
  const absent = vertices
    .flatMap((u) => vertices.filter((w) => (directed ? w !== u : w > u)).map((w) => [u, w]))
    .filter(([u, w]) => !edges.some(([x, y]) => (x === u && y === w) || (!directed && x === w && y === u)))
    .map((pair) => `NOT ${written(pair)}`);
  return { ...search, pattern: [search.pattern, absent.join(" AND ")].filter(Boolean).join(" WHERE ") };
}

function shapeOf(motif, index, census, graph) {
  const vertices = [...LETTERS.slice(0, census.size)].map((id) => ({ id }));
  const edges = motif.edges.map(([u, w]) => ({ source: LETTERS[u], target: LETTERS[w] }));
  return {
    ...motif,
    title: [motif.triad, motif.name].filter(Boolean).join(" ") || `Shape ${index + 1}`,
    scene: patternScene({ vertices, edges }, census.directed),
    address: href(["search"], searchFor(motif, census, graph)),
  };
}

function tile({ title, scene, address, count: total, estimate, low, high, mean, z }) {
  const hasZ = typeof z === "number";
  const known = total === null ? "Not counted" : count(total);
  const tone = hasZ && Math.abs(z) >= NOTABLE ? (z > 0 ? "good" : "warning") : "";
  return h(
    "li",
    {},
    h(
      "a",
      { class: `tile ${(high ?? total) === 0 ? "none" : ""}`, href: address },
      icon(scene, 104, 88),
      h("b", { class: "total" }, estimate === undefined ? known : `About ${count(estimate)}`),
      estimate !== undefined && h("span", { class: "muted small" }, `${count(low)} to ${count(high)}`),
      h("span", {}, title),
      typeof mean === "number" && h("span", { class: "muted small" }, `${rounded(mean)} by chance`),
      hasZ && badge(`z ${signed(z)}`, tone),
    ),
  );
}

// The z-scores, scaled to length 1, so that graphs of any size compare
function profileCard(shapes, samples) {
  const length = Math.hypot(...shapes.map(({ z }) => z ?? 0));
  const tallest = Math.max(...shapes.map(({ z }) => Math.abs(z ?? 0)));
  const column = ({ title, scene, address, z }) => {
    const figure =
      z === null
        ? "–"
        : (z / (length || 1))
            .toFixed(2)
            .replace(/-(?=.*[1-9])/, "−")
            .replace("-", "");
    const bar = h("span", { class: `bar ${z < 0 ? "negative" : ""}` });
    bar.style.setProperty("--share", `${(50 * Math.abs(z ?? 0)) / (tallest || 1)}%`);
    const meaning = `${title}: ${z === null ? "the random graphs do not vary" : `${figure}, z ${signed(z)}`}`;
    const parts = [h("span", { class: "small" }, figure), h("span", { class: "track" }, bar), icon(scene, 44, 40)];
    return h("li", {}, h("a", { href: address, title: meaning, "aria-label": meaning }, parts));
  };
  return card(
    "Significance profile",
    h("ul", { class: "profile", "aria-label": "Significance profile" }, shapes.map(column)),
    h(
      "p",
      { class: "muted small" },
      `Above the line, a shape is commoner than in ${counted(samples, "random graph")} with the same degrees; below it, rarer. `,
      "The figures are z-scores, scaled so that their squares add up to 1.",
    ),
  );
}

// `graph` is a description, or just { name }.
export function censusReport(census, graph) {
  const shapes = census.motifs.map((motif, index) => shapeOf(motif, index, census, graph));
  const size = (shape) => shape.estimate ?? shape.count;
  const byCount = shapes.toSorted((a, b) => (size(a) < size(b)) - (size(a) > size(b)));
  const occurring = shapes.filter((shape) => shape.count > 0).length;
  const isCounted = shapes.every((shape) => shape.count !== null && shape.estimate === undefined);
  const shortfall = isCounted ? "Not every random graph was counted." : "Raise the timeout, or run it as a job.";
  const status = h(
    "div",
    { class: "status", role: "status" },
    isCounted && h("h2", { class: "tally" }, `${occurring} of ${shapes.length} shapes occur`),
    census.status === "complete" && badge("Complete", "good"),
    census.status === "estimate" && badge("Estimated", "warning"),
    !["complete", "estimate"].includes(census.status) && [badge("Timed out", "warning"), shortfall],
    h("span", { class: "muted" }, seconds(census.seconds), " · Click a shape to search for it."),
  );
  return [
    shapes.some(({ z }) => typeof z === "number") && profileCard(shapes, census.samples),
    card(null, status, h("ul", { class: "tile-grid", "aria-label": "Shapes" }, byCount.map(tile))),
  ].filter(Boolean);
}
