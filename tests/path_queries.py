"""Random queries for one path, with their answers by brute force."""

from collections import Counter, defaultdict
from itertools import pairwise
from typing import NamedTuple

from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.labels import members_of

_QUANTIFIERS = {"{1,2}": (1, 2), "{0,2}": (0, 2), "{2}": (2, 2), "{2,4}": (2, 4), "{1,4}": (1, 4), "{,3}": (0, 3)}
_ENDLESS = {"+": (1, 99), "{1,}": (1, 99), "*": (0, 99), "{2,}": (2, 99)}
_ARROWS = {">": "-[{}]->", "<": "<-[{}]-", "": "-[{}]-"}
_MOST_PATHS = 3000


class TooMany(Exception):
    pass


class Path(NamedTuple):
    vertices: tuple
    edges: tuple
    # For each leg, its edges
    legs: tuple = ()

    @property
    def keys(self):
        return [edge.properties["k"] for edge in self.edges]


def random_graph(rng):
    """Directed or not, labelled, looped, parallel and disconnected, or acyclic."""
    directed, size = rng.random() < 0.75, rng.randint(2, 6)
    looped, parallel, acyclic = rng.random() < 0.3, rng.random() < 0.4, rng.random() < 0.2
    vertices = tuple(Vertex(f"v{i}", *vertex_traits(rng)) for i in range(size))
    edges = {}
    for key in range(rng.randint(2, 9 if directed else 6)):
        ends = rng.choices(vertices, k=2) if looped else rng.sample(vertices, 2)
        ends = [end.id for end in ends]
        ends = tuple(sorted(ends) if acyclic or not directed else ends)
        edges[key if parallel else ends] = Edge(*ends, *edge_traits(rng, key))
    return Graph(vertices, tuple(edges.values()), directed, parallel)


def vertex_traits(rng):
    return rng.choice(["A", "A", "B"]), {"n": rng.randint(0, 3)}


def edge_traits(rng, key):
    return rng.choice(["x", "x", "y"]), {"k": key, "t": rng.randint(0, 4), "s": rng.randint(-2, 2)}


def _t(edge):
    return edge.properties["t"]


def _n(vertex):
    return vertex.properties["n"]


def _rises(values):
    return all(one < other for one, other in pairwise(values))


def _on_edges(r):
    """Conditions on a list of edges."""
    return {
        f"all(e IN {r} WHERE e.t > 0)": lambda es: all(map(_t, es)),
        f"none(e IN {r} WHERE e.t * 2 = 4 OR type(e) = 'y')": lambda es: all(_t(e) != 2 and e.label == "x" for e in es),
        f"NOT any(e IN tail({r}) WHERE e.t = 1)": lambda es: all(_t(e) != 1 for e in es[1:]),
        f"size([e IN {r} WHERE e.t = 3]) = 0": lambda es: all(_t(e) != 3 for e in es),
        f"all(e IN {r}[..-1] WHERE e:x)": lambda es: all(e.label == "x" for e in es[:-1]),
        f"all(e IN {r}[0..size({r}) - 2] WHERE e:x)": lambda es: all(e.label == "x" for e in es[: len(es) - 2]),
        f"all(i IN range(1, size({r}) - 1) WHERE {r}[i - 1].t < {r}[i].t)": lambda es: _rises(map(_t, es)),
        f"all(i IN range(0, size({r}) - 2) WHERE {r}[i].t >= {r}[i + 1].t)": (
            lambda es: all(_t(e) >= _t(f) for e, f in pairwise(es))
        ),
        f"all(i IN range(0, size({r}) - 1) WHERE i = 0 OR {r}[i].t <> {r}[i - 1].t)": (
            lambda es: all(_t(e) != _t(f) for e, f in pairwise(es))
        ),
        f"all(i IN range(0, size({r}) - 1) WHERE {r}[i - 1].t <= {r}[i].t + 1)": (
            lambda es: all(_t(es[i - 1]) <= _t(e) + 1 for i, e in enumerate(es))
        ),
        f"all(i IN range(size({r}) - 1, 2, -1) WHERE {r}[i - 2].t <= {r}[i].t)": (
            lambda es: all(_t(e) <= _t(f) for e, f in zip(es, es[2:], strict=False))
        ),
        f"all(i IN range(1, size({r}) - 2) WHERE {r}[i].t > 0)": lambda es: all(map(_t, es[1:-1])),
        f"all(e IN {r} WHERE e.t <= {r}[0].t + 1)": lambda es: all(_t(e) <= _t(es[0]) + 1 for e in es),
        f"all(e IN {r} WHERE e.t >= a.n)": lambda es, a: all(_t(e) >= _n(a) for e in es),
        f"head({r}).t > 0": lambda es: es and _t(es[0]) > 0,
        f"{r}[size({r}) - 1].t < 4": lambda es: es and _t(es[-1]) < 4,
        f"last({r}).t - head({r}).t <= 2": lambda es: es and _t(es[-1]) - _t(es[0]) <= 2,
        f"all(i IN range(1, size({r}) - 1) WHERE {r}[i].t > {r}[i - 1].t) AND {r}[-1].t < {r}[0].t + 3": (
            lambda es: es and _rises(map(_t, es)) and _t(es[-1]) < _t(es[0]) + 3
        ),
        f"reduce(s = 0, e IN {r} | s + e.t) <= 5": lambda es: sum(map(_t, es)) <= 5,
        f"4.5 > reduce(s = 0.5, t IN [e IN {r} | e.t] | t + s)": lambda es: sum(map(_t, es)) < 4,
        f"reduce(s = 0, e IN {r} | s + e.s) < 1": lambda es: sum(e.properties["s"] for e in es) < 1,
        f"any(e IN {r} WHERE e.t > 2)": lambda es: any(_t(e) > 2 for e in es),
        f"size({r}) <= 2": lambda es: len(es) <= 2,
        f"size({r}) > 1": lambda es: len(es) > 1,
    }


_ON_THE_PATH = {
    "all(v IN nodes(p) WHERE v.n > 0)": lambda p: all(map(_n, p.vertices)),
    "none(v IN nodes(p)[1..-1] WHERE v:B)": lambda p: all("B" not in members_of(v.label) for v in p.vertices[1:-1]),
    "all(v IN tail(nodes(p)) WHERE v.n <> 1)": lambda p: all(_n(v) != 1 for v in p.vertices[1:]),
    "NOT a IN tail(nodes(p))": lambda p: p.vertices[0] not in p.vertices[1:],
    "all(i IN range(0, length(p) - 1) WHERE nodes(p)[i].n < nodes(p)[i + 1].n)": lambda p: _rises(map(_n, p.vertices)),
    "all(i IN range(1, length(p)) WHERE nodes(p)[i - 1].n <= relationships(p)[i - 1].t)": (
        lambda p: all(_n(v) <= _t(e) for v, e in zip(p.vertices, p.edges, strict=False))
    ),
    "all(v IN nodes(p) WHERE EXISTS { MATCH (v) WHERE v.n < 3 })": lambda p: all(_n(v) < 3 for v in p.vertices),
    "reduce(s = 0, v IN nodes(p) | s + v.n) < 7": lambda p: sum(map(_n, p.vertices)) < 7,
    "length(p) % 2 = 0": lambda p: len(p.edges) % 2 == 0,
    "length(p) = 2": lambda p: len(p.edges) == 2,
    "last(nodes(p)).n >= nodes(p)[0].n": lambda p: _n(p.vertices[-1]) >= _n(p.vertices[0]),
    "a <> b": lambda p: p.vertices[0] != p.vertices[-1],
    "b:A": lambda p: "A" in members_of(p.vertices[-1].label),
}
_SUMS = {
    "reduce(s = 0, e IN relationships(p) | s + e.t)": lambda p: sum(map(_t, p.edges)),
    "reduce(s = 0.5, v IN nodes(p) | v.n + s)": lambda p: 0.5 + sum(map(_n, p.vertices)),
    "reduce(s = 0, e IN relationships(p) | s + e.s)": lambda p: sum(e.properties["s"] for e in p.edges),
}
_MODES = {
    "WALK": lambda p: True,
    "TRAIL": lambda p: len(set(p.keys)) == len(p.edges),
    "ACYCLIC": lambda p: len({v.id for v in p.vertices}) == len(p.vertices),
    "SIMPLE": lambda p: len({v.id for v in p.vertices[1:]}) == len({v.id for v in p.vertices[:-1]}) == len(p.edges),
}
# With how many paths each keeps, and whether also their ties
_SELECTORS = {"ANY SHORTEST": (1, False), "ALL SHORTEST": (1, True), "SHORTEST 2": (2, False), "SHORTEST 5": (5, False)}


class RandomPathQuery:
    """`text` up to its RETURN, and the `paths` that meet its conditions, before any selector. Raises TooMany."""

    def __init__(self, rng, graph):
        self._rng, self._graph, self._tests, self._where, self._lists = rng, graph, [], [], []
        self._mode = rng.choice(["", "", *_MODES])
        selector = rng.choice([""] * 5 + [*_SELECTORS])
        self._kept, count = _SELECTORS.get(selector), rng.choice([1, 1, 1, 2, 2, 3])
        self._legs, pattern = [], "(a)"
        for number in range(count):
            pattern += self._leg(number, may_be_fixed=count > 1) + (self._stop(number) if number < count - 1 else "(b)")
        for _ in range(rng.choice([0, 1, 1, 2])):
            self._condition()
        # Either end may be the one that the search begins from, or be known.
        for end, place in (("a", 0), ("b", -1)):
            if rng.random() < 0.4:
                id = rng.choice(graph.vertices).id
                self._add(f"id({end}) = '{id}'", lambda p, id=id, place=place: p.vertices[place].id == id)
        before = rng.choice([""] * 4 + ["MATCH (a), (b) WITH * SKIP 0 ", "MATCH (b) WITH * SKIP 0 "])
        if count > 1 and rng.random() < 0.2:
            id = rng.choice(graph.vertices).id
            self._add(f"id(m0) = '{id}'", lambda p, id=id: p.vertices[len(p.legs[0])].id == id)
        if rng.random() < 0.15:
            pattern, self._where = pattern[:-2] + "a)", [text.replace("(b)", "(a)") for text in self._where]
            self._where = [text.replace("<> b", "<> a").replace("b:A", "a:A") for text in self._where]
            self._tests.append(lambda p: p.vertices[0] == p.vertices[-1])
            before, self._after = "", "WITH *, a AS b "
        else:
            self._after = ""
        where = f"WHERE {' AND '.join(self._where)} " if self._where else ""
        self.text = f"{before}MATCH p = {selector} {self._mode} {pattern} {where}{self._after}"
        self.paths = [path for path in self._all() if all(test(path) for test in self._tests)]

    def check(self, run):
        """`run(text)` gives rows."""
        rng, by_ends = self._rng, defaultdict(list)
        for path in sorted(self.paths, key=lambda path: len(path.edges)):
            by_ends[path.vertices[0].id, path.vertices[-1].id].append(len(path.edges))
        if self._kept:
            count, ties = self._kept
            by_ends = {ends: [n for n in ns if n == ns[0]] if ties else ns[:count] for ends, ns in by_ends.items()}
        rows = [(*ends, length) for ends, lengths in by_ends.items() for length in lengths]
        limit = rng.randint(1, 4)
        expected = {
            "id(a), id(b), length(p)": rows,
            "count(*)": [(len(rows),)],
            "id(a), sum(length(p))": [(a, sum(n for x, _, n in rows if x == a)) for a in {a for a, _ in by_ends}],
            "DISTINCT id(a), id(b)": list(by_ends),
            "DISTINCT id(a)": list({(a,) for a, _ in by_ends}),
            "DISTINCT id(b), length(p)": list({row[1:] for row in rows}),
            "id(a), id(b), min(length(p))": [(*ends, lengths[0]) for ends, lengths in by_ends.items()],
            f"1 AS one LIMIT {limit}": [(1,)] * min(limit, len(rows)),
            "min(length(p))": [(min((row[2] for row in rows), default=None),)],
            f"length(p) AS n ORDER BY n LIMIT {limit}": sorted((row[2],) for row in rows)[:limit],
            f"length(p) AS n, id(b) AS z ORDER BY n, z LIMIT {limit}": sorted((n, b) for _, b, n in rows)[:limit],
        }
        for ending in rng.sample(sorted(expected), 4):
            found = run(text := f"{self.text}RETURN {ending}")
            assert Counter(map(tuple, found)) == Counter(expected[ending]), (text, self._graph)
        self._check_whole_paths(run, rows)
        if not self._kept:
            self._check_cheapest(run, limit)

    def _check_cheapest(self, run, limit):
        total, cost = self._rng.choice(list(_SUMS.items()))
        rows = sorted((cost(path), len(path.edges), path.vertices[0].id, path.vertices[-1].id) for path in self.paths)
        expected = {
            f"min({total})": [(rows[0][0] if rows else None,)],
            f"id(a), id(b), min({total})": [(*ends, c) for ends, c in {row[2:]: row[0] for row in rows[::-1]}.items()],
            f"{total} AS c ORDER BY c LIMIT {limit}": [row[:1] for row in rows[:limit]],
            f"{total} AS c, length(p) AS n ORDER BY c, n LIMIT {limit}": [row[:2] for row in rows[:limit]],
        }
        found = run(text := f"{self.text}RETURN {(ending := self._rng.choice(list(expected)))}")
        assert Counter(map(tuple, found)) == Counter(expected[ending]), (text, self._graph)

    def _check_whole_paths(self, run, rows):
        columns = ["[v IN nodes(p) | id(v)]", "[e IN relationships(p) | e.k]", *(text for text, _ in self._lists)]
        found = run(text := f"{self.text}RETURN {', '.join(columns)}")
        fitting = Counter(
            repr([[v.id for v in path.vertices], path.keys, *(value(path) for _, value in self._lists)])
            for path in self.paths
        )
        assert Counter(repr(list(row)) for row in found) <= fitting, (text, self._graph)
        assert Counter((ids[0], ids[-1], len(ids) - 1) for ids, *_ in found) == Counter(rows), (text, self._graph)

    def _add(self, text, test):
        self._where.append(text)
        self._tests.append(test)

    def _stop(self, number):
        def vertex(path):
            return path.vertices[sum(map(len, path.legs[: number + 1]))]

        self._lists.append((f"id(m{number})", lambda path: vertex(path).id))
        if self._rng.random() < 0.25:
            self._tests.append(lambda path: _n(vertex(path)) > 0)
            return f"(m{number} WHERE m{number}.n > 0)"
        return f"(m{number})"

    def _leg(self, number, may_be_fixed):
        rng, kind = self._rng, self._rng.choice(["edge", "edge", "group", "pair"] + ["fixed"] * 2 * may_be_fixed)
        quantifiers = _QUANTIFIERS | ({} if self._mode == "WALK" else _ENDLESS)
        quantifier = "" if kind == "fixed" else rng.choice(list(quantifiers))
        hops = [
            (rng.choice([">", ">", ">", "<", ""]), rng.choice(["", "", "", ":x"])) for _ in range(1 + (kind == "pair"))
        ]
        self._legs.append((hops, quantifiers.get(quantifier, (1, 1))))
        r, f, x, y = (f"{name}{number}" for name in "rfxy")

        def items(path, of_edges, first):
            start, size = sum(map(len, path.legs[:number])), len(path.legs[number])
            return (path.edges if of_edges else path.vertices)[start + first : start + first + size : len(hops)]

        def each(test):
            self._tests.append(
                lambda p: all(
                    map(test, *(items(p, *part) for part in ((0, 0), (1, 0), (0, len(hops)), (1, len(hops) - 1))))
                )
            )

        if kind == "fixed":
            self._lists.append((f"{r}.k", lambda path: path.legs[number][0].properties["k"]))
        else:
            self._lists.append((f"[e IN {r} | e.k]", lambda path: [e.properties["k"] for e in items(path, 1, 0)]))
            self._legs[-1] += (r, lambda path: items(path, 1, 0))
        inner = {
            f"{r}.t > 0": lambda x, e, y, f: _t(e) > 0,
            f"{r}.t % 3 <> 0": lambda x, e, y, f: _t(e) % 3,
        }
        if kind in ("group", "pair"):
            inner |= {
                f"{x}.n <= {y}.n": lambda x, e, y, f: _n(x) <= _n(y),
                f"{y}:A": lambda x, e, y, f: "A" in members_of(y.label),
                f"{x}.n > 0": lambda x, e, y, f: _n(x) > 0,
            }
            inner |= {f"{r}.t <= {f}.t": lambda x, e, y, f: _t(e) <= _t(f)} if kind == "pair" else {}
            self._lists.append((f"[v IN {y} | id(v)]", lambda path: [v.id for v in items(path, 0, len(hops))]))
        where = ""
        if rng.random() < 0.4:
            each(inner[text := rng.choice(list(inner))])
            where = f" WHERE {text}"
        if kind in ("fixed", "edge"):
            return _ARROWS[hops[0][0]].format(r + hops[0][1] + where) + quantifier
        arrows = "()".join(_ARROWS[way].format(name + label) for (way, label), name in zip(hops, (r, f), strict=False))
        return f" (({x}){arrows}({y}){where}){quantifier} "

    def _condition(self):
        rng = self._rng
        if rng.random() < 0.35:
            text = rng.choice(list(_ON_THE_PATH))
            self._add(text, _ON_THE_PATH[text])
            return
        name, edges = rng.choice([("relationships(p)", lambda p: p.edges), *(leg[2:] for leg in self._legs if leg[2:])])
        text, test = rng.choice(list(_on_edges(name).items()))
        self._add(text, lambda p: test(edges(p), *p.vertices[: "a.n" in text]))

    def _all(self):
        paths = [Path((vertex,), ()) for vertex in self._graph.vertices]
        for hops, (least, most), *_ in self._legs:
            level, paths = [path._replace(legs=(*path.legs, ())) for path in paths], []
            for repetitions in range(most + 1):
                paths += level * (repetitions >= least)
                for hop in hops if repetitions < most else ():
                    level = [longer for path in level for longer in self._longer(path, *hop)]
                if len(paths) + len(level) > _MOST_PATHS:
                    raise TooMany
        return paths

    def _longer(self, path, way, label):
        vertices = {vertex.id: vertex for vertex in self._graph.vertices}
        for edge in self._graph.edges:
            ends = edge.source, edge.target
            for near, far in (
                {ends, ends[::-1]} if not (way and self._graph.directed) else [ends[:: 1 - 2 * (way == "<")]]
            ):
                if near == path.vertices[-1].id and label in ("", f":{edge.label}"):
                    legs = *path.legs[:-1], (*path.legs[-1], edge)
                    longer = Path((*path.vertices, vertices[far]), (*path.edges, edge), legs)
                    yield from [longer] * _MODES[self._mode or "TRAIL"](longer)


def random_path_query(rng, graph):
    while True:
        try:
            return RandomPathQuery(rng, graph)
        except TooMany:
            continue
