"""Isomorphism, canonical form, distance and extension, from the fields of a request to those of its answer."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

from motifbase.execution.executor import Executor
from motifbase.kernels.pausing import Pausable
from motifbase.model.arrays import GraphArrays
from motifbase.model.errors import TimedOut
from motifbase.model.graph import Edge, Vertex
from motifbase.model.labels import label_fields
from motifbase.model.limits import Limits
from motifbase.model.pattern import Pattern
from motifbase.questions.molecules import with_states_as_labels
from motifbase.similarity.edit import distance, extension, optimizing
from motifbase.similarity.isomorphism import canonical, decision
from motifbase.similarity.isomorphism.bliss_pool import BlissPool

Fields = dict[str, Any]
Written = TypeVar("Written")


class Operand(NamedTuple):
    graph: GraphArrays
    multigraph: bool
    # Of a stored graph
    version: int | None = None


class Question(NamedTuple):
    solve: Callable[[], Pausable[Fields]]
    # Stands in for the fields if time runs out before there are any
    unknown: Fields
    anytime: bool = False


class Comparison(ABC):
    """Each door says how its graphs and patterns are read."""

    def __init__(self, executor: Executor, bliss: BlissPool, limits: Limits) -> None:
        self.executor, self.deadline, self.bliss = executor, executor.deadline, bliss
        self.limits = limits.with_memory(executor.memory)

    @abstractmethod
    def read(self, field: str, given: Any, vertex_properties: Iterable[str] = ()) -> Operand:
        """A graph that has atoms also brings their states. Blocks."""

    @abstractmethod
    def read_pattern(self, given: Any) -> Pattern:
        """Blocks."""

    def read_pair(self, left: Any, right: Any) -> tuple[GraphArrays, GraphArrays]:
        """Blocks."""
        return self._labelled("left", left).graph, self._labelled("right", right).graph

    def _labelled(self, field: str, given: Any) -> Operand:
        """With all that counts in its labels."""
        operand = self.read(field, given)
        return operand._replace(graph=with_states_as_labels(operand.graph))

    def isomorphism(self, left: Any, right: Any, algorithm: decision.Algorithm) -> Question:
        def solve() -> Pausable[Fields]:
            graphs = self.read_pair(left, right)
            return vars((yield from decision.solve(*graphs, algorithm, self.bliss, self.limits, self.deadline)))

        unknown = dict.fromkeys(("isomorphic", "mapping", "told_apart_by"))
        return Question(solve, unknown | {"algorithm": decision.resolve(algorithm)})

    def canonical_form(self, graph: Any) -> Question:
        unknown: Fields = dict.fromkeys(("digest", "automorphisms", "orbits", "version")) | {"algorithm": "canonical"}

        def solve() -> Pausable[Fields]:
            arrays, _, unknown["version"] = self._labelled("graph", graph)
            return unknown | vars((yield from canonical.solve(arrays, self.bliss, self.limits, self.deadline)))

        return Question(solve, unknown)

    def distance(self, left: Any, right: Any, algorithm: optimizing.Algorithm, walk_length: int | None) -> Question:
        def solve() -> Pausable[Fields]:
            graphs = self.read_pair(left, right)
            work = distance.solve(*graphs, algorithm, self.bliss, self.limits, self.deadline, walk_length)
            return vars((yield from work))

        return Question(solve, _no_optimum(algorithm, "distance", "mapping"), anytime=True)

    def extension(self, host: Any, pattern: Any, algorithm: optimizing.Algorithm, walk_length: int | None) -> Question:
        def solve() -> Pausable[Fields]:
            wanted = self.read_pattern(pattern)
            tested = sorted({condition.property for vertex in wanted.vertices for condition in vertex.where})
            graph, multigraph, version = self.read("host", host, tested)
            work = extension.solve(graph, multigraph, wanted, algorithm, self.limits, self.deadline, walk_length)
            found = vars((yield from work)).copy()
            add = {part: [_as_object(item) for item in found.pop(part)] for part in ("vertices", "edges")}
            return found | {"add": add, "version": version}

        return Question(solve, _no_optimum(algorithm, "cost", "embedding", "add", "version"), anytime=True)

    async def answer(self, question: Question, write: Callable[[Fields], Written]) -> Written:
        """It is written in the last turn, since it may be large."""

        def written(fields: Fields, timed_out: bool) -> Written:
            status = "timeout" if timed_out else "complete"
            return write({"status": status, **fields, "seconds": round(self.deadline.elapsed, 6)})

        def answered() -> Pausable[Written]:
            fields = dict((yield from question.solve()))
            timed_out = fields.pop("timed_out", False)
            return written(fields, timed_out)

        try:
            return await self.executor.finish(answered(), question.anytime)
        except TimedOut:
            return written(question.unknown, timed_out=True)


def _no_optimum(algorithm: str, *unknown: str) -> Fields:
    return dict.fromkeys(unknown) | {"lower_bound": 0, "exact": False, "algorithm": algorithm, "steps": [], "states": 0}


def _as_object(item: Vertex | Edge) -> Fields:
    return {name: value for name, value in (vars(item) | label_fields(item.label)).items() if value not in (None, {})}
