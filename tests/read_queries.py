"""Random read queries with their answers by brute force, and a way to run a query without a service."""

import operator
from collections import Counter, defaultdict
from functools import partial
from itertools import product

from motifbase.execution.batch import Batch
from motifbase.execution.columns import to_values
from motifbase.execution.expressions.evaluation import constant_value
from motifbase.execution.pipeline import build_pipeline
from motifbase.language.query_text import parse_query
from motifbase.matching.problem import Resources
from motifbase.model.deadline import Deadline
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.labels import label_set, members_of
from motifbase.model.limits import Limits
from motifbase.model.memory import Account
from motifbase.model.queries.statement import Request
from motifbase.planning.options import PlanningOptions
from motifbase.procedures.registry import PROCEDURES


def pipeline_of(host, text, parameters=None, mode=None, algorithm="auto", without=(), **options):
    evaluate = partial(constant_value, deadline=Deadline(), memory=Account.alone(1 << 20))
    query = parse_query(text, parameters or {}, mode, algorithm, Limits(), evaluate, PROCEDURES)
    resources = Resources(**{name: options.pop(name) for name in ("cache_bytes", "memory") if name in options})
    planning = PlanningOptions(resources, disabled_rules=frozenset(without), **options)
    return build_pipeline(Request(query, parameters or {}), host, planning, Deadline())


def rows_of(pipeline, threads=1):
    """Several threads are stood in for by pulling their batches in turns."""
    pullers, rows = [pipeline.batches() for _ in range(pipeline.share(threads))], []
    while pullers:
        if (batch := next(puller := pullers.pop(0), None)) is not None:
            pullers.append(puller)
        for plain in batch.unweighted() if isinstance(batch, Batch) else ():
            rows += zip(*(to_values(plain.column(name)) for name in pipeline.output), strict=True)
    return rows


def ask(host, text, threads=1, **options):
    return rows_of(pipeline_of(host, text, **options), threads)


def random_host(rng):
    directed, multigraph, looped = rng.random() < 0.7, rng.random() < 0.25, rng.random() < 0.35
    label_sets = rng.choice([[()], [("A",), ("B",)], [(), ("A",), ("B",), ("A", "B")]])
    edge_labels = rng.choice([[None], ["x"], ["x", "y"], ["x", "y", None]])
    vertices = [
        Vertex(f"v{i}", label_set(rng.choice(label_sets)), {"n": rng.randint(0, 2)}) for i in range(rng.randint(2, 6))
    ]
    edges, parallel = {}, multigraph or rng.random() < 0.3
    for number in range(rng.randint(2, 8)):
        ends = [vertex.id for vertex in (rng.choices(vertices, k=2) if looped else rng.sample(vertices, 2))]
        label, pair = rng.choice(edge_labels), tuple(ends if directed else sorted(ends))
        key = number if multigraph else (pair, label if parallel else None)
        edges.setdefault(key, Edge(*ends, label, {"w": rng.randint(0, 2), "k": number}))
    return Graph(tuple(vertices), tuple(edges.values()), directed, multigraph)


def _labels(vertex):
    return members_of(vertex.label)


def _n(vertex):
    return vertex.properties["n"]


def _verdict(tests, row):
    """None if a test divides by zero and no other rejects the row, which is when a query fails."""
    verdict = True
    for test in tests:
        try:
            if not test(row):
                return False
        except ZeroDivisionError:
            verdict = None
    return verdict


def _vertices_along(row, hop):
    ids = [row[hop["ends"][0]].id]
    for edge in row[hop["name"]]:
        ids.append(edge.target if edge.source == ids[-1] else edge.source)
    return ids


class RandomQuery:
    """`text` up to its RETURN, and `rows`: dictionaries of vertices, edges and tuples of edges, or None."""

    def __init__(self, rng, host):
        self._rng, self._host, self._edge_count = rng, host, 0
        self.mode = rng.choice([None] * 7 + ["monomorphism", "induced", "homomorphism"])
        self.text, self.rows, self.names, self.edges = "", [{}], [], []
        if rng.random() < 0.15:
            self.text, self.rows = "UNWIND [0, 2, 2] AS i ", [{"i": i} for i in (0, 2, 2)]
        self._match(optional=False)
        while rng.random() < 0.4 and len(self.rows) < 300 and self._edge_count < 5:
            self._match(optional=rng.random() < 0.5)

    def endings(self):
        """Each RETURN with its rows, and whether they are in order."""
        rng, rows = self._rng, self.rows
        a, b = rng.choices(self.names, k=2)

        def id_of(vertex):
            return vertex and vertex.id

        def last(id):
            return id is None, id or ""

        pairs = [(id_of(row[a]), id_of(row[b])) for row in rows]
        groups = sorted(Counter(x for x, _ in pairs).items(), key=lambda item: (-item[1], last(item[0])))
        yield "count(*)", [(len(rows),)], True
        yield f"count({b})", [(sum(y is not None for _, y in pairs),)], True
        yield f"id({a}) AS x, id({b}) AS y", pairs, False
        yield f"DISTINCT id({b}) AS y", list({(y,) for _, y in pairs}), False
        yield (
            f"count(DISTINCT {b}), max({a}.n)",
            [(len({y for _, y in pairs} - {None}), max((_n(row[a]) for row in rows if row[a]), default=None))],
            True,
        )
        yield f"id({a}) AS x, count(*) AS c ORDER BY c DESC, x LIMIT 3", groups[:3], True
        yield (
            f"id({b}) AS y ORDER BY y SKIP 1 LIMIT 4",
            [(y,) for y in sorted((y for _, y in pairs), key=last)[1:5]],
            True,
        )
        by_both = sorted(pairs, key=lambda pair: tuple(map(last, pair)))
        yield f"id({a}) AS x, id({b}) AS y ORDER BY x, y LIMIT 2", by_both[:2], True
        yield "1 AS one LIMIT 3", [(1,)] * min(3, len(rows)), True
        if self.edges:
            name, varying = rng.choice(self.edges)
            keys = [
                row[name] and ([e.properties["k"] for e in row[name]] if varying else row[name].properties["k"])
                for row in rows
            ]
            keys = [[] if key == () else key for key in keys]
            yield f"[e IN {name} | e.k]" if varying else f"{name}.k", [(key,) for key in keys], False

    def _match(self, optional):
        rng, known = self._rng, self.names
        names = rng.sample(known, min(len(known), rng.choice([0, 1, 1, 1, 2])))
        names += list("abcdefghijklmnop"[len(known) :][: rng.randint(0 if len(names) == 2 else 1, 2 if known else 4)])
        if rng.random() < 0.3 and len(names) > 2:
            pairs, arrow = list(zip(names, names[1:] + names[: rng.randint(0, 1)], strict=False)), rng.choice([">", ""])
            hops = [self._hop(*pair, arrow) for pair in pairs]
        else:
            hops = [self._hop(*rng.choices(names, k=2)) for _ in range(rng.randint(0 if len(names) < 3 else 1, 3))]
        conditions = [self._condition(names + known[:1], hops) for _ in range(rng.choice([0, 0, 1, 1, 2]))]
        for hop in hops:
            hop["reads"] = self._reading(hop, names + known, hops) if hop["lengths"] and rng.random() < 0.5 else None
        candidates = [list(self._matches(row, names, hops)) for row in self.rows]
        tests = [test for _, test in (*conditions, *(hop["reads"] for hop in hops if hop["reads"]))]
        later = ""
        # Whatever keeps the zeros away is their guard: another condition, or the pattern itself.
        for text, test in (self._division(names + known[:1], hops) for _ in range(rng.choice([0, 0, 1, 3]))):
            if all(_verdict([*tests, test], each) is not None for found in candidates for each in found):
                tests.append(test)
                if not optional and rng.random() < 0.3:
                    later = f"WITH * WHERE {text} "
                    break
                conditions.insert(rng.randint(0, len(conditions)), (text, test))
        parts = [hop["text"].replace("§", hop["reads"][0] if hop["reads"] else "") for hop in hops]
        where = " WHERE " + " AND ".join(f"({text})" for text, _ in conditions) if conditions else ""
        self.text += (
            f"{'OPTIONAL ' * optional}MATCH {', '.join(parts + [f'({name})' for name in names])}{where} {later}"
        )
        extended = []
        for row, found in zip(self.rows, candidates, strict=True):
            missing = dict.fromkeys([*names, *(hop["name"] for hop in hops)]) | row
            extended += [each for each in found if _verdict(tests, each)] or [missing] * optional
        self.rows, self.names = extended, list(dict.fromkeys(known + names))
        self.edges += [(hop["name"], bool(hop["lengths"])) for hop in hops]

    def _hop(self, left, right, arrow=None):
        rng, plain = self._rng, arrow is not None
        self._edge_count += 1
        arrow = arrow if plain else rng.choice([">", ">", "<", ""])
        spans = {
            "*1..2": range(1, 3),
            "*0..1": range(2),
            "*": range(1, 99),
            "*2": range(2, 3),
            "*0..3": range(4),
            "*..3": range(1, 4),
        }
        span = rng.choice(list(spans)) if not plain and rng.random() < 0.25 else ""
        span = "*..3" if span == "*" and len(self._host.edges) > 5 else span
        labels = rng.choice([(), (), (), ("x",), ("x", "y")]) if not plain else ()
        weight = rng.randint(0, 2) if not plain and rng.random() < 0.1 else None
        name = f"r{self._edge_count}"
        inside = name + ":" * bool(labels) + "|".join(labels) + span + ("" if weight is None else f" {{w: {weight}}}")
        return {
            # The mark stands for a condition that reads other variables.
            "text": f"p{name} = " * bool(span)
            + f"({left}){'<' * (arrow == '<')}-[{inside}§]-{'>' * (arrow == '>')}({right})",
            "name": name,
            "ends": (left, right),
            "arrow": arrow,
            "lengths": spans.get(span),
            "fits": lambda edge: (not labels or edge.label in labels) and weight in (None, edge.properties["w"]),
        }

    def _reading(self, hop, names, hops):
        """A condition on each edge of a repeated one, as it stands in its brackets."""
        rng, own = self._rng, hop["name"]
        edges = [*self.edges, *((each["name"], bool(each["lengths"])) for each in hops if each is not hop)]
        options = [(f"{name}.n", lambda row, v=name: row[v] and _n(row[v])) for name in names]
        for name, varying in edges:
            if varying:
                options.append((f"size({name})", lambda row, r=name: None if row[r] is None else len(row[r])))
            else:
                options.append((f"{name}.w", lambda row, r=name: row[r] and row[r].properties["w"]))
        (text, value), (sign, holds) = rng.choice(options), rng.choice([("=", operator.eq), ("<=", operator.le)])
        written = f" {{w: {text}}}" if sign == "=" and "{" not in hop["text"] else f" WHERE {own}.w {sign} {text}"
        return written, lambda row: all(
            value(row) is not None and holds(e.properties["w"], value(row)) for e in row[own]
        )

    def _division(self, names, hops):
        """A condition that fails for a zero."""
        a, b = self._rng.choices(names, k=2)
        n_of = {vertex.id: _n(vertex) for vertex in self._host.vertices}
        options = [
            (f"2 / {a}.n = 1", lambda row: row[a] and 2 // _n(row[a]) == 1),
            (f"2 / ({a}.n - 1) < 0", lambda row: row[a] and 2 // (_n(row[a]) - 1) < 0),
            (f"2 / ({a}.n - {b}.n) > 0", lambda row: row[a] and row[b] and 2 // (_n(row[a]) - _n(row[b])) > 0),
            (f"id({b}) = 'v' + 2 / {a}.n", lambda row: row[a] and f"v{2 // _n(row[a])}" == (row[b] and row[b].id)),
        ]
        for hop in hops:
            name = hop["name"]
            if not hop["lengths"]:
                options.append((f"2 / {name}.w > 0", lambda row, r=name: 2 // row[r].properties["w"]))
                continue
            options += [
                (
                    f"all(e IN {name} WHERE 1 / e.w = 1)",
                    lambda row, r=name: min((1 // e.properties["w"] for e in row[r]), default=1),
                ),
                (
                    f"all(v IN nodes(p{name}) WHERE 1 / v.n = 1)",
                    lambda row, hop=hop: min(1 // n_of[id] for id in _vertices_along(row, hop)),
                ),
            ] * 2
        return self._rng.choice(options)

    def _condition(self, names, hops):
        rng, host = self._rng, self._host
        a, b = rng.choices(names, k=2)

        def successors(vertex):
            return [far for _, far in self._steps(vertex.id, ">")]

        def both(test):
            return lambda row: row[a] and row[b] and test(row[a], row[b])

        def one(test):
            return lambda row: row[a] and test(row[a])

        some = rng.choice(host.vertices).id
        options = [
            (f"{a}.n < {b}.n", both(lambda x, y: _n(x) < _n(y))),
            (f"{a}.n = {b}.n", both(lambda x, y: _n(x) == _n(y))),
            (f"{a} <> {b}", both(lambda x, y: x is not y)),
            (f"{a} = {b}", both(lambda x, y: x is y)),
            (f"1 <= {a}.n", one(lambda x: _n(x) >= 1)),
            (f"{a}.n <> 1", one(lambda x: _n(x) != 1)),
            (f"{a}.n IN [0, 2]", one(lambda x: _n(x) != 1)),
            (f"{a}:A", one(lambda x: "A" in _labels(x))),
            (f"{a}:A:B", one(lambda x: len(_labels(x)) == 2)),
            (f"{a}:A|B", one(lambda x: _labels(x))),
            (f"NOT {a}:B", one(lambda x: "B" not in _labels(x))),
            (f"id({a}) = '{some}'", one(lambda x: x.id == some)),
            (f"id({a}) IN ['v0', '{some}', 'none']", one(lambda x: x.id in ("v0", some))),
        ]
        if not self.mode:
            options += [
                (f"NOT ({a})-->({b})", lambda row: not (row[a] and row[b] and row[b].id in successors(row[a]))),
                (f"({a})-->({b})", both(lambda x, y: y.id in successors(x))),
                (f"COUNT {{ ({a})-->() }} > 1", one(lambda x: len(successors(x)) > 1)),
                (
                    f"EXISTS {{ ({a})-[*]-({b}) }}",
                    both(lambda x, y: any(end == y.id for end, _ in self._trails(x.id, "", range(1, 99)))),
                ),
                (
                    f"EXISTS {{ MATCH ({a})-->(z) WITH count(z) AS c WHERE c = 1 RETURN c }}",
                    one(lambda x: len(successors(x)) == 1),
                ),
            ]
        if self.text.startswith("UNWIND"):
            options += [(f"{a}.n = i", lambda row: row[a] and _n(row[a]) == row["i"])] * 4
            options += [(f"id({a}) = 'v' + i", lambda row: row[a] and row[a].id == f"v{row['i']}")] * 4
        for hop in hops:
            name, sign = hop["name"], "<>" if len(hops) % 2 else ">"
            if hop["lengths"]:
                options.append(
                    (f"all(e IN {name} WHERE e.w {sign} 0)", lambda row, r=name: all(e.properties["w"] for e in row[r]))
                )
                options.append((f"size({name}) < 2", lambda row, r=name: len(row[r]) < 2))
            else:
                options.append((f"{name}.w {sign} 0", lambda row, r=name: row[r].properties["w"] > 0))
        return rng.choice(options)

    def _steps(self, near, arrow):
        for edge in self._host.edges:
            ends = edge.source, edge.target
            for one, other in (
                {ends, ends[::-1]} if not (arrow and self._host.directed) else [ends[:: -1 if arrow == "<" else 1]]
            ):
                if one == near:
                    yield edge, other

    def _trails(self, start, arrow, lengths, fits=lambda edge: True, taken=()):
        if len(taken) in lengths:
            yield start, taken
        for edge, far in self._steps(start, arrow) if len(taken) + 1 < lengths.stop else ():
            if fits(edge) and edge not in taken:
                yield from self._trails(far, arrow, lengths, fits, (*taken, edge))

    def _matches(self, row, names, hops):
        ways = []
        for hop in hops:
            ways.append(by_ends := defaultdict(list))
            for vertex in self._host.vertices:
                for end, edges in self._trails(vertex.id, hop["arrow"], hop["lengths"] or range(1, 2), hop["fits"]):
                    by_ends[vertex.id, end].append(edges)
        fixed = [hop for hop in hops if not hop["lengths"]]
        apart = set(names) - (
            {end for hop in hops for end in hop["ends"]} - {end for hop in fixed for end in hop["ends"]}
        )
        for images in product(*(filter(None, [row[name]]) if name in row else self._host.vertices for name in names)):
            at = dict(zip(names, images, strict=True))
            ids = {at[name].id for name in apart}
            if self.mode in ("monomorphism", "induced") and len(ids) < len(apart):
                continue
            if self.mode == "induced" and sum({e.source, e.target} <= ids for e in self._host.edges) != len(fixed):
                continue
            for chosen in product(
                *(way[tuple(at[end].id for end in hop["ends"])] for hop, way in zip(hops, ways, strict=True))
            ):
                pairs = list(zip(hops, chosen, strict=True))
                used = [
                    e.properties["k"]
                    for hop, edges in pairs
                    for e in edges
                    if hop["lengths"] or self.mode != "homomorphism"
                ]
                if len(set(used)) == len(used):
                    yield row | at | {hop["name"]: edges if hop["lengths"] else edges[0] for hop, edges in pairs}


def assert_answers(query, run, about=None):
    """`run(text)` gives rows."""
    for ending, expected, ordered in query.endings():
        text = f"{query.text}RETURN {ending}"
        found = [tuple(row) for row in run(text)]
        if not ordered:
            found, expected = sorted(found, key=repr), sorted(expected, key=repr)
        assert found == expected, (text, query.mode, about)
