// What db.schema() says of a graph's labels.

import { graphPath, parseJson, request } from "../lib/api.js";

// So many vertices are read, with their edges. They are read in the database, so that typing loads no graph.
const [SAMPLE, SECONDS] = [2000, 5];
const QUERY = "CALL db.schema({sample: $sample})";

// Of each graph's latest version
const known = new Map();

async function read({ name, statistics }) {
  const sample = Math.ceil(SAMPLE / Math.max(1, Object.keys(statistics.vertex_labels).length));
  const body = { query: QUERY, parameters: { sample }, storage: "database", timeout: SECONDS };
  const response = await request("POST", graphPath(name, "/query"), { body });
  const [{ columns }, ...lines] = (await response.text()).trimEnd().split("\n").map(parseJson);
  return lines.flatMap(({ row }) => (row ? [Object.fromEntries(columns.map((name, at) => [name, row[at]]))] : []));
}

// From a graph's description: for "vertex" and "edge", a map from each label to its row, the commonest label first.
// A label that the sample has missed has no row.
export async function schemaOf(graph) {
  const version = `${graph.version} ${graph.updated_at}`;
  if (known.get(graph.name)?.version !== version)
    known.set(graph.name, { version, rows: read(graph).catch(() => (known.delete(graph.name), [])) });
  const rows = await known.get(graph.name).rows;
  const labels = (kind, counts) =>
    new Map([
      ...Object.keys(counts)
        .sort((a, b) => counts[b] - counts[a])
        .map((label) => [label, null]),
      ...rows.filter((row) => row.kind === kind).map((row) => [row.label, row]),
    ]);
  return { vertex: labels("vertex", graph.statistics.vertex_labels), edge: labels("edge", graph.statistics.edge_labels) };
}
