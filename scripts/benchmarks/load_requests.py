"""The requests of the mixed load. Their answers are checked against an adjacency matrix, not against the service."""

import json
import random
import time
from collections.abc import Callable
from typing import Any

import httpx
import numpy as np
import pyarrow as pa
from scipy.sparse.csgraph import connected_components

from scripts.benchmarks.harness import checked

_VERTICES, _EDGES = 1000, 8000
_RING_LENGTHS = range(3, 60)
_ARROW = "application/vnd.apache.arrow.stream"
_ENGINES = [
    *({"algorithm": name, "storage": kind} for name in ("plan", "vf2", "ullmann") for kind in ("memory", "database")),
    {"algorithm": "sql"},
]


def ring(length: int) -> list[list[int]]:
    return [[n, (n + 1) % length] for n in range(length)]


def expect(found: Any, expected: Any, what: Any) -> None:
    if found != expected:
        raise SystemExit(f"Wrong answer to {what}: {found!r:.300}, not {expected!r:.300}")


class Host:
    """A random directed graph, with its patterns and their counts."""

    def __init__(self, seed: int) -> None:
        self.matrix = a = np.zeros((_VERTICES, _VERTICES))
        a[tuple(np.random.default_rng(seed).integers(_VERTICES, size=(2, _EDGES)))] = 1
        np.fill_diagonal(a, 0)
        two = a @ a
        self.patterns = [
            ([[0, 1]], int(a.sum())),
            (ring(2), int(np.trace(two))),
            (ring(3), int((two * a.T).sum())),
            ([[0, 1], [1, 2], [0, 2]], int((two * a).sum())),
        ]
        self.strong_components = connected_components(a, connection="strong")[0]
        either = np.maximum(a, a.T)
        degrees, triangles = either.sum(axis=0), int((either @ either * either).sum()) // 6
        # The connected sets of three vertices, by their edges, if direction is forgotten
        self.triples = {2: int(degrees @ (degrees - 1)) // 2 - 3 * triangles, 3: triangles}

    def store(self, client: httpx.Client) -> None:
        graph = {"vertices": list(range(_VERTICES)), "edges": np.argwhere(self.matrix).tolist()}
        checked(client.put("/v1/graphs/host", json=graph))
        rings = [{"name": str(length), "edges": ring(length)} for length in _RING_LENGTHS]
        checked(client.put("/v1/graphs/rings?collection=true", json={"members": rings}))


class TimedClient:
    # Each kind of step, with its weight
    mix: dict[Callable[[], None], float]

    def __init__(self, client: httpx.Client) -> None:
        self._client, self._latencies = client, list[float]()

    def take_latencies(self) -> list[float]:
        latencies, self._latencies = self._latencies, []
        return latencies

    def _ask(self, method: str, path: str, body: Any = None, status: int = 200, **options: Any) -> httpx.Response:
        started = time.perf_counter()
        answer = self._client.request(method, path, json=body, **options)
        self._latencies.append(time.perf_counter() - started)
        if answer.status_code != status:
            expect(f"{answer.status_code} {answer.text}", status, f"{method} {path} {body}")
        return answer


class Caller(TimedClient):
    """One client. It alone changes the graph `name`, which is always a ring."""

    def __init__(self, client: httpx.Client, host: Host, rng: random.Random, name: str) -> None:
        super().__init__(client)
        self._host, self._rng, self._own = host, rng, f"/v1/graphs/{name}"
        self._length = 0
        self.replace_and_count()
        self.take_latencies()
        self.mix = {
            self.count: 40,
            self.pinned_match: 25,
            self.count_on_any_engine: 8,
            self.match_on_any_engine: 8,
            self.read_query: 8,
            self.census: 1,
            self.procedure: 2,
            self.subgraph: 0.5,
            self.estimate: 1,
            self.search: 3,
            self.neighbors: 6,
            self.isomorphism: 4,
            self.refusal: 2,
            self.hang_up: 1,
            self.timeout: 1,
            self.edit_and_count: 2,
            self.replace_and_count: 1,
            self.export: 1,
            self.job: 0.2,
        }

    def count(self, **engine: str) -> None:
        edges, total = self._rng.choice(self._host.patterns)
        summary = self._ask("POST", "/v1/graphs/host/count", {"pattern": {"edges": edges}, **engine}).json()
        expect((summary["status"], summary["count"]), ("complete", total), (edges, engine))

    def count_on_any_engine(self) -> None:
        self.count(**self._rng.choice(_ENGINES))

    def match_on_any_engine(self) -> None:
        edges, total = self._rng.choice(self._host.patterns)
        query = {"pattern": {"edges": edges}, **self._rng.choice(_ENGINES)}
        if self._rng.random() < 0.5:
            answer = self._ask("POST", "/v1/graphs/host/match", query, headers={"Accept": _ARROW})
            rows = pa.ipc.open_stream(answer.content).read_all().to_pylist()
        else:
            rows = _embeddings(self._ask("POST", "/v1/graphs/host/match", query))
        self._check_rows(rows, edges, total)

    def pinned_match(self) -> None:
        vertex = self._rng.randrange(_VERTICES)
        query = {"pattern": f'(a)-->(b) WHERE id(a) = "{vertex}"', "storage": self._rng.choice(["auto", "database"])}
        rows = _embeddings(self._ask("POST", "/v1/graphs/host/match", query))
        expect(sorted(int(row["b"]) for row in rows), np.flatnonzero(self._host.matrix[vertex]).tolist(), query)

    def read_query(self) -> None:
        vertex, matrix = self._rng.randrange(_VERTICES), self._host.matrix
        text = "MATCH (a)-->()-->(c) WHERE id(a) = $a RETURN id(c), count(*)"
        query = {"query": text, "parameters": {"a": str(vertex)}, "storage": self._rng.choice(["memory", "database"])}
        _, *rows, last = map(json.loads, self._ask("POST", "/v1/graphs/host/query", query).content.splitlines())
        walks = {str(end): int(total) for end, total in enumerate(matrix[vertex] @ matrix) if total}
        expect((last["summary"]["status"], dict(row["row"] for row in rows)), ("complete", walks), query)

    def census(self) -> None:
        answer = self._ask("POST", "/v1/graphs/host/census", {"size": 3, "directed": False}).json()
        expect({len(motif["edges"]): motif["count"] for motif in answer["motifs"]}, self._host.triples, "a census")

    def procedure(self) -> None:
        query = {"query": "CALL graph.components({strong: true}) YIELD component RETURN count(DISTINCT component)"}
        query["storage"] = self._rng.choice(["memory", "database"])
        answer = self._ask("POST", "/v1/graphs/host/query", query).content.splitlines()[1]
        expect(json.loads(answer), {"row": [self._host.strong_components]}, query)

    def estimate(self) -> None:
        """Its interval may miss, but not by much."""
        edges, total = self._rng.choice(self._host.patterns)
        query = {"pattern": {"edges": edges}, "algorithm": "sampling", "estimate": {"seed": self._rng.randrange(1000)}}
        found = self._ask("POST", "/v1/graphs/host/count", query).json()
        is_near = found["count"] <= total and 0.8 * found["low"] <= total <= 1.2 * found["high"]
        expect((found["status"], is_near), ("estimate", True), query)

    def subgraph(self) -> None:
        vertex, name = self._rng.randrange(_VERTICES), f"{self._own.rpartition('/')[2]}-part"
        text = f"MATCH (a) WHERE id(a) = '{vertex}' OPTIONAL MATCH (a)-[e]->() RETURN a, e"
        saved = self._ask("POST", "/v1/graphs/host/subgraph", {"query": text, "name": name, "replace": True}, 201)
        expect(saved.json()["edge_count"], self._host.matrix[vertex].sum(), text)

    def search(self) -> None:
        steps = self._rng.randrange(1, 12)
        query = {"pattern": {"edges": ring(steps + 1)[:-1]}, **self._rng.choice(_ENGINES)}
        *lines, last = map(json.loads, self._ask("POST", "/v1/graphs/rings/search", query).content.splitlines())
        found = sorted((int(line["member"]["name"]), line["member"]["count"]) for line in lines)
        expect((last["summary"]["status"], found), ("complete", [(n, n) for n in _RING_LENGTHS if n > steps]), query)

    def neighbors(self) -> None:
        vertex = self._rng.randrange(_VERTICES)
        found = self._ask("GET", f"/v1/graphs/host/neighbors?vertex={vertex}&direction=in").json()["neighbors"]
        expect(sorted(map(int, found)), np.flatnonzero(self._host.matrix[:, vertex]).tolist(), f"neighbors of {vertex}")

    def isomorphism(self) -> None:
        same = self._rng.random() < 0.5
        right = ring(12) if same else ring(6) + [[u + 6, v + 6] for u, v in ring(6)]
        answer = self._ask("POST", "/v1/isomorphism", {"left": {"edges": ring(12)}, "right": {"edges": right}})
        expect(answer.json()["isomorphic"], same, right)

    def refusal(self) -> None:
        self._ask("POST", "/v1/graphs/host/count", {"pattern": "(a)-->"}, status=422)

    def hang_up(self) -> None:
        query, started = {"pattern": {"edges": ring(12)[1:]}, **self._rng.choice(_ENGINES)}, time.perf_counter()
        with self._client.stream("POST", "/v1/graphs/host/match", json=query) as answer:
            first = json.loads(next(answer.iter_lines()))["embedding"]
        self._latencies.append(time.perf_counter() - started)
        self._check_rows([first], ring(12)[1:], 1)

    def timeout(self) -> None:
        query = {"pattern": {"edges": ring(14)}, "timeout": 0.05, **self._rng.choice(_ENGINES)}
        expect(self._ask("POST", "/v1/graphs/host/count", query).json()["status"], "timeout", query)

    def replace_and_count(self) -> None:
        self._length = self._rng.randrange(5, 200)
        self._ask("PUT", f"{self._own}?replace=true", {"edges": ring(self._length)}, status=201)
        self._count_own()

    def edit_and_count(self) -> None:
        last, self._length = self._length - 1, self._length + 1
        edit = {"remove": {"edges": [[last, 0]]}, "add": {"edges": [[last, last + 1], [last + 1, 0]]}}
        self._ask("PATCH", self._own, edit)
        self._count_own()

    def export(self) -> None:
        edges = self._ask("GET", f"{self._own}/export").json()["edges"]
        expect(sorted([int(edge["source"]), int(edge["target"])] for edge in edges), ring(self._length), "an export")

    def job(self) -> None:
        edges, total = self._rng.choice(self._host.patterns)
        body = {"graph": "host", "query": {"pattern": {"edges": edges}}, "store": True}
        path = self._ask("POST", "/v1/jobs", body, status=202).headers["Location"]
        while not checked(self._client.get(path))["finished_at"]:
            time.sleep(0.05)
        self._check_rows(_embeddings(self._ask("GET", f"{path}/results")), edges, total)
        self._ask("DELETE", path, status=204)

    def _count_own(self) -> None:
        summary = self._ask("POST", f"{self._own}/count", {"pattern": "(a)-->(b)-->(c)"}).json()
        expect(summary["count"], self._length, "a count after a change")

    def _check_rows(self, rows: list[dict[str, str]], edges: list[list[int]], total: int) -> None:
        images = np.array([[int(row[str(n)]) for n in range(len(row))] for row in rows])
        is_valid = all(self._host.matrix[images[:, u], images[:, v]].all() for u, v in edges)
        is_injective = bool(np.diff(np.sort(images)).all())
        expect((is_valid, is_injective, len(rows), len(np.unique(images, axis=0))), (True, True, total, total), edges)


def _embeddings(answer: httpx.Response) -> list[dict[str, str]]:
    *rows, last = map(json.loads, answer.content.splitlines())
    expect((last["summary"]["status"], last["summary"]["count"]), ("complete", len(rows)), answer.request.content)
    return [row["embedding"] for row in rows]
