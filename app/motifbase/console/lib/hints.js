// The hints of the service's messages, in the terms of the console: its pages and controls.

import { IMPORT_OPTIONS, QUERY_OPTIONS } from "./options.js";

const OPTIONS = new Map(Object.entries({ ...IMPORT_OPTIONS, ...QUERY_OPTIONS }));
// Options that are no field of a form
const CONTROLS = new Map([
  ["vertices", "a file marked “Vertex table”"],
  ["file_labels", "a file's “Label”"],
  ["store", "“Count all”"],
  ["return", "RETURN on the Query page"],
]);

export const ACTIONS = new Map([
  ["list_graphs", "The Graphs page lists the graphs."],
  ["describe_graph", "A graph's page lists its labels and properties."],
  ["choose_graph", "Choose the graph under “Graph”."],
  ["edit_graph", "To change a graph, import it again or use `motifbase edit`."],
  ["import_file", "Choose a file that holds a graph on the Graphs page."],
  ["import_collection", `Import several graphs with “${IMPORT_OPTIONS.collection.label}” ticked.`],
  ["import_undirected", "A stored graph can be imported again with “Edges: Undirected”."],
  ["run_query", "Run it on the Query page."],
  ["match_pattern", "Look for a larger pattern on the Search page."],
  ["graph_as_pattern", "It may also be a stored graph."],
  ["submit_job", "A job has no time limit."],
  ["list_jobs", "The Jobs page lists the jobs."],
  ["send_token", "Enter it when the console asks."],
]);

function control(name, value) {
  if (!OPTIONS.has(name)) return CONTROLS.get(name);
  const { label, choices, isTick } = OPTIONS.get(name);
  if (value === undefined) return `“${label}”`;
  if (isTick) return value ? `“${label}”` : `“${label}” unticked`;
  return `“${label}: ${choices?.find(([each]) => each === String(value))?.[1] ?? value}”`;
}

const words = ({ kind, name, value }) =>
  kind === "option" ? control(name, value) : kind === "action" ? ACTIONS.get(name) : undefined;

export function worded(text, hints) {
  // A hint's `start` and `end` count code points.
  const characters = [...text];
  for (const hint of [...(hints ?? [])].reverse()) {
    const said = words(hint);
    if (said) characters.splice(hint.start, hint.end - hint.start, said);
  }
  return characters.join("");
}

export const allWorded = (texts, hints) => (texts ?? []).map((text, place) => worded(text, hints?.[place]));
