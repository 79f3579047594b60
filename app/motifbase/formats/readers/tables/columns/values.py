"""What a column's first values say of it."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Literal

NO_VALUE = {"", "-", "NA", "N/A", "NaN", "nan", "NULL", "null", "None", "\\N", "#N/A", "n/a", "<NA>", "NaT", "(null)"}
DIRECTIONS = {"directed": True, "undirected": False, "mutual": False}
_TOTALS = (
    "total,totals,grand total,subtotal,sum,gesamt,summe,totale,totaal,totalt,summa,suma,celkem,razem,итого,合计,合計"
)
TOTALS = {
    case(word) + colon
    for word in _TOTALS.split(",")
    for case in (str, str.upper, str.title, str.capitalize)
    for colon in ("", ":")
}

# Among numbers or codes, these stand for no id either.
_NAMES_TOO = {"NA", "Null", "none", "NONE", "nil", "?", "--"}
# With fewer, values agree by chance.
ENOUGH_ROWS = 10

_WHOLE = re.compile(r"(-?[0-9]{1,30})(?:\.0*)?")
NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|\.\d+)([eE][+-]?\d+)?")
# What no column is called: a number, an amount, a date, a time or a truth value
MEASURE = re.compile(
    rf"{NUMBER.pattern}%?|(?i:true|false|-?inf(inity)?)|\d\d?:\d\d(:\d\d\S*)?"
    r"|-?[$€£¥] ?-?\d[\d.,\s]*|-?\d[\d.,\s]*[$€£¥]|-?\d{1,3}((,\d{3})+\.|(\.\d{3})+,)\d+"
    r"|(\d{4}[-./]\d\d?[-./]\d\d?|\d\d?[-./]\d\d?[-./]\d\d(\d\d)?)([ T]\d.*)?"
)


class Values:
    def __init__(self, cells: Sequence[str]) -> None:
        self.cells = [whole[1] if (whole := _WHOLE.fullmatch(cell)) else cell for cell in cells]
        self.present = [cell for cell in self.cells if cell not in NO_VALUE]
        self.distinct = set(self.present)

    @cached_property
    def kind(self) -> Literal["integer", "text", "measure", "empty"]:
        """A measure is a fraction, a date, a time or a truth value. With no rows, a column may hold anything."""
        if 2 * len(self.present) < len(self.cells):
            return "empty"
        if self.distinct and all(map(_WHOLE.fullmatch, self.distinct)):
            return "integer"
        return "measure" if self.distinct and all(map(MEASURE.fullmatch, self.distinct)) else "text"

    @property
    def has_gaps(self) -> bool:
        return len(self.present) < len(self.cells)

    @property
    def is_key(self) -> bool:
        return len(self.distinct) == len(self.cells)

    def overlap(self, other: "Values") -> float:
        """The share of their values that both have. It is 0 where they mostly agree row by row, as loops would."""
        equal = sum(mine == theirs for mine, theirs in zip(self.cells, other.cells, strict=True))
        shared = len(self.distinct & other.distinct)
        return shared / len(self.distinct | other.distinct) if shared and 2 * equal <= len(self.cells) else 0.0

    def has_the_codes_of(self, other: "Values") -> bool:
        """Whether both are numbers, or codes such as `P12`, of one form and length."""
        forms = [{(shape(cell), len(cell)) for cell in each.distinct} for each in (self, other)]
        return all("9" in form for form, _ in forms[0]) and 2 * len(forms[0] & forms[1]) >= len(forms[0] | forms[1])

    def starts_edges_to(self, other: "Values") -> bool:
        """Whether both may number the same things though they share few values: in a few rows, or a sorted file."""
        if not self.kind == other.kind == "integer":
            return False
        mine, theirs = ([abs(int(value)) for value in each.present] for each in (self, other))
        is_sorted = mine == sorted(mine) and mine[-1] - mine[0] < 3 * len(self.distinct)
        counts_rows = is_sorted and self.is_key and len(mine) > 2 and mine[0] <= 1
        is_akin = min(mine) <= 2 * max(theirs) + 10 and min(theirs) <= 2 * max(mine) + 100
        return is_akin and not counts_rows and (is_sorted or len(mine) < ENOUGH_ROWS)


def no_ids_among(ids: Iterable[str]) -> set[str]:
    """The words that stand for no id beside these. `NA` is a name among names, but not among numbers or codes."""
    marks = (NO_VALUE | _NAMES_TOO) - {""}
    others = [id for id in ids if (word := id.lstrip("'")) and word not in marks and word not in TOTALS]
    return marks if others and all(re.search(r"\d", id) for id in others) else marks - _NAMES_TOO


def shape(cell: str) -> str:
    """`Aa9` for `Node12`."""
    classes = ("9" if c.isdigit() else "A" if c.isupper() else "a" if c.isalpha() else c for c in cell[:100])
    return re.sub(r"(.)\1+", r"\1", "".join(classes))
