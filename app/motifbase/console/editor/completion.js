// What may come at the caret of a half-typed pattern or query.

import {
  FUNCTIONS,
  KEYWORDS,
  parametersOf,
  PATTERN_KEYWORDS,
  PROCEDURES,
  quotedName,
  SHARED_OPTIONS,
  tokensOf,
  unquotedName,
} from "./vocabulary.js";

const MOST = 30;
const OWNERS = { vertex: "vertices", edge: "edges" };
// The tokens before a text that is a vertex's id, with _ for any other text
const BEFORE_ID = /(?:^| )id \( \S+ \) (?:=|< >|! =|in \[(?: _ ,)*)$/i;
const BEFORE_SUBQUERY = /(?:^| )(?:exists|count|collect|call(?: \([^()]*\))?) \{$/i;

const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

// The first label of the vertex or edge whose bracket opens at that place
function labelAt(tokens, open) {
  const colon = open + (tokens[open + 1]?.kind === "name" ? 2 : 1);
  const isPlain = tokens[colon]?.text === ":" && tokens[colon + 1]?.kind === "name" && tokens[colon + 2]?.text !== "|";
  return isPlain ? unquotedName(tokens[colon + 1].text) : undefined;
}

// For each variable: its `kind`, if it names a vertex or an edge, and the `label` that it is given
function variablesOf(tokens) {
  const kinds = new Map();
  tokens.forEach(({ kind, text }, index) => {
    const [earlier, before, after] = [-2, -1, 1].map((step) => tokens[index + step]);
    if (kind !== "name" || /^\d/.test(text) || kinds.has(text)) return;
    const isCall =
      earlier?.kind === "name" && earlier.end === before.start && !KEYWORDS.includes(earlier.text.toUpperCase());
    const label = labelAt(tokens, index - 1);
    if (before?.text === "(" && !isCall && /^[):{]$/.test(after?.text)) kinds.set(text, { kind: "vertex", label });
    else if (before?.text === "[" && earlier?.text === "-") kinds.set(text, { kind: "edge", label });
    else if (/^(as|yield)$/i.test(before?.text) || (/^(match|,)$/i.test(before?.text) && after?.text === "="))
      kinds.set(text, {});
  });
  return kinds;
}

// The brackets that are still open, innermost first. An edge's is "-[".
function openBrackets(tokens) {
  const open = [];
  tokens.forEach(({ kind, text }, index) => {
    if (kind !== "sign") return;
    if (text === "[" && tokens[index - 1]?.text === "-") open.unshift("-[");
    else if ("([{".includes(text)) open.unshift(text);
    else if (")]}".includes(text)) open.shift();
  });
  return open;
}

// Within a CALL of a procedure: its name, an option or a column. Otherwise nothing.
function inCall(before, bracket) {
  const call = before.findLastIndex((token) => /^call$/i.test(token.text));
  const written = before.slice(call + 1).map((token) => token.text);
  const listed = (names, aside) => names.map((text) => ({ text, insert: text, aside }));
  if (call < 0) return null;
  if (/^(\w+ \. )*$/.test(written.map((text) => `${text} `).join(""))) {
    const rests = Object.keys(PROCEDURES).flatMap((name) =>
      name.startsWith(written.join("")) ? [name.slice(written.join("").length)] : [],
    );
    return rests.map((text) => ({ text, insert: `${text}(`, aside: "procedure" }));
  }
  const name = written.slice(0, written.indexOf("(")).join("");
  if (!Object.hasOwn(PROCEDURES, name)) return null;
  const { options, yields } = PROCEDURES[name];
  if (/\) yield( \S+( as \S+)? ,)*$/i.test(written.join(" "))) return listed(yields, "column");
  const isInMap = bracket === "{" && !written.some((text) => /^yield$/i.test(text));
  return isInMap && /^[{,]$/.test(written.at(-1)) ? listed([...options, ...SHARED_OPTIONS], "option") : null;
}

const named = (names, aside) => names.map((name) => ({ text: name, insert: quotedName(name), aside }));

// Those of the label or, if nothing is known of that, of all. The commonest come first.
function propertiesOf(schema, { kind, label } = {}) {
  if (!kind) return ["vertex", "edge"].flatMap((kind) => propertiesOf(schema, { kind }));
  const own = schema?.[kind].get(label);
  const rows = own ? [own] : [...(schema?.[kind].values() ?? [])];
  const uses = rows.flatMap((row) => Object.entries(row?.properties ?? {}));
  uses.sort(([name, { count }], [other, theirs]) => theirs.count - count || name.localeCompare(other));
  return [...Map.groupBy(uses, ([name]) => name)].flatMap(([name, [[, { types }]]]) =>
    named([name], `${types.join(" or ")}, of ${own ? label : OWNERS[kind]}`),
  );
}

// First come the edge labels that are known to meet the vertex label `near`.
function labelsOf(schema, kind, near) {
  const meeting = (row) => row?.joins?.find(({ source, target }) => source === near || target === near);
  const aside = (row, join = meeting(row) ?? row?.joins?.[0]) =>
    join?.source && join.target ? `${join.source} ${row.directed ? "→" : "–"} ${join.target}` : `label of ${OWNERS[kind]}`;
  return [...(schema?.[kind] ?? [])]
    .sort((a, b) => !meeting(a[1]) - !meeting(b[1]))
    .flatMap(([label, row]) => (label === null ? [] : named([label], aside(row))));
}

function candidates(text, before, others, schema, isPattern) {
  const [last, [inner, outer]] = [before.at(-1)?.text, openBrackets(before)];
  const variables = variablesOf(others);
  function labelSince(bracket) {
    const open = before.findLastIndex((token) => token.text === bracket);
    return labelAt(before, open) ?? variables.get(before[open + 1]?.text)?.label;
  }
  const untilBrace = before.slice(0, before.findLastIndex((token) => token.text === "{") + 1).slice(-100);
  const isSubquery = BEFORE_SUBQUERY.test(untilBrace.map((token) => token.text).join(" "));
  const isMap = inner === "{" && !isSubquery;
  const called = !isPattern && inCall(before, inner);
  if (called) return { isExpected: true, found: called };
  if (last === "$") return { isExpected: true, found: named(parametersOf(text), "parameter") };
  if (last === "." && before.at(-2)?.kind === "name" && !/^\d/.test(before.at(-2).text)) {
    return { isExpected: true, found: propertiesOf(schema, variables.get(before.at(-2).text)) };
  }
  if (isMap && /^[{,]$/.test(last) && /^(\(|-\[)$/.test(outer)) {
    const owner = { kind: outer === "(" ? "vertex" : "edge", label: labelSince(outer.at(-1)) };
    return { isExpected: last === "{", found: propertiesOf(schema, owner) };
  }
  if (!isMap && inner !== "[" && /^[:|&!]$/.test(last)) {
    const kind = inner === "-[" ? "edge" : (last === ":" && variables.get(before.at(-2)?.text)?.kind) || "vertex";
    return { isExpected: last === ":", found: labelsOf(schema, kind, labelSince("(")) };
  }
  // A new name is the user's own.
  if (/^as$/i.test(last)) return { found: [] };
  const calls = isPattern ? ["id"] : Object.values(FUNCTIONS).flat();
  return {
    found: [
      ...[...variables.keys()].map((name) => ({ text: name, insert: name, aside: "variable" })),
      ...(isPattern ? PATTERN_KEYWORDS : KEYWORDS).map((word) => ({ text: word, insert: word })),
      ...calls.map((name) => ({ text: name, insert: `${name}(`, aside: "function" })),
    ],
  };
}

// Gives { start, end }, the part of the text to replace, with `found` or with `vertex`: part of a name to look up.
// A word is only completed once it is begun, unless `isAsked`.
export function completionAt(text, caret, { schema, isPattern, isAsked }) {
  const before = tokensOf(text.slice(0, caret));
  const current = before.at(-1)?.end === caret && before.at(-1).kind !== "sign" ? before.pop() : null;
  const start = current?.start ?? caret;
  if (current?.kind === "unclosed") {
    const lead = before.slice(-200).map((token) => (token.kind === "text" ? "_" : token.text));
    if (!BEFORE_ID.test(lead.join(" "))) return null;
    const closed = tokensOf(text.slice(start))[0];
    const hasEnd = closed.kind === "text" && !/[\s=]/.test(text.slice(caret, start + closed.end));
    return { start, end: hasEnd ? start + closed.end : caret, vertex: current.text.slice(1) };
  }
  if (current && (current.kind !== "name" || /^\d/.test(current.text))) return null;
  const end = caret + /^[\p{L}\p{N}_]*/u.exec(text.slice(caret))[0].length;
  const rest = text.slice(0, start) + text.slice(end);
  const { found, isExpected } = candidates(rest, before, tokensOf(rest), schema, isPattern);
  if (!current && !isAsked && !(isExpected && before.at(-1).end === caret)) return null;
  const typed = folded(unquotedName(current?.text ?? ""));
  const place = (item) => folded(item.text).indexOf(typed);
  const fitting = found.filter((item) => (isExpected ? place(item) >= 0 : place(item) === 0));
  // What is typed in full needs no help.
  if (!isAsked && fitting.some(({ insert }) => insert === current?.text)) return null;
  return { start, end, found: fitting.sort((a, b) => (place(a) > 0) - (place(b) > 0)).slice(0, MOST) };
}
