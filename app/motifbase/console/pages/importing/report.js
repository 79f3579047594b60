// What an import warns of, and what it detected, merged, dropped and skipped.

import { jsonText } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { count, counted, plain, seconds, sentenceCase } from "../../lib/format.js";
import { badge, facts, table, warningBox } from "../../lib/widgets.js";
import { allWorded, worded } from "../../lib/hints.js";

const SPOKEN = new Map([
  ["\t", "tab"],
  [" ", "space"],
  [",", "comma"],
  [";", "semicolon"],
  [true, "yes"],
  [false, "no"],
]);
const SKIPPED_COLUMNS = [
  { title: "File", cell: (row) => row.file },
  { title: "Line", numeric: true, cell: (row) => row.line },
  { title: "Reason", wraps: true, cell: (row) => worded(row.reason, row.hints) },
];
const EDGE_COLUMNS = [
  { title: "Source", cell: (edge) => edge.source },
  { title: "Target", cell: (edge) => edge.target },
  { title: "Label", cell: (edge) => edge.label },
  { title: "Properties", cell: (edge) => edge.properties && jsonText(edge.properties) },
];

// The service gives the report only once, so the page of the new graph finds it here.
let lastImport = null;

export function keepImportReport(graph) {
  lastImport = graph;
}

export const keptImportReport = ({ name, version }) =>
  lastImport?.name === name && lastImport.version === version && importReport(lastImport);

function detection({ file, ...found }) {
  const tags = Object.entries(found)
    .filter(([, value]) => value !== null && plain(value) !== "")
    .map(([name, value]) =>
      h(
        "span",
        { class: "tag" },
        h("span", { class: "muted" }, name.replaceAll("_", " ")),
        " ",
        SPOKEN.get(value) ?? plain(value),
      ),
    );
  return [file ?? "File", h("div", { class: "tags" }, tags)];
}

// `graph` is what an import answers, or a dry run. `roles` has the tables of roles.js.
export function importReport(graph, roles = {}) {
  const report = graph.import;
  const warnings = allWorded(report.warnings, report.warning_hints);
  const notes = allWorded(report.notes, report.note_hints).filter((note) => !warnings.includes(note));
  const sizes = `${counted(graph.vertex_count, "vertex", "vertices")} and ${counted(graph.edge_count, "edge")}`;
  const unlessZero = (number) => (number ? count(number) : null);
  const skipped = report.skipped_count > 0 && badge(`${counted(report.skipped_count, "row")} skipped`, "warning");
  return h(
    "section",
    { class: "card", "aria-label": "Import report" },
    h(
      "div",
      { class: "status", role: "status" },
      h("h2", {}, "Import report"),
      graph.dry_run ? [badge("Preview: nothing is stored"), h("span", {}, sizes)] : badge("Imported", "good"),
      warnings.length > 0 && badge(counted(warnings.length, "warning"), "warning"),
      skipped,
      h("span", { class: "muted" }, `${counted(report.edge_rows, "edge row")} in ${seconds(report.seconds)}`),
    ),
    warningBox(warnings),
    roles.edges ?? (graph.edges?.length > 0 && table("First edges", EDGE_COLUMNS, graph.edges)),
    roles.vertices,
    facts([
      ...report.detected.map(detection),
      ["Repeated edges merged", unlessZero(report.merged_edges)],
      ["Repeated vertices merged", unlessZero(report.merged_vertices)],
      ...Object.entries(report.dropped).map(([reason, rows]) => ["Dropped", `${sentenceCase(reason)}: ${count(rows)}`]),
      ...notes.map((note) => ["Note", note]),
    ]),
    report.skipped.length > 0 && table("Skipped rows", SKIPPED_COLUMNS, report.skipped),
    report.skipped.length < report.skipped_count &&
      h("p", { class: "muted" }, "Only the first skipped rows are listed."),
  );
}
