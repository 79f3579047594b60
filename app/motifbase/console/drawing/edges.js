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

// Gives each vertex with a loop its `away`: the direction that its other edges leave freest.
export function aimLoops(edges, places) {
  for (const { source: id } of edges.filter((edge) => edge.source === edge.target)) {
    const vertex = places.get(id);
    const others = edges
      .filter((edge) => (edge.source === id) !== (edge.target === id))
      .map((edge) => places.get(edge.source === id ? edge.target : edge.source));
    const angles = others.map(({ x, y }) => Math.atan2(y - vertex.y, x - vertex.x)).sort((a, b) => a - b);
    const gaps = angles.map((angle, index) => [angle, (angles[index + 1] ?? angles[0] + 2 * Math.PI) - angle]);
    const [start, width] = gaps.sort((a, b) => b[1] - a[1])[0] ?? [-Math.PI / 2, 0];
    vertex.away = { x: Math.cos(start + width / 2), y: Math.sin(start + width / 2) };
  }
}

function loop(vertex, rank, headLength) {
  const reach = vertex.radius * 2 + 22 + 12 * rank;
  const { x: dx, y: dy } = vertex.away;
  const [left, middle, right] = [-0.65, 0, 0.65].map((side) => ({
    x: vertex.x + reach * (dx - side * dy),
    y: vertex.y + reach * (dy + side * dx),
  }));
  const [start, tip] = [towards(vertex, left, vertex.radius + 1), towards(vertex, right, vertex.radius + 2)];
  const end = towards(tip, right, headLength);
  return { path: `M${at(start)}C${at(left)} ${at(right)} ${at(end)}`, tip, end, middle };
}

function arrowhead(tip, end) {
  const [dx, dy] = [0.45 * (tip.x - end.x), 0.45 * (tip.y - end.y)];
  return `M${at(tip)}L${at({ x: end.x - dy, y: end.y + dx })}L${at({ x: end.x + dy, y: end.y - dx })}Z`;
}

// A caption sits on its edge, or above one that it would hide.
function captionShape(text, middle, end) {
  const width = 5.8 * text.length + 4;
  const hidesEnd = Math.abs(end.x - middle.x) < width / 2 + 6 && Math.abs(end.y - middle.y) < 10;
  const { x, y } = hidesEnd ? { x: middle.x, y: middle.y - 14 } : middle;
  return [svg("rect", { x: x - width / 2, y: y - 7, width, height: 14, rx: 4 }), svg("text", { x, y }, text)];
}

export function edgeShape(edge, from, to, bow, scale) {
  const headLength = edge.directed ? (edge.kind === "context" ? 6 : 10) * scale : 0;
  const { path, tip, end, middle } = from === to ? loop(from, bow, headLength) : curve(from, to, bow, headLength);
  return svg(
    "g",
    { class: `edge ${edge.kind}` },
    edge.title && svg("title", {}, edge.title),
    svg("path", { class: "line", d: path }),
    edge.directed && svg("path", { class: "head", d: arrowhead(tip, end) }),
    edge.caption && captionShape(shortened(edge.caption, 24), middle, end),
  );
}
