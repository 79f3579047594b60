"""Dates and times as people write them, and as ISO 8601 text that sorts by time."""

import calendar
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.cells.tally import Cell, Place, Tally, parted
from motifbase.model.messages import hinted, option
from motifbase.model.queries.temporal import SECOND, DateTime, Zone

_MONTHS = pa.array(["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"])
_MONTH = (
    r"(?i:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?"
    r"|nov(?:ember)?|dec(?:ember)?)"
)
# Other triples of short numbers, such as 1.2.10 and 20-11-05, are versions and codes.
_DATES = (
    r"\d{4}-\d\d?-\d\d?|\d{4}/\d\d?/\d\d?|\d{4}\.\d\d\.\d\d|\d\d?-\d\d?-\d{4}|\d\d?\. ?\d\d?\. ?\d{4}|\d\d\.\d\d\.\d\d"
    rf"|(?:\d\d?/\d\d?/|\d\d?[- ]{_MONTH}[- ]|{_MONTH}\.? \d\d?,? )(?:\d\d)?\d\d"
)
_CLOCK = (
    r"(?:(?:T|,? +)(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d)(?:[.,](?P<fraction>\d+))?)?"
    r"[ \x{202f}]?(?P<half>(?i:[ap]\.?m\.?))? ?(?P<zone>(?:Z|UTC|GMT)?"
    r"(?:(?P<sign>[+-])(?P<hours>[01]\d)(?::?(?P<minutes>[0-5]\d))?)?)(?:\[[\w/+-]+\])?)?"
)
_TIME = f"^(?:{_DATES}){_CLOCK}$"
_FIELDS = rf"^(?P<first>\w+)\W+(?P<middle>\w+)\W+(?P<last>\d+){_CLOCK}$"
_ISO = re.compile(r"(\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?)(Z|[+-][\d:]+)?(\[[\w/+-]+\])?", re.ASCII)
_QUARTER_HOUR = 900
_LAST_SECOND = calendar.timegm((9999, 12, 31, 23, 59, 59))
_ORDERS = hinted("Use {dates=dmy} or {dates=mdy} to say, or {dates=text} to keep it as written.")


class Times:
    """Those of one column. ISO 8601 of one form and one offset sorts as it stands, and is left so."""

    def __init__(self, order: str | None, zone: Zone | None) -> None:
        self.found = Tally()
        self.is_rewritten = False
        self._order, self._zone = order, zone
        self._form: str | None = None
        # The first cell that is only dmy, only mdy, either, with a short year, zoned, and so on
        self._firsts: dict[str, Cell] = {}

    @property
    def clock_form(self) -> tuple[bool, str] | None:
        """Whether they have a zone, and what another column must share with them to compare as text."""
        if "zoned" in self._firsts:
            return True, "UTC" if self.is_rewritten else self._form or ""
        if "local" in self._firsts:
            return False, " " if not self.is_rewritten and " " in self._firsts["local"].text else "T"
        return None

    def take(self, cells: pa.Array, place: Place) -> pa.Array:
        """Gives back the cells that are no dates."""
        times, rest = parted(cells, _TIME)
        if not len(times):
            return cells
        if not self._form and (iso := _ISO.fullmatch(times[0].as_py())):
            self._form = "^" + re.sub(r"\d", r"\\d", iso[1]) + re.escape("".join(iso.groups("")[1:])) + "$"
            self.is_rewritten |= self._zone is not None
        if self._form and not pc.match_substring_regex(times, self._form).false_count:
            self.found.add(times, place)
            self._see(times[:1], place)
            return rest
        exists = self._see(times, place)
        self.is_rewritten |= bool(exists.any())
        self.found.add(times.filter(exists), place)
        return pa.concat_arrays([rest, times.filter(~exists)])

    def settle(self) -> None:
        firsts, example = self._firsts, self.found.first
        if not (self.is_rewritten and example):
            return
        if cell := firsts.get({"dmy": "mdy", "mdy": "dmy"}.get(self._order or "", "")):
            raise cell.error(
                hinted(
                    "is no date in the order that {} gives. Correct it, or use {dates=text}.",
                    option("dates", self._order),
                )
            )
        if not self._order:
            if "dmy" in firsts and "mdy" in firsts:
                fault = f"starts with its month, and {firsts['dmy'].text!r} with its day."
                raise firsts["mdy"].error(hinted("{} Correct one, or use {dates=text} to keep them as written.", fault))
            if cell := firsts.get("short"):
                raise cell.error("may start with its day, its month or its year. " + _ORDERS, code="ambiguous_file")
            if "either" in firsts and not firsts.keys() & {"dmy", "mdy"}:
                raise firsts["either"].error("may start with its day or its month. " + _ORDERS, code="ambiguous_file")
            self._order = "mdy" if "mdy" in firsts else "dmy"
        origin, stored = example.place.origin, self.to_iso(pa.array([example.text]))[0].as_py()
        origin.note(
            f"{example} is stored as {stored}, "
            + hinted("so that it compares by time; {dates=text} keeps it as it is.")
        )
        if "zoned" in firsts and (cell := firsts.get("local")) and self._zone is None:
            origin.warn(f"{cell} has no time zone, though others there have one. It sorts as if it were in UTC.")

    def to_iso(self, cells: pa.Array) -> pa.Array:
        """Null where a cell is no date."""
        coded = pc.if_else(pc.match_substring_regex(cells, _TIME), cells, None).dictionary_encode()
        fields = _Fields(coded.dictionary)
        seconds, exists = fields.seconds(self._order or "dmy")
        is_zoned = fields.has("zone")
        if self._zone is not None:
            is_local = exists & fields.has("hour") & ~is_zoned
            seconds[is_local] = in_utc(seconds[is_local], self._zone)
            is_zoned |= is_local
        seconds = np.minimum(seconds - fields.offsets, _LAST_SECOND)
        texts = pc.replace_substring(pa.array(seconds, pa.timestamp("s"), mask=~exists).cast(pa.string()), " ", "T")
        fractions = pc.utf8_rtrim(pc.binary_join_element_wise(".", fields.text("fraction"), ""), "0")
        # Unlike Z, +00:00 sorts before the point of a fraction.
        ends = pc.utf8_rtrim(fractions, "."), pc.if_else(is_zoned, "+00:00", "")
        texts = pc.if_else(fields.has("hour"), pc.binary_join_element_wise(texts, *ends, ""), _cut(texts, 10))
        return texts.take(coded.indices)

    def _see(self, times: pa.Array, place: Place) -> np.ndarray:
        """Which of them exist, in one order or the other."""
        coded = times.dictionary_encode()
        fields = _Fields(coded.dictionary)
        (one, is_dmy), (other, is_mdy) = fields.seconds("dmy"), fields.seconds("mdy")
        for name, holds in {
            "dmy": ~is_mdy,
            "mdy": ~is_dmy,
            "either": one != other,
            "short": fields.has_short_year,
            "zoned": fields.has("zone"),
            "local": fields.has("hour") & ~fields.has("zone"),
        }.items():
            for row in np.flatnonzero(holds & (is_dmy | is_mdy))[:1]:
                self._firsts.setdefault(name, Cell(place, coded.dictionary[row].as_py()))
        return (is_dmy | is_mdy)[coded.indices.to_numpy()]


class _Fields:
    def __init__(self, times: pa.Array) -> None:
        self._found = pc.extract_regex(times, _FIELDS)
        self._date = [self._number(name) for name in ("first", "middle", "last")]
        self._starts_with_month, self._names_month = (self._is_word(name) for name in ("first", "middle"))
        self._starts_with_year = (self._length("first") == 4) & ~self._starts_with_month
        self.has_short_year = ~self._starts_with_year & (self._length("last") == 2)
        signs = np.where(_flags(pc.equal(self.text("sign"), "-")), -1, 1)
        self.offsets = signs * (self._number("hours") * 3600 + self._number("minutes") * 60)
        hours, is_halved = self._number("hour"), self.has("half")
        self._has_clock_face = hours < np.where(is_halved, 13, 24)
        hours = np.where(
            is_halved, hours % 12 + 12 * _flags(pc.starts_with(self.text("half"), "p", ignore_case=True)), hours
        )
        self._clock = hours * 3600 + self._number("minute") * 60 + self._number("second")

    def seconds(self, order: str) -> tuple[np.ndarray, np.ndarray]:
        """What the clock shows, from 1970, and whether there is such a day."""
        first, middle, last = self._date
        is_month_first = self._starts_with_month | ((order == "mdy") & ~self._names_month & ~self._starts_with_year)
        years = np.where(self._starts_with_year, first, last)
        # As in POSIX, two digits are a year from 1969 to 2068.
        years = np.where(self.has_short_year, (years - 69) % 100 + 1969, years)
        months = np.where(is_month_first, first, middle)
        days = np.where(self._starts_with_year, last, np.where(is_month_first, middle, first))
        month = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
        day = month.astype("datetime64[D]") + (days - 1)
        exists = (years > 0) & (months > 0) & (months < 13) & (day.astype(month.dtype) == month) & self._has_clock_face
        return day.astype(np.int64) * 86_400 + self._clock, exists

    def text(self, name: str) -> pa.Array:
        return self._found.field(name)

    def has(self, name: str) -> np.ndarray:
        return self._length(name) > 0

    def _length(self, name: str) -> np.ndarray:
        return pc.binary_length(self.text(name)).to_numpy()

    def _is_word(self, name: str) -> np.ndarray:
        return _flags(pc.ascii_is_alpha(self.text(name)))

    def _number(self, name: str) -> np.ndarray:
        texts = self.text(name)
        numbers = pc.if_else(pc.ascii_is_decimal(texts), texts, "0").cast(pa.int64()).to_numpy()
        if not self._is_word(name).any():
            return numbers
        return numbers + pc.index_in(pc.ascii_lower(_cut(texts, 3)), _MONTHS).fill_null(-1).to_numpy() + 1


def in_utc(seconds: np.ndarray, zone: Zone) -> np.ndarray:
    """From what the zone's clocks show. They change on a quarter of an hour."""
    quarters, places = np.unique(seconds // _QUARTER_HOUR * _QUARTER_HOUR, return_inverse=True)
    offsets = [local - DateTime.showing(local * SECOND, zone).epoch // SECOND for local in quarters.tolist()]
    return seconds - np.array(offsets, np.int64)[places]


def declared_zone(name: str) -> Zone:
    if offset := re.fullmatch(r"(?:UTC|GMT)?([+-])([01]?\d)(?::?([0-5]\d))?", name):
        return int(offset[1] + "1") * (int(offset[2]) * 3600 + int(offset[3] or 0) * 60)
    return 0 if name == "Z" else DateTime.at(0, name).zone


def _cut(texts: pa.Array, length: int) -> pa.Array:
    return pc.utf8_slice_codeunits(texts, 0, length)


def _flags(flags: pa.Array) -> np.ndarray:
    return flags.to_numpy(zero_copy_only=False)
