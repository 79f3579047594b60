// The shapes of edges between placed vertices ({ x, y, radius }): lines, bows, loops and arrowheads.

import { svg } from "../lib/dom.js";
import { shortened } from "../lib/format.js";

const BOW = 30;
const WIDEST_FAN = 150;

function towards(from, to, distance) {
  const length = Math.hypot(to.x - from.x, to.y - from.y) || 1;
  return { x: from.x + ((to.x - from.x) * distance) / length, y: from.y + ((to.y - from.y) * distance) / length };
}

const at = ({ x, y }) => `${x.toFixed(1)} ${y.toFixed(1)}`;

// How far each edge bows, so that edges with the same ends fan out. A loop gets its rank among the vertex's loops.
export function bowsOf(edges) {
  const bundles = new Map();
  for (const edge of edges) {
    const ends = JSON.stringify([edge.source, edge.target].sort());
    bundles.set(ends, [...(bundles.get(ends) ?? []), edge]);
  }
  const bows = new Map();
  for (const bundle of bundles.values()) {
    bundle.forEach((edge, rank) => {
      const offset = (rank - (bundle.length - 1) / 2) * Math.min(1, WIDEST_FAN / BOW / bundle.length);
      bows.set(edge, edge.source === edge.target ? Math.min(rank, 4) : edge.source < edge.target ? offset : -offset);
    });
  }
  return bows;
}

function curve(from, to, bow, headLength) {
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const length = Math.hypot(dx, dy) || 1;
  const sideways = (bow * Math.min(BOW, 0.35 * length)) / length;
  const control = { x: from.x + dx / 2 - dy * sideways, y: from.y + dy / 2 + dx * sideways };
  const [start, tip] = [towards(from, control, from.radius + 1), towards(to, control, to.radius + 2)];
  const end = towards(tip, control, headLength);
  const middle = { x: (start.x + 2 * control.x + tip.x) / 4, y: (start.y + 2 * control.y + tip.y) / 4 };
  return { path: `M${at(start)}Q${at(control)} ${at(end)}`, tip, end, middle };
}

function loop(vertex, rank, headLength) {
  const reach = vertex.radius * 2 + 22 + 12 * rank;
  const [left, right] = [-1, 1].map((side) => ({ x: vertex.x + side * 0.65 * reach, y: vertex.y - reach }));
  const [start, tip] = [towards(vertex, left, vertex.radius + 1), towards(vertex, right, vertex.radius + 2)];
  const end = towards(tip, right, headLength);
  const middle = { x: vertex.x, y: vertex.y - reach };
  return { path: `M${at(start)}C${at(left)} ${at(right)} ${at(end)}`, tip, end, middle };
}

function arrowhead(tip, end) {
  const [dx, dy] = [0.45 * (tip.x - end.x), 0.45 * (tip.y - end.y)];
  return `M${at(tip)}L${at({ x: end.x - dy, y: end.y + dx })}L${at({ x: end.x + dy, y: end.y - dx })}Z`;
}

export function edgeShape(edge, from, to, bow, scale) {
  const headLength = edge.directed ? (edge.kind === "context" ? 6 : 10) * scale : 0;
  const { path, tip, end, middle } = from === to ? loop(from, bow, headLength) : curve(from, to, bow, headLength);
  return svg("g", { class: `edge ${edge.kind}` },
    edge.title && svg("title", {}, edge.title),
    svg("path", { class: "line", d: path }),
    edge.directed && svg("path", { class: "head", d: arrowhead(tip, end) }),
    edge.caption && svg("text", { x: middle.x, y: middle.y }, shortened(edge.caption, 20)));
}
