// The words of the query language.

const words = (text) => text.trim().split(/\s+/);

export const PATTERN_KEYWORDS = ["WHERE", "AND", "NOT", "IN", "CONTAINS", "STARTS WITH", "true", "false"];
export const KEYWORDS = [
  ...["MATCH", "OPTIONAL MATCH", "RETURN", "ORDER BY", "UNION ALL", "ENDS WITH", "IS NULL", "IS NOT NULL"],
  ...words("WITH UNWIND DISTINCT AS DESC ASC SKIP LIMIT UNION OR XOR CASE WHEN THEN ELSE END EXISTS null"),
  ...words("CALL YIELD EXPLAIN PROFILE SHORTEST WALK TRAIL ACYCLIC SIMPLE"),
  ...PATTERN_KEYWORDS,
];

// By what they work on
export const FUNCTIONS = {
  Groups: words("count sum avg min max collect stDev stDevP percentileCont percentileDisc"),
  "The graph": words(`id elementId labels type startNode endNode properties keys length nodes relationships
    shortestPath allShortestPaths member memberProperties`),
  "Lists and null": words("size isEmpty head last tail reverse range coalesce nullIf all any none single reduce"),
  Conversion: words(`toBoolean toInteger toFloat toString toBooleanOrNull toIntegerOrNull toFloatOrNull toStringOrNull
    toBooleanList toIntegerList toFloatList toStringList`),
  Numbers: words(`abs sign isNaN round ceil ceiling floor sqrt exp log log10 sin cos tan cot asin acos atan atan2
    haversin degrees radians e pi rand`),
  Text: words(`toLower toUpper lower upper trim ltrim rtrim btrim left right substring replace split char_length
    character_length randomUUID`),
  Time: words(`date datetime localdatetime date.truncate datetime.truncate localdatetime.truncate timestamp duration
    duration.between duration.inMonths duration.inDays duration.inSeconds`),
};

// Each with its arguments, its own options and its columns
export const PROCEDURES = {
  "graph.cheapestPath": { takes: ["source", "target"], options: ["weight"], yields: ["path", "cost"] },
  "graph.distances": { takes: ["source"], options: ["weight"], yields: ["node", "distance"] },
  "graph.pageRank": { takes: [], options: ["damping", "weight", "sources"], yields: ["node", "score"] },
  "graph.components": { takes: [], options: ["strong"], yields: ["node", "component"] },
  "graph.cores": { takes: [], options: [], yields: ["node", "core"] },
  "graph.communities": { takes: [], options: ["weight", "resolution", "seed"], yields: ["node", "community"] },
  "graph.orbits": { takes: [], options: ["size"], yields: ["node", "counts"] },
  "db.labels": { takes: [], options: [], yields: ["label"] },
  "db.relationshipTypes": { takes: [], options: [], yields: ["relationshipType"] },
  "db.propertyKeys": { takes: [], options: [], yields: ["propertyKey"] },
  "db.schema": {
    takes: [],
    options: ["sample"],
    yields: ["kind", "label", "count", "example", "properties", "directed", "joins"],
  },
};
export const SHARED_OPTIONS = ["vertex_labels", "edge_labels"];

// A label, property or parameter as a query has to write it
export const quotedName = (name) =>
  /^[\p{L}_][\p{L}\p{Nd}_]*$/u.test(name) ? name : `\`${name.replaceAll("`", "``")}\``;

const TOKEN =
  /(?<comment>\/\/.*|\/\*[^]*?(?:\*\/|$))|(?<text>"(?:[^"\\]|\\[^])*"|'(?:[^'\\]|\\[^])*')|(?<unclosed>["'][^]*)|(?<name>[\p{L}\p{N}_]+|(?:`[^`]*(?:`|$))+)|(?<sign>\S)/gu;

// Each is { kind, text, start, end }. Half-typed text has tokens too.
export const tokensOf = (text) =>
  [...text.matchAll(TOKEN)].map(({ 0: text, index: start, groups }) => ({
    kind: Object.keys(groups).find((kind) => groups[kind] !== undefined),
    text,
    start,
    end: start + text.length,
  }));

export const unquotedName = (text) => (text[0] === "`" ? text.replace(/^`|`$/g, "").replaceAll("``", "`") : text);

export function parametersOf(text) {
  const tokens = tokensOf(text);
  const named = tokens.filter(({ kind }, index) => kind === "name" && tokens[index - 1]?.text === "$");
  return [...new Set(named.map((token) => unquotedName(token.text)))];
}
