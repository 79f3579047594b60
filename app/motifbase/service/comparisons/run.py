"""What one comparison has to work with: its graphs, its deadline and its executor."""

from collections.abc import Iterable
from typing import Any

from motifbase.formats.graph_json import graph_from_object
from motifbase.language.pattern_object import refuse_unknown_fields
from motifbase.language.values import checked_name
from motifbase.model.arrays import GraphArrays
from motifbase.model.atoms import ELEMENTS, STATE_PROPERTIES
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput, TimedOut
from motifbase.model.pattern import Pattern
from motifbase.questions.comparisons import Comparison, Operand
from motifbase.questions.fields import checked_timeout
from motifbase.service.graphs.members import read_member
from motifbase.service.queries.request import resolve_pattern
from motifbase.service.runtime import Runtime
from motifbase.service.scheduling import Scheduler
from motifbase.similarity.isomorphism.bliss_pool import BlissPool
from motifbase.similarity.memory import require_room
from motifbase.storage.graphs.graph_reader import read_arrays, read_labels
from motifbase.storage.postgres.database import Snapshot


def _bliss_pool(runtime: Runtime) -> BlissPool:
    return BlissPool(runtime.settings.threads)


class ComparisonRun(Comparison):
    """Whoever makes one must `close` it. Raises Busy."""

    def __init__(self, runtime: Runtime, timeout: float | None) -> None:
        self._snapshot: Snapshot | None = None
        self._closed = False
        self.runtime = runtime
        deadline, bliss = Deadline(checked_timeout(timeout, runtime.limits)), runtime.part(_bliss_pool)
        super().__init__(runtime.part(Scheduler).admit(deadline), bliss, runtime.limits)

    def read_pattern(self, given: Any) -> Pattern:
        return resolve_pattern(given, self.runtime)

    def read(self, field: str, given: Any, vertex_properties: Iterable[str] = ()) -> Operand:
        """A graph object or `{"graph": name}`. Blocks."""
        try:
            if not isinstance(given, dict):
                raise InvalidInput('A graph is {"graph": name}, or an object such as {"edges": [["a", "b"]]}.')
            if "graph" not in given:
                graph = graph_from_object(given, self.limits)
                return Operand(GraphArrays.from_graph(graph), graph.multigraph)
            refuse_unknown_fields(given, ("graph", "member"), "An object that names a stored graph")
            name = checked_name(given["graph"], '"graph"')
            member = None if given.get("member") is None else checked_name(given["member"], '"member"')
        except InvalidInput as error:
            raise error.within(f"In `{field}`: ", "invalid_graph") from None
        return self._read_stored(name, member, vertex_properties)

    def _read_stored(self, name: str, member: str | None, vertex_properties: Iterable[str]) -> Operand:
        if member is not None:
            graph = read_member(self.runtime, name, member, lambda vertices: require_room(vertices, self.limits))
            return Operand(GraphArrays.from_graph(graph), graph.multigraph, None)
        with self.runtime.database.snapshot(name) as snapshot:
            info, self._snapshot = snapshot.info, snapshot
            try:
                if self._closed:
                    raise TimedOut
                require_room(info.vertex_count + info.edge_count, self.limits)
                if not ELEMENTS.isdisjoint(read_labels(snapshot)):
                    vertex_properties = {*vertex_properties, *STATE_PROPERTIES}
                return Operand(read_arrays(snapshot, vertex_properties), info.multigraph, info.version)
            finally:
                self._snapshot = None

    def close(self) -> None:
        self._closed = True
        self.executor.close(self._interrupt)

    def _interrupt(self) -> None:
        if snapshot := self._snapshot:
            snapshot.cancel()
