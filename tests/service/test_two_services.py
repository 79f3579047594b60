"""Edits, replacements and queries through two services on one database, against brute force and a fresh load.

One service is this file, run as a process that the test kills now and then.
"""

import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from itertools import count

import pytest

from motifbase.graph import memory_host
from motifbase.language.pattern_object import pattern_to_object
from motifbase.model.labels import label_set, members_of
from motifbase.service.graphs.cache import GraphCache
from motifbase.service.runtime import Runtime
from motifbase.settings import read_settings
from motifbase.storage.edits import change_log
from tests import brute_force, processes, searches
from tests.conftest import serving
from tests.edits import as_json, random_edit
from tests.read_queries import RandomQuery, assert_answers, random_host
from tests.stored import canonical, read_stored
from tests.strategies import random_pattern, rounds, seeded_random

NAMES, IDS = ["left", "right"], [f"v{i}" for i in range(6)]
# Either graph fits by itself, but not always beside the other or with all its views.
SMALL_BUDGETS = {"memory_cache_bytes": 10_000, "database_cache_bytes": 64}
KILLS = 2


def shrink(set_attribute):
    """So that a few edits fill the overlay, and the log."""
    set_attribute(memory_host, "_OVERLAY_FLOOR", 0)
    set_attribute(memory_host, "_OVERLAY_MULTIPLE", 4)
    set_attribute(change_log, "MOST_VERSIONS", 4)


class World:
    def __init__(self, rng, own, fresh, stack):
        self.rng, self.own, self.fresh, self.stack = rng, own, fresh, stack
        self.graphs, self.versions, self.serials = {}, Counter(), count(100)
        self.start_other()
        for name in NAMES:
            self.apply(name, *self.replacement(name))

    def start_other(self):
        env = processes.environment(
            database_url=self.own.runtime.database.url, data_dir=self.own.runtime.settings.data_dir
        )
        env["PYTHONPATH"] += f":{processes.ROOT}"
        command = sys.executable, "-m", "tests.service.test_two_services"
        self.process, self.other = self.stack.enter_context(processes.serve(command=command, env=env))

    def client(self):
        return self.rng.choice((self.own.client, self.other))

    def weight(self):
        return {"weight": self.rng.choice((0, 1, 1, 1.5, 2, "heavy"))} if self.rng.random() < 0.8 else {}

    def vertex_traits(self):
        return label_set(self.rng.sample("AB", self.rng.randrange(3))), {"n": self.rng.randrange(3)} | self.weight()

    def edge_traits(self):
        return self.rng.choice((None, "x", "y")), {"w": self.rng.randrange(3), "k": next(self.serials)} | self.weight()

    def replacement(self, name):
        """A request, and the graph after it."""
        graph = random_host(self.rng)
        body = {"directed": graph.directed, "multigraph": graph.multigraph, **as_json(graph.vertices, graph.edges)}
        return lambda client: client.put(f"/v1/graphs/{name}?replace=true", json=body), graph

    def edit(self, name):
        while True:
            body, graph = random_edit(self.rng, self.graphs[name], IDS, self.vertex_traits, self.edge_traits)
            if len(graph.vertices) > 1 and len(graph.edges) < 12:
                break
        return lambda client: client.patch(f"/v1/graphs/{name}", json=body), graph

    def apply(self, name, send, graph):
        answer = send(self.client())
        self.graphs[name], self.versions[name] = graph, self.versions[name] + 1
        assert answer.is_success and answer.json()["version"] == self.versions[name], answer.text

    def kill_during(self, name, send, graph):
        """The change is made whole, or not at all."""
        with ThreadPoolExecutor(1) as thread:
            sending = thread.submit(send, self.other)
            time.sleep(self.rng.uniform(0, 0.03))
            self.process.kill()
            self.process.wait()
        # An empty edit waits for whatever the dead service had begun to commit.
        version = self.own.client.patch(f"/v1/graphs/{name}", json={}).json()["version"]
        assert version - self.versions[name] in ((1, 2) if sending.exception() else (2,))
        if version - self.versions[name] == 2:
            self.graphs[name] = graph
        self.versions[name] = version
        assert canonical(read_stored(self.own.runtime, name)) == canonical(self.graphs[name])
        self.start_other()

    def engines(self, name):
        """Each service, and then a fresh load."""
        for client in (self.own.client, self.other):
            storage = self.rng.choice(("memory", "memory", "auto", "database"))
            yield client, {"storage": storage, "algorithm": self.rng.choice(("plan", "vf2", "ullmann"))}
        self.fresh.runtime.part(GraphCache).forget(name)
        yield self.fresh.client, {"storage": "memory"}

    def assert_complete(self, name, summary):
        assert (summary["status"], summary["version"]) == ("complete", self.versions[name])

    def match(self, name):
        graph, mode = self.graphs[name], self.rng.choice(("monomorphism", "induced", "homomorphism"))
        singly = tuple(replace(v, label=next(iter(members_of(v.label)), None)) for v in graph.vertices)
        pattern = random_pattern(self.rng, replace(graph, vertices=singly), 3)
        distinct = mode != "homomorphism" and self.rng.random() < 0.3
        for client, engine in self.engines(name):
            query = {"pattern": pattern_to_object(pattern), "mode": mode, "distinct": distinct, "timeout": 600} | engine
            found, summary = searches.match(client, name, arrow=self.rng.random() < 0.2, **query)
            rows = [tuple(row[vertex.name] for vertex in pattern.vertices) for row in found]
            brute_force.assert_answer(rows, graph, pattern, mode, distinct)
            for each in (summary, searches.count(client, name, **query)):
                self.assert_complete(name, each)
                assert each["count"] == len(rows)

    def read(self, name):
        query = RandomQuery(self.rng, self.graphs[name])
        for client, engine in self.engines(name):

            def run(text, client=client, engine=engine):
                _, rows, summary = searches.query(client, name, text, mode=query.mode, **engine)
                self.assert_complete(name, summary)
                return rows

            assert_answers(query, run, (engine, self.graphs[name]))

    def race(self, name):
        """Beside edits, a query sees one whole version, and none from before it was sent."""
        edges, stop = {self.versions[name]: self.graphs[name].edges}, threading.Event()

        def ask(client, text):
            seen = []
            while not (stop.is_set() and seen):
                seen.append((self.versions[name], *searches.query(client, name, text)[1:]))
            return seen

        texts = [f"MATCH ()-[e]-() RETURN DISTINCT {k}" for k in ("e.k", "properties(e)['k']")]
        with ThreadPoolExecutor(4) as threads:
            asking = [threads.submit(ask, client, text) for client in (self.own.client, self.other) for text in texts]
            try:
                for _ in range(8):
                    self.apply(name, *self.edit(name))
                    edges[self.versions[name]] = self.graphs[name].edges
            finally:
                stop.set()
        for least, rows, summary in (answer for each in asking for answer in each.result()):
            assert summary["version"] >= least
            assert sorted(rows) == sorted([edge.properties["k"]] for edge in edges[summary["version"]])


@pytest.mark.slow
def test_two_services_always_agree_with_brute_force_and_a_fresh_load(start_service, monkeypatch):
    shrink(monkeypatch.setattr)
    rng, steps = seeded_random("two services"), rounds(50)
    kills = rng.sample(range(steps), KILLS)
    with ExitStack() as stack:
        world = World(rng, start_service(**SMALL_BUDGETS), start_service(), stack)
        for step in range(steps):
            name = rng.choice(NAMES)
            for _ in range(rng.choice((0, 1, 1, 1, 2, 6))):
                world.apply(name, *(world.edit if rng.random() < 0.95 else world.replacement)(name))
            if step in kills:
                world.kill_during(name, *(world.edit if rng.random() < 0.7 else world.replacement)(name))
            rng.choices((world.match, world.read, world.race), (12, 6, 1))[0](name)
            assert world.own.runtime.part(GraphCache).nbytes <= 2 * SMALL_BUDGETS["memory_cache_bytes"]


if __name__ == "__main__":
    shrink(setattr)
    with Runtime(read_settings(database_cache_bytes=64)) as runtime, serving(runtime) as service:
        print("Listening on", service.url, flush=True)
        threading.Event().wait()
