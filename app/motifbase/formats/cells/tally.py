"""Counts cells of one kind, and remembers the first for a message."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.input.source import Origin, shown
from motifbase.model.errors import MotifbaseError

MOST_DISTINCT = 100


class Place(NamedTuple):
    """Where some cells of a column came from."""

    origin: Origin
    column: str
    cells: pa.Array
    lines: Callable[[], Sequence[int | None]] | None


class Cell(NamedTuple):
    place: Place
    text: str

    def __str__(self) -> str:
        return f"{shown(self.text)} in the column {shown(self.place.column)}"

    @property
    def line(self) -> int | None:
        return self.place.lines()[pc.index(self.place.cells, self.text).as_py()] if self.place.lines else None

    def error(self, fault: str, code: str | None = None) -> MotifbaseError:
        return self.place.origin.error(f"{self} " + fault, self.line, code)


@dataclass
class Tally:
    count: int = 0
    first: Cell | None = None
    distinct: set[str] = field(default_factory=set)

    def add(self, cells: pa.Array, place: Place) -> None:
        self.count += len(cells)
        if len(cells) and len(self.distinct) <= MOST_DISTINCT:
            self.first = self.first or Cell(place, cells[0].as_py())
            self.distinct.update(cells[:10_000].unique()[: MOST_DISTINCT + 1].to_pylist())


def parted(cells: pa.Array, pattern: str) -> tuple[pa.Array, pa.Array]:
    """Those that match, and the others."""
    fits = pc.match_substring_regex(cells, pattern)
    return (cells.filter(fits), cells.filter(pc.invert(fits))) if fits.false_count else (cells, cells[:0])
