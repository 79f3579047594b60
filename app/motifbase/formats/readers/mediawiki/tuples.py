"""The compiled tokeniser of the rows in a MySQL INSERT: `(1,0,'It\\'s',NULL),(2,...);`."""

from typing import NamedTuple

import numpy as np

from motifbase.kernels.compilation import borrowing_kernel, helper

# What is kept of a column: nothing, its integer, its text, or the length of its text (0 for NULL)
SKIP, INTEGER, TEXT, LENGTH = range(4)
# Why scanning stopped
NEEDS_DATA, STATEMENT_ENDED, MALFORMED = range(3)

_CUT_SHORT, _BAD = -1, -2
_QUOTE, _BACKSLASH, _COMMA, _OPEN, _CLOSE, _SEMICOLON, _MINUS, _ZERO, _SPACE, _X, _N = b"'\\,();-0 xN"
_UNESCAPED = np.arange(256, dtype=np.uint8)
_UNESCAPED[list(b"0bnrtZ")] = list(b"\0\b\n\r\t\x1a")


class Columns(NamedTuple):
    kinds: np.ndarray
    # For each column that is kept, its row in `Output.integers`
    slots: np.ndarray


class Output(NamedTuple):
    """Has room for all that the data can hold. Row r's text is `text[offsets[r]:offsets[r + 1]]`."""

    integers: np.ndarray
    offsets: np.ndarray
    text: np.ndarray


@borrowing_kernel
def scan_tuples(
    data: np.ndarray, position: int, opening: np.ndarray, columns: Columns, out: Output
) -> tuple[int, int, int]:
    """Read whole rows from `position`, on through further statements that start with `opening`.

    Returns why it stopped, where the unread data starts, and the number of rows.
    """
    rows = 0
    out.offsets[0] = 0
    while True:
        position = _skip_spaces(data, position)
        if position == len(data):
            return NEEDS_DATA, position, rows
        if data[position] == _COMMA:
            position += 1
        elif data[position] == _SEMICOLON:
            following = _skip_spaces(data, position + 1)
            if not _starts_with(data, following, opening):
                return STATEMENT_ENDED, position + 1, rows
            position = following + len(opening)
        else:
            end = _row(data, position, columns, out, rows)
            if end < 0:
                return NEEDS_DATA if end == _CUT_SHORT else MALFORMED, position, rows
            position = end
            rows += 1


@helper
def _skip_spaces(data: np.ndarray, position: int) -> int:
    while position < len(data) and data[position] <= _SPACE:
        position += 1
    return position


@helper
def _starts_with(data: np.ndarray, position: int, opening: np.ndarray) -> bool:
    same = 0
    while same < len(opening) and position + same < len(data) and data[position + same] == opening[same]:
        same += 1
    return same == len(opening)


@helper
def _row(data: np.ndarray, position: int, columns: Columns, out: Output, row: int) -> int:
    if data[position] != _OPEN:
        return _BAD
    out.offsets[row + 1] = out.offsets[row]
    for column in range(len(columns.kinds)):
        kind = columns.kinds[column]
        position = _skip_spaces(data, position + 1)
        if kind == INTEGER:
            position, value = _integer(data, position)
        else:
            # Text that is not kept is written after the kept text, and overwritten.
            position, value = _text(data, position, out.text, out.offsets[row + 1])
        if position < 0:
            return position
        position = _skip_spaces(data, position)
        if position >= len(data):
            return _CUT_SHORT
        if data[position] != (_CLOSE if column == len(columns.kinds) - 1 else _COMMA):
            return _BAD
        if kind == TEXT:
            out.offsets[row + 1] += value
        elif kind != SKIP:
            out.integers[columns.slots[column], row] = value
    return position + 1


@helper
def _integer(data: np.ndarray, position: int) -> tuple[int, int]:
    """An integer, bare or quoted. NULL gives 0, which is no page's id."""
    value, sign, digits, is_null = 0, 1, 0, False
    while position < len(data) and data[position] != _COMMA and data[position] != _CLOSE:
        byte = data[position]
        if _ZERO <= byte <= _ZERO + 9:
            value = 10 * value + (byte - _ZERO)
            digits += 1
        elif byte == _MINUS and digits == 0:
            sign = -1
        elif byte == _N and digits == 0:
            is_null = True
        elif byte != _QUOTE and byte > _SPACE and not is_null:
            return _BAD, 0
        position += 1
    if position < len(data) and not (is_null or 0 < digits <= 18):
        return _BAD, 0
    return position, sign * value


@helper
def _text(data: np.ndarray, position: int, text: np.ndarray, start: int) -> tuple[int, int]:
    """Unescape any value to `text[start:]`: quoted (perhaps after `_binary`), hexadecimal, or bare and left empty."""
    first, end = position, start
    while position < len(data) and data[position] != _QUOTE and data[position] != _COMMA and data[position] != _CLOSE:
        position += 1
    if position == len(data):
        return _CUT_SHORT, 0
    if data[position] != _QUOTE:
        if position - first > 2 and data[first + 1] == _X:
            for digit in range(first + 2, position - 1, 2):
                text[end] = 16 * _hex_digit(data[digit]) + _hex_digit(data[digit + 1])
                end += 1
        return position, end - start
    position += 1
    while position + 1 < len(data):
        byte = data[position]
        if byte == _QUOTE and data[position + 1] != _QUOTE:
            return position + 1, end - start
        if byte == _QUOTE or byte == _BACKSLASH:  # noqa: SIM109
            position += 1
            byte = _UNESCAPED[data[position]]
        text[end] = byte
        end += 1
        position += 1
    return _CUT_SHORT, 0


@helper
def _hex_digit(byte: int) -> int:
    return (byte & 15) + 9 * (byte >> 6)
