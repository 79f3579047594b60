"""Standing patterns and queries, and the matches that come and go."""

import time
from collections.abc import Iterator, Mapping
from typing import Any

import httpx

from motifbase.client.answers import Event, Watch
from motifbase.client.connection import TIMEOUTS, Connection, segment
from motifbase.client.conversion import PatternLike
from motifbase.client.errors import BrokenStream, Incomplete, Unreachable
from motifbase.client.graph_calls import graph_path
from motifbase.client.queries import given, query_body, read_body
from motifbase.client.streams import Stream
from motifbase.model.errors import Busy, MotifbaseError, Unavailable
from motifbase.model.queries.query import Mode

RECONNECT_SECONDS = 1.0
# The service gives a sign of life every 15 seconds.
_FOLLOWING = httpx.Timeout(60.0, connect=TIMEOUTS.connect)


def _watch_path(graph: str, name: str) -> str:
    return f"{graph_path(graph)}/watches/{segment(name)}"


class _Events(Stream[Event]):
    def _rows(self, lines: list[dict[str, Any]]) -> list[Event]:
        return list(map(Event, lines))


class WatchCalls(Connection):
    def watch(
        self,
        graph: str,
        name: str,
        pattern: PatternLike | None = None,
        *,
        query: str | None = None,
        parameters: Mapping[str, Any] | None = None,
        mode: Mode | None = None,
        distinct: bool | None = None,
    ) -> Watch:
        """Watch a pattern or a query from the graph's present `version` on. Repeated unchanged, it keeps its events."""
        body = read_body(query, parameters, given(mode=mode, distinct=distinct))
        body |= {} if pattern is None else query_body(pattern, {})
        return Watch(self._call("PUT", _watch_path(graph, name), body=body, repeatable=True))

    def watches(self, graph: str) -> list[Watch]:
        return list(map(Watch, self._call("GET", f"{graph_path(graph)}/watches")["watches"]))

    def describe_watch(self, graph: str, name: str) -> Watch:
        return Watch(self._call("GET", _watch_path(graph, name)))

    def delete_watch(self, graph: str, name: str) -> None:
        self._call("DELETE", _watch_path(graph, name))

    def events(
        self,
        graph: str,
        name: str,
        after: int | str | None = None,
        *,
        timeout: float | None = None,
        partial: bool = False,
    ) -> Stream[Event]:
        """Up to the graph's present version. If the watch lags for longer than `timeout`, SearchTimeout ends them."""
        parameters = given(after=after, timeout=timeout)
        return _Events(self._open("GET", f"{_watch_path(graph, name)}/events", params=parameters), "", partial)

    def follow(self, graph: str, name: str, after: int | str | None = None) -> Iterator[Event]:
        """Events for ever, each once. When the service goes away it waits, and goes on where it was."""
        path, was_open = f"{_watch_path(graph, name)}/events", False
        while True:
            try:
                response = self._open("GET", path, params=given(after=after, follow=True), timeout=_FOLLOWING)
                with _Events(response, "", True) as stream:
                    was_open = True
                    for event in stream:
                        after = event.get("progress", event)["cursor"]
                        if "progress" not in event:
                            yield event
            except MotifbaseError as error:
                if not (was_open and _may_pass(error)):
                    raise
            time.sleep(RECONNECT_SECONDS)


def _may_pass(error: MotifbaseError) -> bool:
    """A proxy answers 502 or 504 for a service that is away."""
    if isinstance(error, Incomplete) and error.answer:
        return error.answer["state"] != "stopped"
    is_away = getattr(error, "problem", {}).get("status") in (502, 504)
    return is_away or isinstance(error, BrokenStream | Unreachable | Unavailable | Busy)
