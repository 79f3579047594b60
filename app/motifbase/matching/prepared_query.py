"""Breaks a pattern's symmetries around any engine, and undoes that in the results."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from motifbase.matching.constraints import PatternConstraints
from motifbase.matching.interior import pattern_interior
from motifbase.matching.matcher import Prepared, Search
from motifbase.matching.problem import Problem
from motifbase.matching.representatives import Representatives
from motifbase.model.arrays import Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.host import Host
from motifbase.model.pattern import OrderedPairs
from motifbase.model.query import Query
from motifbase.symmetry.constraints import SymmetryConstraints, break_symmetry

# More results than any stream will carry
UNLIMITED = 1 << 62
# Up to this many symmetries, it pays to find one embedding of each class and permute its columns.
_MOST_LISTED_SYMMETRIES = 720
# A query with a limit up to here wants some embeddings soon, not a sweep of the graph.
_FEW = 1000

# Builds an engine from its ordering constraints, and the most mappings that it will be asked for
Engine = Callable[[OrderedPairs, int | None], Prepared]


@dataclass(frozen=True)
class Task:
    host: Host
    query: Query
    constraints: PatternConstraints
    counting: bool
    deadline: Deadline

    @property
    def exhaustive(self) -> bool:
        return self.query.limit is None or self.query.limit > _FEW

    def symmetry(self, order: list[int]) -> SymmetryConstraints:
        pattern, directed, marked = self.query.pattern, self.host.info.directed, []
        if self.query.mode == "inscribed":
            marked = np.flatnonzero(pattern_interior(pattern, self.constraints, directed)[0]).tolist()
        return break_symmetry(pattern, directed, order, self.query.symmetry, self.deadline, marked)


class PreparedQuery:
    """A Prepared whose searches give what the query asks for, whichever symmetries they break on the way."""

    def __init__(
        self, task: Task, engine: Engine, order: list[int], problem: Problem | None = None, hard: bool = False
    ) -> None:
        """A `hard` search may have to prove that there is nothing, so symmetry is worth breaking under any limit."""
        self.task, self.order, self.problem = task, order, problem
        query = task.query
        self.reason = f"The query names {query.algorithm}."
        breaking = SymmetryConstraints(order)
        saves_work = task.constraints.injective and query.symmetry != "none" and (hard or task.exhaustive)
        if query.distinct or (saves_work and _may_be_symmetric(problem)):
            breaking = task.symmetry(order)
        # Results for each mapping that a search counts
        self.weight = Fraction(1)
        # When streaming, each representative is reported once for each of these
        self.symmetries: Int32s | None = None
        if task.counting:
            self.weight = Fraction(breaking.factor, breaking.automorphisms if query.distinct else 1)
        elif query.distinct:
            self.symmetries = np.arange(len(order), dtype=np.int32)[np.newaxis] if breaking.after else None
        elif 1 < breaking.automorphisms <= _MOST_LISTED_SYMMETRIES:
            self.symmetries = breaking.members()
        elif query.limit != 1:
            breaking = SymmetryConstraints(order)
        self.breaking = breaking
        # What its searches must count between them to reach the query's limit
        self.enough = None if query.limit is None else math.ceil(query.limit / self.weight)
        self.engine = engine(breaking.during, None if breaking.after and not task.counting else self.enough)
        self.algorithm, self.roots = self.engine.algorithm, self.engine.roots

    @property
    def parallel(self) -> bool:
        """Threads may run its searches side by side, and none of them waits for the database."""
        return self.problem.resident is not None if self.problem else self.algorithm == "paths"

    def start(self) -> Search:
        search = self.engine.start()
        return search if self.symmetries is None else Representatives(search, self.breaking.after, self.symmetries)

    def results(self, counted: int) -> int:
        """The results that the sum of its searches' counts stands for: exact at the end, a lower bound before."""
        return counted * self.weight.numerator // self.weight.denominator


def _may_be_symmetric(problem: Problem | None) -> bool:
    """Symmetric vertices share their domain, unless that came from a pin or thinning was cut short."""
    return (
        not problem or problem.domains.anchored or len(set(problem.domains.row_of.tolist())) < len(problem.constraints)
    )
