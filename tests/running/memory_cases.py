"""Requests that hold memory in each way that there is, for a graph on which most of them never end."""

import random

from tests.searches import ring

_rng = random.Random(1)
DENSE = {
    "vertices": [{"id": str(n), "label": "ABCD"[n % 4], "properties": {"text": f"{n:200}"}} for n in range(200)],
    "edges": [[str(u), str(v)] for u in range(200) for v in range(200) if u != v and _rng.random() < 0.25],
}
_NUMBERS = "UNWIND range(1, 1000000000000) AS x"
_WALKS = "MATCH (a)-->(b)-->(c)-->(d)-->(e)"
# Each holds more and more.
GROWING = {
    "trails": "MATCH (a)-[*]->(b) RETURN count(*)",
    "sort": f"{_NUMBERS} RETURN x ORDER BY -x",
    "sort-of-text": f"{_NUMBERS} RETURN toString(x) AS text ORDER BY text",
    "sort-of-lists": f"{_NUMBERS} RETURN [x, x] AS pair ORDER BY pair",
    "sort-of-matches": f"{_WALKS} RETURN a, b, c, d, e ORDER BY id(e)",
    "groups": f"{_NUMBERS} RETURN x, count(*), avg(x), min(x)",
    "groups-of-matches": f"{_WALKS} RETURN a, b, c, d, e, count(*)",
    "distinct": f"{_NUMBERS} WITH DISTINCT x, x + 1 AS y RETURN count(*)",
    "distinct-text": f"{_NUMBERS} RETURN count(DISTINCT toString(x))",
    "distinct-maps": f"{_NUMBERS} RETURN count(DISTINCT {{a: x, b: [x]}})",
    "collect": f"{_NUMBERS} RETURN x % 5, collect(x)",
    "percentile": f"{_NUMBERS} RETURN percentileCont(x, 0.5)",
    "subquery": "MATCH (a) RETURN COLLECT { MATCH (a)-->(b)-->(c)-->(d)-->(e) RETURN id(e) }",
    "sort-in-subquery": f"RETURN COUNT {{ {_NUMBERS} RETURN x ORDER BY -x SKIP 1 }}",
    "row-of-vertices": "MATCH (a) UNWIND range(1, 1000) AS n RETURN collect(a)",
    "row-of-text": "WITH reduce(s = 'x', i IN range(1, 22) | s + s) AS s RETURN s, s AS t, s AS u",
    "comprehension": "RETURN [x IN range(1, 1000000000000) | [x]]",
    "many-lists": "".join(f"WITH *, range({n}, 100000) AS l{n} " for n in range(1, 30)).replace("*, ", "", 1)
    + "RETURN "
    + " + ".join(f"l{n}[0]" for n in range(1, 30)),
}
ENDLESS = {
    "exists": f"{_WALKS} WHERE EXISTS {{ MATCH (e)-->(f) WITH f LIMIT 1 RETURN f }} RETURN count(*)",
    "optional": f"{_WALKS} OPTIONAL MATCH (e)-->(f)-->(a) RETURN max(id(a) + id(b) + id(c) + id(d) + id(f))",
    "shortest": f"{_WALKS}, p = shortestPath((a)-[*]->(e)) RETURN sum(length(p))",
    "rows": f"{_WALKS} RETURN a, b, c, d, e",
}
# It fails once it holds something.
FAILING = f"{_NUMBERS} RETURN 1 / (x - 200000) AS y ORDER BY y"
LABELLED = {
    "vertices": [{"id": f"v{n}", "label": "ABCD"[n % 4]} for n in range(16)],
    "edges": [*ring(16), ["v0", "v5"], ["v2", "v9"], ["v3", "v12"], ["v7", "v14"]],
}
