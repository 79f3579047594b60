// Places a small graph's vertices so that distances on the page follow distances in the graph: stress minimised
// by stochastic gradient descent (Zheng, Pawar and Goodman). The same graph always gets the same picture.

// The work is cubic in the vertices, and a picture of more says nothing.
export const MOST_VERTICES = 250;
const ROUNDS = 40;
// A small graph can afford several starts, of which the least stressed wins.
const PAIR_BUDGET = 4000;
const MOST_STARTS = 8;
// Free vertices stay this far from the middle of an edge between pinned ones.
const CLEARANCE = 0.6;

function seededRandom() {
  let state = 1;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}

// Floyd and Warshall's distances. Separate components stand about as far apart as the widest is wide.
function distantPairs(size, links) {
  const distance = Array.from({ length: size }, () => new Float64Array(size).fill(Infinity));
  for (const { from, to, length } of links) {
    distance[from][to] = distance[to][from] = Math.min(length, distance[from][to]);
  }
  for (let via = 0; via < size; via++) {
    for (const row of distance) {
      for (let to = 0; to < size; to++) row[to] = Math.min(row[to], row[via] + distance[via][to]);
    }
  }
  const pairs = distance.flatMap((row, a) => Array.from({ length: a }, (_, b) => ({ a, b, wanted: row[b] })));
  const longest = pairs.reduce((most, { wanted }) => (wanted < Infinity ? Math.max(most, wanted) : most), 1);
  for (const pair of pairs) if (pair.wanted === Infinity) pair.wanted = 0.7 * longest + 0.8;
  return { pairs, longest };
}

function shuffle(items, random) {
  for (let last = items.length - 1; last > 0; last--) {
    const other = Math.floor(random() * (last + 1));
    [items[last], items[other]] = [items[other], items[last]];
  }
}

// Distances alone would put a vertex next to both ends of an edge right on that edge.
function keepClear(points, obstacles) {
  for (const point of points.filter(({ pinned }) => !pinned)) {
    for (const { x, y } of obstacles) {
      const push = CLEARANCE / (Math.hypot(point.x - x, point.y - y) || 1);
      if (push > 1) [point.x, point.y] = [x + (point.x - x) * push, y + (point.y - y) * push];
    }
  }
}

// A vertex that is hemmed in by obstacles walks away from the centre until it is clear of them all.
function walkOut(points, obstacles) {
  for (const point of points.filter(({ pinned }) => !pinned)) {
    const angle = Math.atan2(point.y, point.x);
    while (obstacles.some(({ x, y }) => Math.hypot(point.x - x, point.y - y) < 0.8 * CLEARANCE)) {
      [point.x, point.y] = [point.x + 0.2 * Math.cos(angle), point.y + 0.2 * Math.sin(angle)];
    }
  }
}

function descend(points, { pairs, longest, obstacles }, random) {
  const [firstStep, lastStep] = [(longest + 1) ** 2, 0.01];
  for (let round = 0; round < ROUNDS; round++) {
    const step = firstStep * (lastStep / firstStep) ** (round / (ROUNDS - 1));
    shuffle(pairs, random);
    for (const { a, b, wanted } of pairs) {
      const [p, q] = [points[a], points[b]];
      const [dx, dy] = [p.x - q.x, p.y - q.y];
      const found = Math.sqrt(dx * dx + dy * dy) || 1e-6;
      const move = (Math.min(1, step / wanted ** 2) * (found - wanted)) / (2 * found);
      if (!p.pinned) [p.x, p.y] = [p.x - move * dx, p.y - move * dy];
      if (!q.pinned) [q.x, q.y] = [q.x + move * dx, q.y + move * dy];
    }
    keepClear(points, obstacles);
  }
  walkOut(points, [...obstacles, ...points.filter(({ pinned }) => pinned)]);
  const error = ({ a, b, wanted }) => Math.hypot(points[a].x - points[b].x, points[a].y - points[b].y) / wanted - 1;
  return pairs.reduce((stress, pair) => stress + error(pair) ** 2, 0);
}

// Turns the picture so that its long axis is level, or if it has none, so that its first vertex is on top.
function orient(points) {
  const mean = (value) => points.reduce((sum, point) => sum + value(point), 0) / points.length;
  const [cx, cy] = [mean((p) => p.x), mean((p) => p.y)];
  for (const p of points) [p.x, p.y] = [p.x - cx, p.y - cy];
  const [xx, yy, xy] = [mean((p) => p.x * p.x), mean((p) => p.y * p.y), mean((p) => p.x * p.y)];
  const isRound = Math.hypot(xx - yy, 2 * xy) < 0.1 * (xx + yy);
  const top = points.find((p) => Math.hypot(p.x, p.y) > 0.3) ?? points[0];
  const upright =
    points.length === 4 && points.every((p) => Math.hypot(p.x, p.y) > 0.3) ? 0.75 * Math.PI : 0.5 * Math.PI;
  const angle = isRound ? Math.atan2(top.y, top.x) + upright : Math.atan2(2 * xy, xx - yy) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  for (const p of points) [p.x, p.y] = [p.x * cos + p.y * sin, p.y * cos - p.x * sin];
  if (points[0].x > (points[1]?.x ?? Infinity)) for (const p of points) p.x = -p.x;
}

// Gives a Map of id to { x, y }, in edge lengths. An edge may have a `length`; `pins` is such a Map, and is kept.
export function layOut({ vertices, edges }, pins = new Map()) {
  if (!vertices.length) return new Map();
  const position = new Map(vertices.map((vertex, index) => [vertex.id, index]));
  const links = edges.map(({ source, target, length = 1 }) => ({
    from: position.get(source),
    to: position.get(target),
    length,
  }));
  const { pairs, longest } = distantPairs(vertices.length, links);
  const obstacles = edges
    .map(({ source, target }) => [pins.get(source), pins.get(target)])
    .filter(([from, to]) => from && to)
    .map(([from, to]) => ({ x: (from.x + to.x) / 2, y: (from.y + to.y) / 2 }));
  const random = seededRandom();
  let best = null;
  for (let start = 0; start < Math.min(MOST_STARTS, PAIR_BUDGET / pairs.length); start++) {
    const points = vertices.map(({ id }) =>
      pins.has(id) ? { ...pins.get(id), pinned: true } : { x: random() - 0.5, y: random() - 0.5 },
    );
    const stress = descend(points, { pairs, longest, obstacles }, random);
    if (!best || stress < best.stress) best = { points, stress };
  }
  if (!pins.size) orient(best.points);
  return new Map(vertices.map(({ id }, index) => [id, { x: best.points[index].x, y: best.points[index].y }]));
}
