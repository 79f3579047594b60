"""A statement as the rules leave it. It holds no host, count or result, so any number of runs may share it."""

from dataclasses import dataclass, field

from motifbase.matching.candidates.constraints import PatternConstraints
from motifbase.model.queries.expression import Subquery
from motifbase.model.queries.plan import Match, Project
from motifbase.model.queries.query import SymmetryLevel
from motifbase.model.queries.step import Plan, Step
from motifbase.planning.facts import Assumptions
from motifbase.symmetry.constraints import SymmetryConstraints

# For each level: the latest search order, and how to break symmetry in it
Symmetries = dict[SymmetryLevel, tuple[tuple[int, ...], SymmetryConstraints]]


@dataclass(eq=False)
class PreparedMatch(Step):
    """A Match, and what follows from its pattern alone. That is filled in as runs come to need it."""

    match: Match
    constraints: PatternConstraints | None = None
    symmetries: Symmetries = field(default_factory=dict)
    # For the quick start, which has an order of its own
    quick_symmetries: Symmetries = field(default_factory=dict)


@dataclass(eq=False)
class Prepared:
    # A PreparedMatch stands in for each Match.
    steps: Plan
    subqueries: dict[Subquery, Plan]
    matches: list[PreparedMatch]
    # The names of those that applied
    rules: list[str]
    # It is right for every graph that has the same Traits, and of which these hold.
    assumptions: Assumptions
    # As `places_of_exchanges` gives them
    exchanges: list[tuple[int, int]]
    # How many of its latest runs in a row had work enough for several threads
    long_runs: int = 0
    # In its last run, a program gave a few rows without a pause.
    was_light: bool = False

    @property
    def output(self) -> tuple[str, ...]:
        """The columns of its result."""
        return last.names if isinstance(last := self.steps[-1], Project) else ()
