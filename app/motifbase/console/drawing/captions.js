// Puts each vertex's caption on the side where it covers the least.

import { svg } from "../lib/dom.js";
import { shortened } from "../lib/format.js";

const LINE_HEIGHT = 15;
const LONGEST = { context: 22, other: 36 };
const SIDES = [
  [0, 1],
  [0, -1],
  [1, 0],
  [-1, 0],
  [0.7, 0.7],
  [-0.7, 0.7],
  [0.7, -0.7],
  [-0.7, -0.7],
];
// What covering a thing costs. A caption of mere context is left out rather than cover a vertex or a caption.
const COST = { context: 1, edge: 12, solid: 100 };

const box = (x, y, halfWidth, halfHeight, cost) => ({ x, y, halfWidth, halfHeight, cost });
const overlap = (a, b) =>
  Math.abs(a.x - b.x) < a.halfWidth + b.halfWidth && Math.abs(a.y - b.y) < a.halfHeight + b.halfHeight;

// Places along an edge, closest together at its ends, where captions go
function sharesAlong(from, to) {
  const length = Math.hypot(to.x - from.x, to.y - from.y) || 1;
  return [0.5, ...[6, 18, 36].flatMap((gap) => [(from.radius + gap) / length, 1 - (to.radius + gap) / length])].filter(
    (share) => share > 0 && share < 1,
  );
}

function obstaclesOf(scene, places) {
  const obstacles = [...places.values()].map(({ x, y, radius }) => box(x, y, radius, radius, COST.solid));
  for (const edge of scene.edges.slice(0, 300)) {
    const [from, to] = [places.get(edge.source), places.get(edge.target)];
    const cost = edge.kind === "context" ? COST.context : COST.edge;
    if (edge.caption)
      obstacles.push(box((from.x + to.x) / 2, (from.y + to.y) / 2, 3 * edge.caption.length, 10, COST.solid));
    if (from === to) obstacles.push(box(from.x + 28 * from.away.x, from.y + 28 * from.away.y, 12, 12, COST.edge));
    else
      for (const share of sharesAlong(from, to)) {
        obstacles.push(box(from.x + (to.x - from.x) * share, from.y + (to.y - from.y) * share, 4, 4, cost));
      }
  }
  return obstacles;
}

export function captionShapes(scene, places, width) {
  const obstacles = obstaclesOf(scene, places);
  const isContext = (vertex) => vertex.kind === "context";
  const vertices = scene.vertices.filter((vertex) => vertex.caption).sort((a, b) => isContext(a) - isContext(b));
  return vertices.map((vertex) => {
    const { x, y, radius } = places.get(vertex.id);
    const text = shortened(vertex.caption, isContext(vertex) ? LONGEST.context : LONGEST.other);
    const halfWidth = text.length * (isContext(vertex) ? 3 : 3.9);
    const choices = SIDES.map(([dx, dy]) => {
      const wanted = x + dx * (radius + 4) + Math.sign(dx) * halfWidth;
      const centre = Math.max(halfWidth + 2, Math.min(width - halfWidth - 2, wanted));
      const choice = box(
        centre,
        y + dy * (radius + 2) + (Math.sign(dy) * LINE_HEIGHT) / 2,
        halfWidth,
        LINE_HEIGHT / 2,
        0,
      );
      for (const obstacle of obstacles) if (overlap(choice, obstacle)) choice.cost += obstacle.cost;
      return choice;
    });
    const best = choices.reduce((cheapest, choice) => (choice.cost < cheapest.cost ? choice : cheapest));
    if (isContext(vertex) && best.cost >= COST.solid) return null;
    obstacles.push({ ...best, cost: COST.solid });
    return svg("text", { class: `caption ${vertex.kind}`, x: best.x, y: best.y }, text);
  });
}
