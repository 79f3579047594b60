"""Times our own answers as a client sees them."""

import argparse
import http.client
import json
from pathlib import Path
from typing import Any

from scripts.benchmarks.harness import SHARED, Service
from scripts.benchmarks.peers import REPEATS, Edges, Measurement, best_of

CYCLE = "(a)-->(b)-->(c)-->(a)"


def parser_for(description: str | None, cap: float | None = None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, default=SHARED / "data", help="the folder of public graphs")
    if cap is not None:
        parser.add_argument("--cap", type=float, default=cap, help="seconds after which a peer is stopped")
    parser.add_argument("--quick", action="store_true", help="a smoke run")
    return parser


def link_parser(description: str | None) -> argparse.ArgumentParser:
    parser = parser_for(description)
    parser.add_argument("--scale", type=float, default=1, help="the link graph's size; 10 is ten times the usual")
    parser.add_argument("--link-graph", type=Path, help="the link graph's file, if it is already generated")
    return parser


def scale_of(options: argparse.Namespace) -> float:
    return options.scale * (0.02 if options.quick else 1)


class Caller:
    """One kept-alive connection through http.client, whose own overhead is a fraction of httpx's."""

    def __init__(self, service: Service) -> None:
        self._connection = http.client.HTTPConnection(service.url.removeprefix("http://"))

    def reconnect(self) -> None:
        """After a pause in which the service may have closed the connection."""
        self._connection.close()

    def open(
        self, path: str, body: dict[str, Any] | None, accept: str = "*/*", method: str = "POST"
    ) -> http.client.HTTPResponse:
        headers = {"Content-Type": "application/json", "Accept": accept}
        self._connection.request(method, path, None if body is None else json.dumps(body).encode(), headers)
        response = self._connection.getresponse()
        if response.status != 200:
            raise SystemExit(f"HTTP {response.status}: {response.read().decode()}")
        return response

    def summary(self, graph: str, pattern: Any, **query: Any) -> dict[str, Any]:
        return json.load(self.open(f"/v1/graphs/{graph}/count", {"pattern": pattern, **query}))

    def count(self, graph: str, edges: Edges, repeats: int = REPEATS, **query: Any) -> Measurement:
        """Distinct occurrences, and the best time for the whole request."""

        def ask() -> int:
            summary = self.summary(graph, {"edges": edges}, distinct=True, timeout=600, **query)
            if summary["status"] != "complete":
                raise SystemExit(f"The count did not finish: {summary}")
            return summary["count"]

        return best_of(ask, repeats)

    def query(self, graph: str, text: str, repeats: int, **fields: Any) -> Measurement:
        """A read query's rows, and the best time for the whole request."""

        def ask() -> list[Any]:
            body = {"query": text, "timeout": 600, **fields}
            _, *rows, last = map(json.loads, self.open(f"/v1/graphs/{graph}/query", body).read().splitlines())
            if last["summary"]["status"] != "complete":
                raise SystemExit(f"The query did not finish: {last}")
            return [row["row"] for row in rows]

        return best_of(ask, repeats)

    def edit(self, graph: str, edit: dict[str, Any]) -> dict[str, Any]:
        return json.load(self.open(f"/v1/graphs/{graph}", edit, method="PATCH"))

    def load(self, graph: str) -> None:
        self.summary(graph, "(a)", storage="memory", timeout=600)
