"""The logical plan: what a query asks for, as steps that each take the rows of the one before."""

from dataclasses import dataclass

from motifbase.model.pattern import Pattern
from motifbase.model.query import Algorithm, Mode, SymmetryLevel


@dataclass(frozen=True)
class Match:
    """A row for each embedding, with a column for each pattern vertex."""

    pattern: Pattern
    mode: Mode = "monomorphism"
    distinct: bool = False
    algorithm: Algorithm = "auto"
    symmetry: SymmetryLevel = "full"

    # Only rules set the rest.
    limit: int | None = None
    # The rows are counted, and never built.
    counting: bool = False
    # The last vertices may be counted without being visited.
    by_formula: bool = False


@dataclass(frozen=True)
class Project:
    names: tuple[str, ...]


@dataclass(frozen=True)
class Limit:
    count: int


@dataclass(frozen=True)
class Count:
    """How many rows there are. It ends a plan."""


Step = Match | Project | Limit | Count
Plan = tuple[Step, ...]
