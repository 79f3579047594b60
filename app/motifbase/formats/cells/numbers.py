"""Numbers as people write them: with either decimal mark, grouped thousands, or a currency."""

from operator import attrgetter

import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.cells.tally import Cell, Place, Tally, parted
from motifbase.formats.json_columns import as_doubles, as_floats, json_numbers
from motifbase.model.messages import hinted

_SPACES = " \xa0\u202f'’"
_INFINITY = r"[-+−]?(?:(?i:inf(?:inity)?)|∞|1e309)"
# Together with the bounds on digits below, these keep every other number within a double's range.
_EXPONENT = r"(?:[eE](?:-\d{1,3}|\+?0?\d{1,2}))?"
_LARGE_EXPONENT = r"[eE]\+?(?:[12]\d\d|30[0-7])"


def _number_syntax(decimal: str, grouping: str) -> str:
    """A leading zero marks a code, and a plus before many digits a telephone number: neither is a number."""
    in_lakhs = r"|[1-9]\d?(?:,\d\d){1,9},\d{3}" * (decimal == ".")
    whole = rf"0|[1-9]\d{{0,199}}|[1-9]\d{{0,2}}(?:[{grouping}]\d{{3}}){{1,9}}{in_lakhs}"
    fraction = rf"[{decimal}]\d+"
    signed = rf"[-−]?(?:(?:{whole})(?:{fraction}|[{decimal}])?|{fraction})|\+(?:0|[1-9]\d{{0,5}})(?:{fraction})?"
    return rf"(?:(?:{signed}){_EXPONENT}|-?\d(?:{fraction})?{_LARGE_EXPONENT}|{_INFINITY})"


SYNTAX = {
    "integer": r"(?:0|-?[1-9]\d{0,17})",
    "number": rf"(?:-?(?:0|[1-9]\d{{0,17}})(?:\.\d+)?{_EXPONENT})",
    "point": _number_syntax(".", "," + _SPACES),
    "comma": _number_syntax(",", "." + _SPACES),
}
_WIDER = {"integer": ("number", "point", "comma"), "number": ("point",)}

_CODES = r"""USD EUR GBP JPY CNY RMB CHF CAD AUD NZD HKD SGD SEK NOK DKK ISK CZK PLN HUF RON BGN RUB UAH TRY ILS INR KRW
BRL MXN ARS CLP COP ZAR NGN KES EGP AED SAR THB IDR MYR PHP VND TWD PKR BTC ETH
Kč zł kr\.? Ft Fr\. lei Rs\.? руб\.? 元 円"""
_SIGN, _CODE, _GAP = r"[A-Z]{0,2}\p{Sc}", "|".join(_CODES.split()), "[ \xa0\u202f]"
_BEFORE = rf"^(?P<opening>[-+−(]?)(?P<currency>{_SIGN}|(?:{_CODE}){_GAP}){_GAP}*"
_AFTER = rf"{_GAP}*(?P<currency>{_SIGN}|{_CODE})(?P<closing>\)?)$"
_SAME_CURRENCY = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "INR": "₹", "CZK": "Kč", "PLN": "zł"}
# Whatever has this form is a number by one decimal mark or the other, or else a code such as 007.
_FIGURES = rf"^(?:[-+−]?[.,]?\d[\d.,{_SPACES}]*(?:[eE][+-]?\d+)?|{_INFINITY})$"


class Numbers:
    """Those of one column, with the readings that all of them allow, narrowest first."""

    def __init__(self, decimal: str | None, is_quantity: bool) -> None:
        excluded = {",": ("number", "point"), ".": ("comma",)}.get(decimal or "", ())
        self.readings = [reading for reading in SYNTAX if reading not in excluded]
        self.found = Tally()
        # The cell that left no reading
        self.misfit: Cell | None = None
        # The first amount in each currency, and the first number with each of a point, a comma and an exponent
        self.currencies: dict[str, Cell] = {}
        self._marked: dict[str, Cell] = {}
        # Whether any has more to it than its figures
        self._are_dressed = False
        self._decimal, self._is_quantity = decimal, is_quantity

    @property
    def are_doubles(self) -> bool:
        return "e" in self._marked or ("," if self.readings[0] == "comma" else ".") in self._marked

    @property
    def decimal_mark(self) -> str | None:
        """The mark that they prove their file to use."""
        if not self._marked.keys() - {"e"} or ("point" in self.readings) == ("comma" in self.readings):
            return None
        return "." if "point" in self.readings else ","

    def take(self, cells: pa.Array, place: Place, only_plain: bool = False) -> pa.Array:
        """Gives back the cells that are no numbers. `only_plain` takes all or none, and is quick."""
        fit = self.readings[0] if self.readings and _all_match(cells, self.readings[0]) else None
        if only_plain and not fit:
            return cells
        bare, rest = cells, cells[:0]
        if not fit:
            bare = self._bare(cells)
            figures = pc.match_substring_regex(bare, _FIGURES)
            cells, bare, rest = cells.filter(figures), bare.filter(figures), cells.filter(pc.invert(figures))
            if len(dressed := cells.filter(pc.not_equal(cells, bare))):
                self._are_dressed = True
                self._note_currencies(dressed, place)
        sure = (fit, *_WIDER.get(fit or "", ()))
        readings = [reading for reading in self.readings if reading in sure or _all_match(bare, reading)]
        if self.readings and not readings:
            fits = max(
                (pc.match_substring_regex(bare, f"^{SYNTAX[each]}$") for each in self.readings),
                key=attrgetter("true_count"),
            )
            self.misfit = Cell(place, cells[pc.index(fits, False).as_py()].as_py())
        self.readings = readings
        self.found.add(cells, place)
        is_known = fit == "integer" or (fit == "number" and "." in self._marked)
        for mark, pattern in () if is_known else ((".", r"\."), (",", ","), ("e", "[eEnN∞]")):
            if mark not in self._marked and (marked := pc.match_substring_regex(bare, pattern)).true_count:
                self._marked[mark] = Cell(place, cells.filter(marked)[0].as_py())
        return rest

    def settle(self, proven_marks: set[str | None]) -> None:
        """1,234 and 1.234 fit either decimal mark, so the other columns decide."""
        if not (cell := self._marked.get(",") or self._marked.get(".")):
            return
        if self.readings == ["comma"] and not self._decimal:
            cell.place.origin.note(hinted("{} was read with a decimal comma; {decimal} overrides that.", cell))
        if not {"point", "comma"} <= set(self.readings):
            return
        delimiter = cell.place.origin.detected.get("delimiter", ",")
        # Few prices have three decimals.
        is_odd = delimiter != "," if "," in self._marked else delimiter == ";" or bool(self.currencies)
        # A workbook's own numbers come with a point, whatever its texts have.
        is_of_workbook = cell.place.origin.upload.archive == "xlsx" and "." in self._marked and not self.currencies
        if proven_marks & {".", ","} == {","} and not is_of_workbook:
            self.readings = ["comma"]
        elif is_odd and "." not in proven_marks:
            raise cell.error(
                hinted("may have decimals or thousands. Use {decimal=,} or {decimal=.} to say."), code="ambiguous_file"
            )

    def to_json(self, cells: pa.Array, has_strays: bool, as_double: bool) -> pa.Array:
        """Null where a cell is no number."""
        reading = self.readings[0]
        if has_strays or self._are_dressed:
            cells = self._bare(cells)
            cells = pc.if_else(pc.match_substring_regex(cells, f"^{SYNTAX[reading]}$"), cells, None)
        if reading == "number":
            cells = as_doubles(cells)
        elif reading != "integer":
            cells = pc.replace_substring_regex(cells, f"[{'.' if reading == 'comma' else ','}{_SPACES}]", "")
            cells = json_numbers(pc.replace_substring(cells, ",", ".") if reading == "comma" else cells)
        return as_floats(cells) if as_double else cells

    def _bare(self, cells: pa.Array) -> pa.Array:
        """In ASCII digits, without a currency, and with a leading minus for an accountant's `(5.00)` or `5.00-`."""
        if (wide := pc.match_substring_regex(cells, r"[\x{ff10}-\x{ff19}]")).true_count:
            cells = pc.if_else(wide, pc.utf8_normalize(cells, "NFKC"), cells)
        bare = _replaced(cells, _BEFORE, r"\1")
        bare = pc.if_else(pc.equal(bare, cells), _replaced(cells, _AFTER, r"\2"), bare)
        negated = _replaced(bare, r"^\((.+)\)$|^(.+)-$", r"-\1\2")
        if self._is_quantity:
            return negated
        is_amount = pc.or_(pc.not_equal(bare, cells), pc.match_substring_regex(cells, r"\.\d\d\)$|[.,]\d\d-$"))
        return pc.if_else(is_amount, negated, bare)

    def _note_currencies(self, amounts: pa.Array, place: Place) -> None:
        names = pc.coalesce(
            *(pc.struct_field(pc.extract_regex(amounts, each), "currency") for each in (_BEFORE, _AFTER))
        )
        for name in names.drop_null().unique()[:10].to_pylist():
            cell = Cell(place, amounts[pc.index(names, name).as_py()].as_py())
            self.currencies.setdefault(_SAME_CURRENCY.get(name.strip(), name.strip()), cell)


def _replaced(cells: pa.Array, pattern: str, replacement: str) -> pa.Array:
    """Looking for a pattern takes a tenth of the time of replacing it."""
    is_found = pc.match_substring_regex(cells, pattern).true_count
    return pc.replace_substring_regex(cells, pattern, replacement) if is_found else cells


def _all_match(cells: pa.Array, reading: str) -> bool:
    return not any(len(parted(some, f"^{SYNTAX[reading]}$")[1]) for some in (cells[:100], cells))
