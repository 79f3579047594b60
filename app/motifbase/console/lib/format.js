// Numbers and values as text.

const LOCALE = "en-US";
const grouped = new Intl.NumberFormat(LOCALE);
const threeDigits = new Intl.NumberFormat(LOCALE, { maximumSignificantDigits: 3 });
const short = new Intl.NumberFormat(LOCALE, { notation: "compact" });

// Exact, also for a count that arrived as a BigInt or as a string of digits
export const count = (value) => grouped.format(BigInt(value));
export const rounded = (value) =>
  Math.abs(value) >= 1000 ? grouped.format(Math.round(value)) : threeDigits.format(value);
export const compact = (value) => short.format(value);
export const counted = (value, one, many = `${one}s`) => `${count(value)} ${value === 1 ? one : many}`;
// Of a summary or a shape that has an estimate
export const estimated = ({ estimate, low, high }) => `About ${count(estimate)} (${count(low)} to ${count(high)})`;

export function seconds(value) {
  if (value < 0.001) return `${rounded(value * 1e6)} µs`;
  if (value < 1) return `${rounded(value * 1e3)} ms`;
  if (value < 120) return `${rounded(value)} s`;
  return value < 7200 ? `${rounded(value / 60)} min` : `${rounded(value / 3600)} h`;
}

export function bytes(value) {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(value, 1)) / 3));
  return `${rounded(value / 1000 ** power)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

export const moment = (iso) => new Date(iso).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

export const sentenceCase = (name) => name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");

export const isCollection = (graph) => typeof graph.member_count === "number";

export const graphKind = (graph) =>
  [graph.directed ? "directed" : "undirected", graph.multigraph && "multigraph", isCollection(graph) && "collection"]
    .filter(Boolean)
    .join(" ");

// From JSON's name for it
export const typeName = (type) => ({ string: "text", array: "list", object: "map" })[type] ?? type;

// Any JSON value on one line
export function plain(value) {
  if (Array.isArray(value)) return value.map(plain).join(", ");
  if (value === null || typeof value !== "object") return String(value);
  return Object.entries(value)
    .map(([name, inner]) => `${name}: ${plain(inner)}`)
    .join(", ");
}

// The labels that a vertex or an edge has, or that a pattern asks of it, as Cypher writes them
export const labelText = ({ label, labels }) => labels?.join(":") ?? choice(label ?? "");

function choice(label, nested = false) {
  if (typeof label !== "object") return label;
  const text = (label.any ?? label.all).map((part) => choice(part, true)).join(label.any ? "|" : "&");
  return nested ? `(${text})` : text;
}

// Whether an edge with the label `name` will do
export function meets(label, name) {
  if (typeof label !== "object") return label === name;
  return label.any?.some((part) => meets(part, name)) ?? label.all.every((part) => meets(part, name));
}

export function shortened(text, length) {
  const characters = [...text];
  return characters.length > length ? `${characters.slice(0, length - 1).join("")}…` : text;
}
