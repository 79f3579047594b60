"""Gives each text column one type for the whole import."""

import re
from collections.abc import Callable, Collection, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.cells.numbers import SYNTAX, Numbers
from motifbase.formats.cells.tally import MOST_DISTINCT, Place, Tally, parted
from motifbase.formats.cells.times import Times, declared_zone
from motifbase.formats.input.source import Origin, shown
from motifbase.formats.json_columns import NO_TEXT, json_lists, json_strings
from motifbase.formats.readers.tables.columns import names as naming
from motifbase.formats.readers.tables.columns.values import NO_VALUE
from motifbase.model.errors import InvalidInput
from motifbase.model.importing import ImportOptions

# These mean "no value" among numbers, dates or booleans, and are ordinary words in a text column.
_MISSING = pa.array([*NO_VALUE, "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!"])
_BOOLEAN = "(?i:true|false)"
_DOUBLES = ("float", "double")
_DECLARED = dict.fromkeys(("int", "long", "short", "byte", *_DOUBLES), "number") | {"boolean": "boolean"}
_TIMES = ("date", "datetime", "localdatetime")
_CODE_NAME = re.compile(r"(post|postal|zip)(code)?|phone|sku|isbn")
# After so many cells, a column that is text so far is text.
_ENOUGH_CELLS = 10_000
# Excel's numbers for the days from 1927 to 2064
SERIAL_DATE = re.compile(r"[1-5]\d{4}([.,]\d+)?")
DATE_ADVICE = "It stays a number. To compare it as a date, format the column as dates and save it again."
_DATE_NAME = re.compile(
    r"^day$|\b(date|datum|fecha)\b|\b(datetime|timestamp|dob|born|birth(day|date)?|\w+[^\We]ed|due|since|at|on)$"
)


def settle_types(types: Collection["ColumnType"]) -> None:
    """Once all cells of an import are seen. Columns show each other the decimal mark, and their times must compare."""
    marks = {kind.decimal_mark for kind in types}
    forms = {kind: form for kind in types if kind.has_dates and (form := kind.times.clock_form)}
    distinct = set(forms.values())
    for kind, (is_zoned, _) in forms.items():
        kind.times.is_rewritten |= sum(other == is_zoned for other, _ in distinct) > 1
    for kind in types:
        kind.settle(marks)


class ColumnType:
    """Numbers, dates, booleans or text. Among numbers or dates, a stray word stays text and changes nothing else.

    `is_text` marks a column that its source calls text. Only a currency, or words among amounts, explain that away.
    """

    def __init__(self, heading: naming.Heading, options: ImportOptions, is_text: bool = False) -> None:
        if is_text:
            heading = heading._replace(kind="string" if heading.kind in _DECLARED else heading.kind, is_list=False)
        self.heading, self._options, self._is_text = heading, options, is_text
        self._is_quantity = naming.is_quantity(heading.name)
        self._numbers = Numbers(options.decimal, self._is_quantity)
        try:
            self.times = Times(options.dates, declared_zone(heading.zone) if heading.zone else None)
        except InvalidInput as refusal:
            raise refusal.within(f"In the header of the column {shown(heading.name)}: ", "bad_file") from None
        # Of the other cells, a code has a digit and a word has none.
        self._booleans, self._words, self._codes, self._missing = Tally(), Tally(), Tally(), Tally()
        self._seen = 0
        if heading.kind:
            self._numbers.readings = ["comma" if options.decimal == "," else "point"]

    @property
    def kind(self) -> str:
        if self.heading.kind in _DECLARED:
            return _DECLARED[self.heading.kind]
        if self.has_dates and (self.times.is_rewritten or self._missing.distinct - {""}):
            return "time"
        if self._are_numbers and len(self._numbers.currencies) < 2:
            return "number"
        return "boolean" if self._booleans.count == self._seen > 0 and not self._is_text else "text"

    @property
    def is_open(self) -> bool:
        """Whether further cells may change what the column becomes."""
        if self.heading.kind:
            return self.heading.kind in _TIMES
        awaits_amounts = self._is_quantity and self._words.count == self._seen and self._has_few_words
        return self._seen < _ENOUGH_CELLS or self.kind != "text" or self.has_dates or awaits_amounts

    @property
    def name(self) -> str:
        is_whole = self.kind == "number" and self._numbers.readings[0] == "integer"
        return ("integer" if is_whole else self.kind) + " list" * self.heading.is_list

    @property
    def has_dates(self) -> bool:
        dates = self.times.found.count
        return dates > 0 and (bool(self.heading.kind) or 2 * dates >= self._seen)

    @property
    def has_codes(self) -> bool:
        return self.kind == "text" and not self._is_quantity and self._words.count < self._seen

    @property
    def has_doubles(self) -> bool:
        return self.kind == "number" and (self.heading.kind in _DOUBLES or self._numbers.are_doubles)

    @property
    def decimal_mark(self) -> str | None:
        return self._numbers.decimal_mark if self.kind == "number" else None

    @property
    def _strays(self) -> int:
        return self._seen - self._numbers.found.count

    @property
    def _has_few_words(self) -> bool:
        return len(self._words.distinct) <= MOST_DISTINCT

    @property
    def _are_numbers(self) -> bool:
        """`10115, 60200, SW1A` are codes, and `1984, Dune` under `title` are names."""
        numbers, found = self._numbers, self._numbers.found
        if self.heading.kind or not (numbers.readings and found.count):
            return False
        if self._options.exact and (self._is_text or self._strays or numbers.currencies):
            return False
        are_amounts = self._is_quantity or bool(numbers.currencies)
        is_explained = (self._strays or self._missing.count) and (are_amounts or numbers.are_doubles)
        if self._is_text and not (numbers.currencies or is_explained):
            return False
        last = "".join(naming.words(self.heading.name)[-1:])
        if self._strays and not are_amounts and (last in naming.ID_WORDS or _CODE_NAME.fullmatch(last)):
            return False
        if self._strays > self._words.count - self._booleans.count:
            # Codes are mostly of one length.
            are_slips = found.count >= 9 * self._strays and len(set(map(len, found.distinct))) > 2
            return are_slips or (are_amounts and found.count > self._strays)
        is_more_varied = are_amounts or len(found.distinct) > len(self._words.distinct)
        return found.count >= self._strays or (is_more_varied and self._has_few_words)

    def observe(self, cells: pa.Array, origin: Origin, lines: Callable[[], Sequence[int | None]] | None = None) -> None:
        if self.heading.is_list:
            cells, lines = _lists(cells).values, None
        place, missing = Place(origin, self.heading.name, cells, lines), pc.is_in(cells, _MISSING)
        if missing.true_count or cells.null_count:
            self._missing.add(cells.filter(missing), place)
            cells = cells.filter(pc.invert(missing)).drop_null()
        self._seen += len(cells)
        cells = self._numbers.take(cells, place, only_plain=True)
        if len(cells) and self._options.dates != "text" and not (self._options.exact and not self._options.dates):
            cells = self.times.take(cells, place)
        if len(cells):
            codes, words = parted(self._numbers.take(cells, place), r"\d")
            self._codes.add(codes, place)
            self._words.add(words, place)
            self._booleans.add(parted(words, f"^{_BOOLEAN}$")[0], place)

    def settle(self, proven_marks: set[str | None]) -> None:
        currencies, stray = list(self._numbers.currencies.items()), self._codes.first or self._words.first
        if self.kind == "time":
            self.times.settle()
            stray = stray or self._numbers.found.first
        elif self.kind == "number" and not self.heading.kind:
            self._numbers.settle(proven_marks)
            self._warn_of_serial_dates()
            stray = stray or self.times.found.first
            for currency, cell in currencies:
                cell.place.origin.note(f"Amounts such as {cell} are stored as numbers, without the {currency}.")
        elif self._are_numbers:
            (_, one), (_, other) = currencies[:2]
            advice = "To compare the amounts, give the currency a column of its own."
            other.place.origin.warn(f"{other} is not in the currency of {shown(one.text)}, so all stay text. {advice}")
            return
        elif (odd := stray or self._numbers.misfit) and 2 * self._strays <= self._seen and not self._is_text:
            say = odd.place.origin.warn if self._is_quantity or currencies else odd.place.origin.note
            say(f"Because of {odd}, the whole column is text. To compare it as numbers, correct such cells.")
        if stray and self.kind in ("time", "number"):
            line = f", on line {stray.line}," if stray.line else ""
            stray.place.origin.warn(f"{stray}{line} is no {self.kind}. Such cells stay text, and the others do not.")

    def _warn_of_serial_dates(self) -> None:
        found, is_dated = self._numbers.found, _DATE_NAME.search(" ".join(naming.words(self.heading.name)))
        if is_dated and found.first and all(map(SERIAL_DATE.fullmatch, found.distinct)):
            found.first.place.origin.warn(f"{found.first} may be Excel's number for a date. {DATE_ADVICE}")

    def misfits(self, cells: pa.Array) -> pa.Array | None:
        """The cells that break the type that the header declares."""
        if self.heading.kind not in _DECLARED:
            return None
        one = _BOOLEAN if self.kind == "boolean" else SYNTAX[self._numbers.readings[0]]
        fits = pc.match_substring_regex(cells, f"^{one}(?:;{one})*$" if self.heading.is_list else f"^{one}$")
        return pc.invert(pc.or_(fits, pc.is_in(cells, _MISSING)))

    def to_json(self, cells: pa.Array, origin: Origin) -> pa.Array:
        """Each cell as JSON text; null where it has no value."""
        if self._is_text and self.kind == "text":
            return json_strings(cells)
        missing = pc.equal(cells, "") if self.kind == "text" else pc.is_in(cells, _MISSING)
        if missing.true_count:
            origin.drop("values such as NA among numbers or dates", missing.true_count - pc.equal(cells, "").true_count)
            cells = pc.if_else(missing, NO_TEXT, cells)
        if not self.heading.is_list:
            return self._scalars(cells)
        lists = _lists(cells)
        return json_lists(pa.ListArray.from_arrays(lists.offsets, self._scalars(lists.values), mask=lists.is_null()))

    def _scalars(self, cells: pa.Array) -> pa.Array:
        match self.kind:
            case "boolean":
                return pc.ascii_lower(cells)
            case "time":
                return json_strings(pc.coalesce(self.times.to_iso(cells), cells) if self.times.is_rewritten else cells)
            case "number":
                numbers = self._numbers.to_json(cells, self._strays > 0, self.has_doubles)
                return pc.coalesce(numbers, json_strings(cells)) if numbers.null_count > cells.null_count else numbers
        return json_strings(cells)


def _lists(cells: pa.Array) -> pa.Array:
    """Neptune writes a semicolon within an item as `\\;`. No cell holds a zero byte."""
    lists = pc.split_pattern(pc.replace_substring(cells, "\\;", "\0"), ";")
    return pa.ListArray.from_arrays(lists.offsets, pc.replace_substring(lists.values, "\0", ";"), mask=lists.is_null())
