"""Gives each text column one type for the whole import, and turns columns into JSON without a loop over rows."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.source import Source, shown
from motifbase.formats.tables.names import Heading
from motifbase.formats.values import to_json

# These mean "no value" among numbers or booleans, and are ordinary words in a text column.
_MISSING = pa.array(["", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None", "\\N", "-"])
_NO_TEXT = pa.scalar(None, pa.string())
_SPACES = " \xa0\u202f'’"


# Together with the bounds on digits below, these keep every number within a double's range.
_EXPONENT = r"(?:[eE](?:-\d{1,3}|\+?0?\d{1,2}))?"
_LARGE_EXPONENT = r"[eE]\+?(?:[12]\d\d|30[0-7])"


def _number_syntax(decimal: str, grouping: str) -> str:
    """A leading zero marks a code, and a plus before many digits a telephone number: neither is a number."""
    whole = rf"0|[1-9]\d{{0,199}}|[1-9]\d{{0,2}}(?:[{grouping}]\d{{3}}){{1,9}}"
    fraction = rf"[{decimal}]\d+"
    signed = rf"[-−]?(?:(?:{whole})(?:{fraction}|[{decimal}])?|{fraction})|\+(?:0|[1-9]\d{{0,5}})(?:{fraction})?"
    return rf"^(?:(?:{signed}){_EXPONENT}|-?\d(?:{fraction})?{_LARGE_EXPONENT})$"


_SYNTAX = {
    "integer": r"^(?:0|-?[1-9]\d{0,17})$",
    "number": rf"^-?(?:0|[1-9]\d{{0,17}})(?:\.\d+)?{_EXPONENT}$",
    "point": _number_syntax(".", "," + _SPACES),
    "comma": _number_syntax(",", "." + _SPACES),
    "boolean": r"^(?i:true|false)$",
}
_DECLARED = dict.fromkeys(("int", "long", "short", "byte", "float", "double"), "point") | {"boolean": "boolean"}


@dataclass
class ColumnType:
    """The readings that all of a column's cells so far allow, narrowest first."""

    heading: Heading
    decimal: str | None
    readings: list[str] = field(default_factory=lambda: list(_SYNTAX))
    has_values: bool = False
    # The first cell that is not a plain number, as an example for messages
    example: tuple[Source, str, int] | None = None

    def __post_init__(self) -> None:
        if self.heading.kind:
            declared = _DECLARED.get(self.heading.kind)
            self.readings = ["comma" if declared == "point" and self.decimal == "," else declared] if declared else []
        elif self.decimal:
            others = ("number", "point") if self.decimal == "," else ("comma",)
            self.readings = [reading for reading in self.readings if reading not in others]

    @property
    def is_open(self) -> bool:
        return bool(self.readings) and not self.heading.kind

    @property
    def name(self) -> str:
        reading = self.readings[0] if self.readings else "text"
        return ("number" if reading in ("point", "comma") else reading) + " list" * self.heading.is_list

    def observe(self, cells: pa.Array, source: Source, lines: Callable[[], list[int]]) -> None:
        present = pc.invert(pc.is_in(cells, _MISSING))
        if not present.true_count:
            return
        for reading in list(self.readings):
            if reading not in self.readings:
                continue
            misfits = pc.and_not(present, pc.match_substring_regex(cells, _SYNTAX[reading]))
            if not misfits.true_count and reading == "integer":
                self.readings = [other for other in self.readings if other != "boolean"]
                break
            if misfits.true_count:
                self.readings.remove(reading)
                row = pc.index(misfits, True).as_py()
                mostly_numbers = self.has_values or 2 * misfits.true_count < present.true_count
                if reading == "number" and (mostly_numbers or "," in cells[row].as_py()):
                    self.example = source, cells[row].as_py(), lines()[row]
        self.has_values = True

    def settle(self, delimiter: str) -> None:
        """Once all cells are seen: choose among the readings that are left."""
        if self.heading.kind:
            return
        if not self.has_values:
            self.readings = []
        if not self.example:
            return
        source, value, line = self.example
        about = f"{shown(value)} in the column {shown(self.heading.name)}"
        if self.readings == ["point", "comma"] and "," in value and delimiter != ",":
            cause = f"The comma of {about} may mark decimals or thousands. Pass decimal=, or decimal=. to settle it."
            raise source.error(cause, line)
        if not self.readings and any(map(str.isdigit, value)) | ("," not in value):
            source.note(f"Because of {about} on line {line}, the whole column is text.")
        elif self.readings == ["comma"]:
            source.note(f"The comma of {about} was read as a decimal mark.")

    def misfits(self, cells: pa.Array) -> pa.Array | None:
        """The cells that break the type that the header declares."""
        if not (self.heading.kind and self.readings):
            return None
        one = "(?:" + _SYNTAX[self.readings[0]][1:-1] + ")"
        fits = pc.match_substring_regex(cells, f"^{one}(?:;{one})*$" if self.heading.is_list else f"^{one}$")
        return pc.invert(pc.or_(fits, pc.is_in(cells, _MISSING)))

    def to_json(self, cells: pa.Array) -> pa.Array:
        """Each cell as JSON text; null where it has no value."""
        missing = pc.is_in(cells, _MISSING) if self.readings else pc.equal(cells, "")
        if missing.true_count:
            cells = pc.if_else(missing, _NO_TEXT, cells)
        if not self.heading.is_list:
            return self._scalars(cells)
        lists = pc.split_pattern(cells, ";")
        return json_lists(pa.ListArray.from_arrays(lists.offsets, self._scalars(lists.values), mask=lists.is_null()))

    def _scalars(self, cells: pa.Array) -> pa.Array:
        match self.readings[:1]:
            case []:
                return json_strings(cells)
            case ["boolean"]:
                return pc.ascii_lower(cells)
            case ["number"]:
                return _as_doubles(cells)
            case ["point"]:
                return json_numbers(pc.replace_substring_regex(cells, f"[,{_SPACES}]", ""))
            case ["comma"]:
                ungrouped = pc.replace_substring_regex(cells, f"[.{_SPACES}]", "")
                return json_numbers(pc.replace_substring(ungrouped, ",", "."))
        return cells


def json_numbers(cells: pa.Array) -> pa.Array:
    """Respell `+1`, `.5` and `2.` as JSON wants them."""
    if not pc.all(pc.match_substring_regex(cells, _SYNTAX["number"])).as_py():
        for pattern, replacement in (("^−", "-"), (r"^\+", ""), (r"^(-?)\.", r"\10."), (r"\.([eE]|$)", r"\1")):
            cells = pc.replace_substring_regex(cells, pattern, replacement)
        cells = pc.replace_substring_regex(cells, r"^(-?)0+(\d)", r"\1\2")
    return _as_doubles(cells)


def _as_doubles(cells: pa.Array) -> pa.Array:
    """Drop the digits that a double does not hold, so that SQL and memory compare the same number."""
    inexact = pc.match_substring_regex(cells, r"[eE]|\.\d{8}|\d{8}\.")
    return pc.if_else(inexact, cells.cast(pa.float64()).cast(pa.string()), cells) if inexact.true_count else cells


def json_strings(cells: pa.Array) -> pa.Array:
    if pc.any(pc.match_substring_regex(cells, r'[\x00-\x1f"\\]')).as_py():
        for character in '\\"\n\t':
            cells = pc.replace_substring(cells, character, to_json(character)[1:-1])
        if pc.any(pc.match_substring_regex(cells, r"[\x00-\x1f]")).as_py():
            for code in range(32):
                cells = pc.replace_substring(cells, chr(code), f"\\u{code:04x}")
    return pc.binary_join_element_wise('"', cells, '"', "")


def json_lists(lists: pa.Array) -> pa.Array:
    return pc.binary_join_element_wise("[", pc.binary_join(lists, ","), "]", "")


def json_objects(members: dict[str, pa.Array]) -> pa.Array | None:
    """Join columns of JSON text into one object a row, leaving out nulls; null where all are."""
    members = {name: values for name, values in members.items() if values.null_count < len(values)}
    if not members:
        return None
    if not any(values.null_count for values in members.values()):
        parts = [part for name, values in members.items() for part in (f",{to_json(name)}:", values)]
        return pc.binary_join_element_wise("{" + parts[0][1:], *parts[1:], "}", "")
    pairs = [pc.binary_join_element_wise(f",{to_json(name)}:", values, "") for name, values in members.items()]
    joined = pc.binary_join_element_wise(*pairs, "}", "", null_handling="replace")
    return pc.if_else(pc.equal(joined, "}"), _NO_TEXT, pc.utf8_replace_slice(joined, 0, 1, "{"))


def without_blanks(cells: pa.Array) -> pa.Array:
    return pc.if_else(pc.equal(cells, ""), _NO_TEXT, cells)
