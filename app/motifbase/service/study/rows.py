"""What one engine did on one pattern, and how engines are ranked by their rows."""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import geometric_mean
from typing import TypeVar

from motifbase.model.queries.query import Status
from motifbase.service.study.engines import TEXTBOOK

Name = TypeVar("Name")


@dataclass
class Row:
    """docs/study.md explains each field. Checkpoints and reports hold rows, so a new field needs a migration."""

    pattern: str
    vertices: int
    edges: int
    algorithm: str
    storage: str
    symmetry: str
    status: Status = "error"
    count: int = 0
    load_seconds: float | None = None
    cold_seconds: float | None = None
    prepare_seconds: float | None = None
    first_result_seconds: float | None = None
    median_seconds: float | None = None
    min_seconds: float | None = None
    max_seconds: float | None = None
    states: int = 0
    database_queries: int = 0
    database_rows: int = 0
    resident_bytes: int = 0
    valid: bool | None = None
    database_to_memory: float | None = None
    break_even_queries: int | None = None
    detail: str | None = None
    chosen: str | None = None
    threads: int = 1
    # Of its embeddings; not reported
    checksum: int = 0

    @property
    def finished(self) -> bool:
        return self.median_seconds is not None

    @property
    def seconds(self) -> float:
        return math.inf if self.median_seconds is None else self.median_seconds

    @property
    def engine(self) -> str:
        return f"{self.algorithm} in {self.storage} with symmetry {self.symmetry}"


COLUMNS = [field.name for field in dataclasses.fields(Row) if field.name != "checksum"]


def best_rows(rows: Iterable[Row], algorithm: str, storage: str) -> list[Row]:
    """One for each pattern: that of its fastest symmetry."""
    best: dict[str, Row] = {}
    for row in rows:
        if (row.algorithm, row.storage) == (algorithm, storage):
            best[row.pattern] = min(best.get(row.pattern, row), row, key=lambda each: each.seconds)
    return list(best.values())


def leading_algorithms(rows: Sequence[Row], storage: str) -> list[str]:
    """Of those that a query can name. `auto` only repeats another's runs, so it enters only if it is alone."""
    names = dict.fromkeys(row.algorithm for row in rows if row.storage == storage and row.algorithm not in TEXTBOOK)
    return leaders({name: best_rows(rows, name, storage) for name in [n for n in names if n != "auto"] or names})


def leaders(entrants: Mapping[Name, Sequence[Row]]) -> list[Name]:
    """The fastest, and then those whose range overlaps with its range. Each brings a row for each pattern.

    Whoever finished fewer patterns is out. A range is from the geometric mean of the least times to that of the
    greatest, over the patterns that all the rest finished.
    """
    done = {name: {row.pattern: row for row in rows if row.finished} for name, rows in entrants.items()}
    most = max(map(len, done.values()), default=0)
    if not (done := {name: rows for name, rows in done.items() if rows and len(rows) == most}):
        return []
    if not (common := set.intersection(*map(set, done.values()))):
        return list(done)

    def mean(name: Name, field: str) -> float:
        return geometric_mean(getattr(done[name][pattern], field) for pattern in sorted(common))

    ranked = sorted(done, key=lambda name: mean(name, "seconds"))
    return [name for name in ranked if mean(name, "min_seconds") <= mean(ranked[0], "max_seconds")]


def winner(leading: Sequence[Name]) -> Name | None:
    return leading[0] if len(leading) == 1 else None


def slowdown(rows: Sequence[Row], others: Sequence[Row]) -> float | None:
    """The geometric mean of their times over the others', on the patterns that both finished."""
    theirs = {row.pattern: row.seconds for row in others if row.finished}
    ratios = [row.seconds / theirs[row.pattern] for row in rows if row.finished and row.pattern in theirs]
    return geometric_mean(ratios) if ratios else None
