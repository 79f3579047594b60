"""Each version's events are the difference of the whole answers, however far behind the watch was."""

import json
from collections import Counter
from contextlib import suppress
from itertools import count, pairwise

import pytest

from motifbase.graph.memory_host import MemoryHost
from motifbase.language.pattern_object import pattern_to_object
from motifbase.model.arrays import GraphArrays
from motifbase.model.errors import InvalidInput, NotFound
from motifbase.running.watching import standing
from motifbase.service.graphs import catalog
from motifbase.storage.graphs.catalog import drop_retired
from motifbase.storage.watches import history, records
from tests import brute_force, path_queries, read_queries
from tests.edits import edit_graph, random_edit
from tests.strategies import random_graph, random_pattern, rounds, seeded_random
from tests.watches import catch_up, define, net, patient_follower, stored_events

NESTED = [
    "MATCH (a) OPTIONAL MATCH (a)-->(b) OPTIONAL MATCH (b)-[e]->(c:A) RETURN id(a), id(b), id(c), e.w",
    "MATCH (a) OPTIONAL MATCH (a)-[:x]->(b) WITH a, b WHERE b IS NULL RETURN id(a)",
    "MATCH (a) OPTIONAL MATCH (a)-->(b) MATCH (b)-->(c) WHERE c.n > b.n RETURN a.n, id(c)",
    "MATCH (a)-->(b) WHERE NOT EXISTS { MATCH (b)-->(c) WHERE NOT (c)-->(:A) } RETURN id(a), labels(b)",
    "MATCH (a) WHERE EXISTS { MATCH (z) WHERE z.n = a.n AND z <> a } RETURN id(a)",
    "MATCH (a) WHERE NOT EXISTS { MATCH (:B)-[:y]->() } RETURN id(a)",
    "MATCH (a) RETURN id(a), COUNT { (a)--() }, EXISTS { (a)-[*2..3]->(a) }",
    "MATCH (a) CALL (a) { MATCH (a)-->(b) RETURN b UNION MATCH (a)<-[:x]-(b) RETURN b } MATCH (b)-->(c) RETURN c.n",
    "MATCH (a) OPTIONAL CALL (a) { MATCH (a)-[e]->(b) WHERE e.w > 0 RETURN DISTINCT b.n AS n } RETURN id(a), n",
    "MATCH (a)-[e]->() WITH a, e.w AS w WHERE w > 0 MATCH (a)<-[f]-(b) WHERE 2 / w = f.w RETURN type(f), id(b)",
    "MATCH (a)-[e]->(b) WITH e, b WHERE b.n > 0 MATCH (x)-[e]-(y)-->(z) RETURN id(x), id(z)",
    "MATCH p = (a)-[*1..2]->(b) WHERE all(v IN nodes(p) WHERE NOT (v)<-[:y]-()) RETURN [v IN nodes(p) | v.n]",
    "MATCH (a) ((x)-[e]->(y) WHERE NOT EXISTS { (y)-[:y]->(z) WHERE z.n > x.n }){1,2} (b) RETURN id(a), id(b)",
    "MATCH (a)-[es*1..2]->(b) UNWIND es AS e MATCH (x)-[e]->(y)-->(z) RETURN id(a), id(z)",
    "MATCH (a:A) RETURN id(a) AS x UNION ALL MATCH (a)-->(b) RETURN id(b) AS x",
    "MATCH (a:A) RETURN id(a) AS x UNION MATCH (a)-->(b) RETURN id(b) AS x",
    "MATCH (a)-->(b) WITH DISTINCT b MATCH (b)-->(c) RETURN DISTINCT id(b), c.n",
    "MATCH (a)-->(b) RETURN DISTINCT b.n",
    "OPTIONAL MATCH (a:B)-->(b:B) RETURN id(a), properties(b)",
    "MATCH (a), (b) WHERE a.n < b.n AND NOT (a)--(b) RETURN id(a), keys(b)",
]


class Story:
    """A graph's versions, which a follower catches up with now and then. Some are replacements."""

    def __init__(self, runtime, store, rng, new_graph, vertex_traits, edge_traits):
        self._runtime, self._store, self._rng, self._new_graph = runtime, store, rng, new_graph
        self._traits, graph = (vertex_traits, edge_traits), new_graph()
        with suppress(NotFound):
            catalog.delete_graph(runtime, "graph")
        self.first, self.graphs = store(graph).version, [graph]

    def tell(self):
        runtime, rng, follower = self._runtime, self._rng, patient_follower(self._runtime, "graph")
        for _ in range(6):
            if rng.random() < 0.5:
                catch_up(follower)
                records.trim(runtime.database, ["graph"])
                drop_retired(runtime.database)
            if rng.random() < 0.2:
                follower = patient_follower(runtime, "graph")
            if rng.random() < 0.1:
                self._store(graph := self._new_graph())
            else:
                body, graph = random_edit(rng, self.graphs[-1], [f"v{i}" for i in range(7)], *self._traits)
                edit_graph(runtime, "graph", **body)
            self.graphs.append(graph)
        catch_up(follower)
        assert {(each.lag, each.detail) for each in records.read(runtime.database, "graph")} <= {(0, None)}

    def check(self, name, answer, about):
        """Gives how many events there were."""
        found, answers = stored_events(self._runtime, "graph", name), list(map(answer, self.graphs))
        for version, (before, after) in enumerate(pairwise(answers), self.first + 1):
            own = [event for event in found if event["version"] == version]
            expected = {key: after[key] - before[key] for key in {*before, *after} if after[key] != before[key]}
            assert net(own) == expected, (about, version, self.graphs[version - self.first - 1 :][:2])
            assert sum(map(abs, net(own).values())) == len(own)
        return len(found)


@pytest.fixture(params=["seeded", "bounds passed"])
def share(request, monkeypatch):
    """Of the usual number of cases."""
    if request.param == "seeded":
        monkeypatch.setattr(standing, "FAULTS_OF_PROBES", ())
        return 1
    monkeypatch.setattr(history, "TOUCHES_AT_ONCE", 2)
    monkeypatch.setattr(history, "MOST_TOUCHES", 4)
    monkeypatch.setattr(standing, "MOST_KEY_BYTES", 40)
    return 1 / 4


def test_patterns(runtime, store, share):
    rng, seen = seeded_random(f"watched patterns {share}"), 0

    def traits():
        return rng.choice(["x", "y", None]), rng.choice([{}, {"weight": rng.choice([0, 1, 1.5, "heavy"])}])

    for _ in range(rounds(int(20 * share))):
        story = Story(runtime, store, rng, lambda: random_graph(rng, 6, sparse=rng.random() < 0.4), traits, traits)
        cases = []
        for number in range(6):
            mode = rng.choice(["monomorphism", "induced", "homomorphism", "inscribed"])
            cases.append(case := (random_pattern(rng, story.graphs[0], 4), mode, mode != "homomorphism" and number > 3))
            define(runtime, "graph", f"w{number}", pattern=pattern_to_object(case[0]), mode=mode, distinct=case[2])
        story.tell()
        for number, (pattern, mode, distinct) in enumerate(cases):

            def answer(graph, pattern=pattern, mode=mode, distinct=distinct):
                found = brute_force.embeddings(graph, pattern, mode)
                moves = brute_force.automorphisms(pattern, graph.directed, mode) if distinct else ()
                return Counter(row for row in found if all(row <= tuple(row[i] for i in to) for to in moves))

            seen += story.check(f"w{number}", answer, cases[number])
    assert seen > 50 * share


def check_queries(runtime, story, queries):
    """Those that can be watched. A query's own answers are held to brute force by the tests of the pipeline."""
    watched = {}
    for number, (text, mode) in enumerate(queries):
        try:
            define(runtime, "graph", f"w{number}", query=text, **({"mode": mode} if mode else {}))
            watched[f"w{number}"] = text, mode
        except InvalidInput as error:
            assert error.code == "unwatchable"
    story.tell()

    def answer(text, mode):
        def of(graph):
            rows = read_queries.ask(MemoryHost(GraphArrays.from_graph(graph)), text, mode=mode)
            return Counter(json.dumps(list(row), sort_keys=True) for row in rows)

        return of

    return sum(story.check(name, answer(*query), query) for name, query in watched.items())


def test_queries(runtime, store, share):
    rng, keys, seen = seeded_random(f"watched queries {share}"), count(100), 0

    def vertex_traits():
        return rng.choice(["A", "B", ("A", "B"), None]), {"n": rng.randint(0, 2)}

    def edge_traits():
        return rng.choice(["x", "y"]), {"w": rng.randint(0, 2), "k": next(keys)}

    for _ in range(rounds(int(16 * share))):
        story = Story(runtime, store, rng, lambda: read_queries.random_host(rng), vertex_traits, edge_traits)
        queries = [(text, rng.choice([None, None, None, "induced"])) for text in rng.sample(NESTED, 4)]
        for query in (read_queries.RandomQuery(rng, story.graphs[0]) for _ in range(4)):
            endings = [ending for ending, _, is_ordered in query.endings() if not is_ordered]
            queries += [(f"{query.text}RETURN {rng.choice(endings)}", query.mode)] * (" / " not in query.text)
        seen += check_queries(runtime, story, queries)
    assert seen > 50 * share


def test_paths(runtime, store):
    rng, keys, seen = seeded_random("watched paths"), count(100), 0
    traits = lambda: path_queries.vertex_traits(rng), lambda: path_queries.edge_traits(rng, next(keys))
    for _ in range(rounds(6)):
        story = Story(runtime, store, rng, lambda: path_queries.random_graph(rng), *traits)
        texts = (path_queries.random_path_query(rng, story.graphs[0]).text for _ in range(12))
        # Once edits have added a few edges, long walks run into millions.
        texts = (text for text in texts if not ("WALK" in text and "m0" in text))
        ending = "RETURN [v IN nodes(p) | id(v)], [e IN relationships(p) | e.k]"
        seen += check_queries(runtime, story, [(text.replace("SKIP 0 ", "") + ending, None) for text in texts])
    assert seen > 50
