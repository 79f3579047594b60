// A study's report: its verdict, charts and runs.

import { lineChart } from "../../drawing/charts.js";
import { h } from "../../lib/dom.js";
import { bytes, count, counted, rounded, seconds } from "../../lib/format.js";
import { href } from "../../lib/routes.js";
import { badge, card, empty, facts, table, tiles } from "../../lib/widgets.js";

const ALGORITHMS = ["plan", "vf2", "ullmann", "sql", "paths", "auto", "vf2-textbook", "ullmann-textbook"];
const STROKES = { database: "dashed", "edge-table": "dotted" };
const TONES = { complete: "good", limit: "", timeout: "warning", error: "bad" };
const SIZE_AXIS = { title: "Pattern vertices", format: String };

const times = (ratio) => `${rounded(ratio)}×`;
const text = (title, name) => ({
  title,
  wraps: name === "pattern" || name === "name",
  cell: (row) => row[name] ?? "–",
});
const figure = (title, name, format) => ({
  title,
  numeric: true,
  cell: (row) => (row[name] === null ? "–" : format(row[name])),
});

const fastest = (title, storage) => ({
  title,
  wraps: true,
  cell: ({ [`leaders_in_${storage}`]: leaders, [`fastest_in_${storage}`]: winner }) =>
    leaders.length > 1 ? `Tie: ${leaders.join(", ")}` : (winner ?? "–"),
});

const GAIN_COLUMNS = [
  text("Step", "step"),
  text("Baseline", "baseline"),
  text("Ours", "ours"),
  {
    title: "Speed-up",
    numeric: true,
    cell: (gain) => (gain.speedup === null ? "–" : `${gain.at_least ? "at least " : ""}${times(gain.speedup)}`),
  },
  { title: "Winner", cell: (gain) => gain.winner ?? "none" },
];
const ALGORITHM_COLUMNS = [
  text("Algorithm", "algorithm"),
  figure("Database ÷ memory", "database_to_memory", times),
  figure("Queries to repay loading", "break_even_queries", rounded),
  figure("Unfinished runs", "unfinished", count),
];
const PATTERN_COLUMNS = [
  text("Pattern", "name"),
  figure("Vertices", "vertices", count),
  figure("Edges", "edges", count),
  fastest("Fastest in memory", "memory"),
  fastest("In the database", "database"),
];
const RUN_COLUMNS = [
  text("Pattern", "pattern"),
  { title: "Algorithm", cell: (row) => (row.chosen ? `${row.algorithm} (${row.chosen})` : row.algorithm) },
  text("Storage", "storage"),
  text("Symmetry", "symmetry"),
  {
    title: "Status",
    wraps: true,
    cell: (row) => [badge(row.status, TONES[row.status]), " ", row.detail],
  },
  figure("Count", "count", count),
  figure("Memory", "resident_bytes", bytes),
  figure("Warm", "median_seconds", seconds),
  figure("Fastest", "min_seconds", seconds),
  figure("Slowest", "max_seconds", seconds),
  figure("Cold", "cold_seconds", seconds),
  figure("Preparing", "prepare_seconds", seconds),
  figure("First result", "first_result_seconds", seconds),
  figure("States", "states", count),
  figure("Round trips", "database_queries", count),
  figure("Rows read", "database_rows", count),
];

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

// A line for each engine through the median of `field` at each size. A point is hollow if some run there has no value.
function seriesOf(rows, field, format) {
  const withSymmetry = rows.some((row) => row.symmetry !== rows[0].symmetry);
  const nameOf = (row) => `${row.algorithm}, ${row.storage}${withSymmetry ? `, ${row.symmetry}` : ""}`;
  const engines = [...new Set(rows.map((row) => `${row.algorithm} ${row.symmetry}`))];
  return [...Map.groupBy(rows, nameOf)]
    .map(([name, own]) => {
      const points = [...Map.groupBy(own, (row) => row.vertices)].flatMap(([x, runs]) => {
        const values = runs.map((row) => row[field]).filter((value) => value > 0);
        const title = `${name}: ${format(median(values))} at ${counted(x, "vertex", "vertices")}`;
        return values.length ? [{ x, y: median(values), title, hollow: values.length < runs.length }] : [];
      });
      const { algorithm, storage, symmetry } = own[0];
      const colour = withSymmetry ? engines.indexOf(`${algorithm} ${symmetry}`) : ALGORITHMS.indexOf(algorithm);
      return { name, colour, stroke: STROKES[storage], points: points.sort((a, b) => a.x - b.x) };
    })
    .filter((series) => series.points.length);
}

function chartCard(title, rows, field, y) {
  const series = seriesOf(rows, field, y.format);
  const points = series.flatMap((each) => each.points);
  if (!points.length) return card(title, empty("No run that this needs has finished."));
  const description = `${title}. ${points.map((point) => point.title).join("; ")}`;
  return card(
    title,
    lineChart({ series, description, x: SIZE_AXIS, y: { ...y, logarithmic: true } }),
    rows.some((row) => !(row[field] > 0)) &&
      h("p", { class: "muted small" }, "Runs that did not finish are left out. A hollow point lacks some of its runs."),
  );
}

function check({ agree, patterns }) {
  if (!agree) return "The answers differ";
  return patterns.some((pattern) => pattern.agree) ? "The answers agree" : "Nothing to compare";
}

function verdictCard({ text }) {
  return card(
    "Verdict",
    text.map((sentence) => h("p", {}, sentence)),
  );
}

// Each text leads to the search for it.
function textsCard({ graph, mode, patterns }) {
  const link = ({ text }) => h("a", { class: "code", href: href(["search"], { graph, mode, pattern: text }) }, text);
  const pairs = patterns.filter((pattern) => pattern.text).map((pattern) => [pattern.name, link(pattern)]);
  return pairs.length ? card("The patterns", facts(pairs)) : [];
}

export function studyReport(report) {
  const { rows } = report;
  const ratios = rows.flatMap((row) => (row.storage === "database" && row.database_to_memory) || []);
  const finished = rows.filter((row) => row.median_seconds !== null);
  const inBoth = (row) => rows.some((other) => other.algorithm === row.algorithm && other.storage === "memory");
  const compared = rows.filter((row) => row.storage !== "memory" && (row.database_to_memory > 0 || inBoth(row)));
  return [
    tiles([
      ["Check", check(report)],
      ["Database ÷ memory, median", ratios.length ? times(median(ratios)) : "–"],
      ["Loading into memory", report.load_seconds === null ? "–" : seconds(report.load_seconds)],
      ["Runs finished", `${finished.length} of ${rows.length}`],
    ]),
    report.disagreements.map((sentence) => h("div", { class: "problem", role: "alert" }, sentence)),
    verdictCard(report.verdict),
    h(
      "div",
      { class: "columns" },
      chartCard("Time by pattern size", rows, "median_seconds", { title: "Warm time (log scale)", format: seconds }),
      chartCard("The cost of the database", compared, "database_to_memory", {
        title: "Database ÷ memory (log scale)",
        format: times,
      }),
    ),
    h(
      "div",
      { class: "columns" },
      card("By algorithm", table("Algorithms", ALGORITHM_COLUMNS, report.algorithms)),
      card("By pattern", table("Patterns", PATTERN_COLUMNS, report.patterns)),
    ),
    report.gains.length ? card("What each step buys", table("Gains", GAIN_COLUMNS, report.gains)) : [],
    textsCard(report),
    card("Every run", table("Runs", RUN_COLUMNS, rows)),
  ].flat();
}
