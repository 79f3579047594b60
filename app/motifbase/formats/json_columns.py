"""Turns string columns into JSON text, without a loop over their rows."""

from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.values import INFINITY, to_json
from motifbase.model.arrays import Texts
from motifbase.model.errors import InvalidInput

# `pa.scalar` would import pandas.
NO_TEXT = pa.nulls(1, pa.string())[0]

_JSON_NUMBER = r"^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$"


def json_numbers(cells: pa.Array) -> pa.Array:
    """Respell `+1`, `.5` and `2.` as JSON wants them."""
    if not pc.all(pc.match_substring_regex(cells, _JSON_NUMBER)).as_py():
        for pattern, replacement in (("^−", "-"), (r"^\+", ""), (r"^(-?)\.", r"\10."), (r"\.([eE]|$)", r"\1")):
            cells = pc.replace_substring_regex(cells, pattern, replacement)
        cells = pc.replace_substring(pc.replace_substring_regex(cells, r"^(-?)0+(\d)", r"\1\2"), "∞", INFINITY)
    return as_doubles(cells)


def as_doubles(cells: pa.Array) -> pa.Array:
    """Drop the digits that a double does not hold, so that SQL and memory compare the same number. NaN is null."""
    inexact = pc.match_substring_regex(cells, r"[eEnN]|\.\d{8}|\d{8}\.")
    if not inexact.true_count:
        return cells
    return pc.if_else(inexact, json_doubles(cells.cast(pa.float64())), cells)


def json_doubles(numbers: pa.Array) -> pa.Array:
    texts = numbers.cast(pa.string())
    if pc.is_finite(numbers).false_count:
        texts = pc.if_else(pc.is_nan(numbers), NO_TEXT, pc.replace_substring(texts, "inf", INFINITY))
    return as_floats(texts)


def check_digits(decimals: pa.Array) -> pa.Array:
    """Refuse decimals with a declared scale that their doubles would not give back."""
    for text in decimals.filter(pc.match_substring_regex(decimals, r"[1-9][\d.]{14,}[1-9]|\d{16}\.")).to_pylist():
        if "." in text and Decimal(repr(float(text))) != Decimal(text):
            raise InvalidInput(
                f"{text[:60]} has more digits than a double holds. Cast the column to a double to round it, to text to "
                "keep its digits, or to whole units such as cents to keep it exact."
            )
    return decimals


def as_floats(numbers: pa.Array) -> pa.Array:
    """Give a point to each whole number that a double holds exactly, so that it stays a double."""
    if not pc.match_substring(numbers, ".").false_count:
        return numbers
    whole = pc.match_substring_regex(numbers, r"^-?\d{1,15}$")
    return pc.if_else(whole, pc.binary_join_element_wise(numbers, ".0", ""), numbers)


def json_strings(cells: pa.Array) -> pa.Array:
    return pc.binary_join_element_wise('"', escaped(cells), '"', "")


def escaped(cells: pa.Array) -> pa.Array:
    """As JSON has them between its quotes."""
    data = Texts.of(cells).data
    awkward = np.unique(data[(data < ord(" ")) | (data == ord('"')) | (data == ord("\\"))])
    # The backslash is the greatest, and goes first.
    for character in map(chr, awkward[::-1]):
        cells = pc.replace_substring(cells, character, to_json(character)[1:-1])
    return cells


def with_nul(cells: pa.Array) -> np.ndarray:
    """The rows that hold the only character that PostgreSQL cannot store."""
    if Texts.of(cells).data.all():
        return np.empty(0, np.int64)
    return pc.indices_nonzero(pc.match_substring(cells, "\0")).to_numpy()


def json_lists(lists: pa.Array) -> pa.Array:
    return pc.binary_join_element_wise("[", pc.binary_join(lists, ","), "]", "")


def json_objects(members: dict[str, pa.Array], space: str = "") -> pa.Array | None:
    """Join columns of JSON text into one object a row, leaving out nulls; null where all are."""
    members = {name: values for name, values in members.items() if values.null_count < len(values)}
    if not members:
        return None
    comma = "," + space
    if not any(values.null_count for values in members.values()):
        parts = [part for name, values in members.items() for part in (f"{comma}{to_json(name)}:{space}", values)]
        return pc.binary_join_element_wise("{" + parts[0][len(comma) :], *parts[1:], "}", "")
    pairs = [pc.binary_join_element_wise(f"{comma}{to_json(name)}:{space}", each, "") for name, each in members.items()]
    joined = pc.binary_join_element_wise(*pairs, "}", "", null_handling="replace")
    return pc.if_else(pc.equal(joined, "}"), NO_TEXT, pc.utf8_replace_slice(joined, 0, len(comma), "{"))


def without_blanks(cells: pa.Array) -> pa.Array:
    return pc.if_else(pc.equal(cells, ""), NO_TEXT, cells)
