// The syntax of patterns and read queries, by example.

import { FUNCTIONS, PROCEDURES } from "../../editor/vocabulary.js";
import { h } from "../../lib/dom.js";
import { card, facts, heading } from "../../lib/widgets.js";

const PATTERNS = [
  ["An edge, in one direction or in either", "(a)-->(b)--(c)"],
  ["Several paths that share vertices", "(a)-->(b)-->(c), (a)-->(c)"],
  ["Labels, and a choice of them", "(a:City)-[:train|bus]->(b)"],
  ["Properties", '(a {capital: true})-[e]->(b) WHERE e.minutes < 90 AND b.name STARTS WITH "B"'],
  ["A vertex by its id", '(a)-->(b) WHERE id(a) = "Prague"'],
  ["An edge that must be absent", "(a)-->(b) WHERE NOT (b)-->(a)"],
  ["A molecule, in a collection of them", "smiles:c1ccccc1O"],
  ["A name with other signs in it", "(a:`Capital city`)"],
];
const QUERIES = [
  ["Vertices, edges and properties", "MATCH (a)-[e]->(b) RETURN a, e, b.population LIMIT 10"],
  ["Counts by group", "MATCH (a)<--() RETURN a, count(*) AS links ORDER BY links DESC LIMIT 10"],
  ["A condition on a group", "MATCH (a)-->(b) WITH a, count(b) AS links WHERE links > 5 RETURN a, links"],
  ["A parameter", "MATCH (a)-->(b) WHERE id(a) = $id RETURN b"],
  ["A repeated edge", 'MATCH (a)-[*1..3]->(b) WHERE id(a) = "Prague" RETURN DISTINCT b'],
  ["The shortest path", 'MATCH p = shortestPath((a)-[*]->(b)) WHERE id(a) = "Prague" AND id(b) = "Vienna" RETURN p'],
  ["What may be missing", "MATCH (a:City) OPTIONAL MATCH (a)-[:lies_on]->(river) RETURN a, river"],
  ["Patterns as conditions and counts", "MATCH (a) WHERE NOT (a)<--() RETURN a, COUNT { (a)-->() } AS links"],
  [
    "A subquery for each row",
    "MATCH (a:City) CALL (a) { MATCH (a)-->(b) RETURN b ORDER BY b.population DESC LIMIT 2 } RETURN a, b",
  ],
  [
    "The cheapest path",
    `MATCH (a), (b) WHERE id(a) = "Prague" AND id(b) = "Vienna"
CALL graph.cheapestPath(a, b, {edge_labels: ["train"]}) YIELD path, cost RETURN path, cost`,
  ],
  ["Text", 'MATCH (a) WHERE toLower(id(a)) CONTAINS "br" OR id(a) =~ "P.*e" RETURN a'],
  ["Lists", "UNWIND range(1, 3) AS n RETURN n, [i IN range(1, n) WHERE i > 1 | i * i] AS squares"],
  ["Cases", 'MATCH (a) RETURN CASE WHEN a.population > 1000000 THEN "large" ELSE "small" END AS size, count(*)'],
  ["Dates", 'RETURN date("2026-03-01") + duration("P2D") AS day'],
  ["Two queries as one", "MATCH (a:City) RETURN a UNION MATCH (a:River) RETURN a"],
];
const RULES = [
  "A read query is the reading part of openCypher. Clauses that write are refused.",
  "Within one MATCH, vertices may coincide and edges may not. Each choice of edges is a row.",
  "In an undirected graph an arrow means nothing.",
  'A parameter’s value is JSON, or else text. Ids are text, so write the id 74 as "74".',
];
const OPTIONS =
  'A map of options may come last. {weight: "km"} names the cost of an edge, which is otherwise 1. ' +
  "vertex_labels and edge_labels confine any procedure.";

const examples = (pairs) => facts(pairs.map(([meaning, text]) => [meaning, h("pre", {}, text)]));
const usage = ([name, { takes, yields }]) => [name, `CALL ${name}(${takes.join(", ")}) YIELD ${yields.join(", ")}`];

export async function syntaxPage({ root }) {
  root.append(
    heading("Syntax", "A pattern goes on the Search page, and a read query on the Query page."),
    card("Patterns", examples(PATTERNS)),
    card(
      "Read queries",
      RULES.map((rule) => h("p", {}, rule)),
      examples(QUERIES),
    ),
    card("Functions", facts(Object.entries(FUNCTIONS).map(([kind, names]) => [kind, h("code", {}, names.join(", "))]))),
    card("Procedures", h("p", {}, OPTIONS), examples(Object.entries(PROCEDURES).map(usage))),
  );
}
