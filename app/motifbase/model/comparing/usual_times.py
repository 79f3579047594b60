"""Reads the usual forms of ISO 8601: a calendar date, perhaps with a clock, and that perhaps with an offset."""

import numpy as np
from numpy.typing import NDArray

from motifbase.kernels.compilation import borrowing_kernel, helper

# What a text was found to be. Only the regular expression can tell whether an OTHER is a time.
NO_TIME, OTHER, DATE, LOCAL, ZONED = range(5)
# All their nanoseconds since 1970 fit in 64 bits.
_FIRST_YEAR, _LAST_YEAR = 1678, 2261
_DAYS_BEFORE = np.array([0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365])
_FRACTION_UNITS = tuple(10**power for power in range(8, -1, -1))
_DASH, _PLUS, _COLON, _DOT, _SPACE, _T, _Z, _ZERO = b"-+:. TZ0"
_NO_NUMBER = 10_000

Bytes = NDArray[np.uint8]


@borrowing_kernel
def read_usual(
    bounds: NDArray[np.int64], data: Bytes, epochs: NDArray[np.int64], offsets: NDArray[np.int16], forms: Bytes
) -> None:
    """For each text its nanoseconds since 1970, its offset in minutes, and its form."""
    for row in range(len(forms)):
        epochs[row], offsets[row], forms[row] = _read(data, bounds[row], bounds[row + 1])


@helper
def _read(data: Bytes, at: int, end: int) -> tuple[int, int, int]:
    year = 100 * _pair(data, at, end) + _pair(data, at + 2, end)
    if year >= _NO_NUMBER:
        return 0, 0, NO_TIME
    month, at = _field(data, at + 4, end, _DASH)
    day, at = _field(data, at, end, _DASH)
    if not (_FIRST_YEAR <= year <= _LAST_YEAR and 1 <= month <= 12):
        return 0, 0, OTHER
    is_leap = year % 4 == 0 and (year % 100 != 0 or year == 2000)
    if not 1 <= day <= _DAYS_BEFORE[month] - _DAYS_BEFORE[month - 1] + (is_leap and month == 2):
        return 0, 0, OTHER
    last = year - (month <= 2)
    days = 365 * year + last // 4 - last // 100 + last // 400 + _DAYS_BEFORE[month - 1] + day - 719_528
    if at == end:
        return days * 86_400 * 10**9, 0, DATE
    hour = _pair(data, at + 1, end) if _byte(data, at, end) in (_T, _SPACE) else _NO_NUMBER
    minute, at = _field(data, at + 3, end, _COLON)
    second, after = _field(data, at, end, _COLON)
    if second == _NO_NUMBER:
        second, fraction = 0, 0
    else:
        fraction, at = _fraction(data, after, end)
    offset, form = _offset(data, at, end)
    if hour > 23 or minute > 59 or second > 59 or form == OTHER:
        return 0, 0, OTHER
    return (((days * 24 + hour) * 60 + minute - offset) * 60 + second) * 10**9 + fraction, offset, form


@helper
def _fraction(data: Bytes, at: int, end: int) -> tuple[int, int]:
    """In nanoseconds, and where it ends."""
    fraction, digits = 0, 0
    if _byte(data, at, end) != _DOT:
        return 0, at
    for unit in _FRACTION_UNITS:
        digit = _byte(data, at + 1 + digits, end) - _ZERO
        if digit < 0 or digit > 9:
            break
        fraction, digits = fraction + digit * unit, digits + 1
    return fraction, at + digits + (digits > 0)


@helper
def _offset(data: Bytes, at: int, end: int) -> tuple[int, int]:
    if at == end:
        return 0, LOCAL
    at += _byte(data, at, end) == _SPACE
    sign = _byte(data, at, end)
    if sign == _Z and at + 1 == end:
        return 0, ZONED
    minutes, after = _field(data, at + 3, end, _COLON)
    if at + 3 == end:
        minutes, after = 0, end
    offset = 60 * _pair(data, at + 1, end) + minutes
    if (sign != _PLUS and sign != _DASH) or after != end or minutes > 59 or offset > 18 * 60:
        return 0, OTHER
    return offset if sign == _PLUS else -offset, ZONED


@helper
def _field(data: Bytes, at: int, end: int, separator: int) -> tuple[int, int]:
    """Two digits, perhaps after the separator, and where they end."""
    at += _byte(data, at, end) == separator
    return _pair(data, at, end), at + 2


@helper
def _pair(data: Bytes, at: int, end: int) -> int:
    tens, ones = _byte(data, at, end) - _ZERO, _byte(data, at + 1, end) - _ZERO
    return 10 * tens + ones if 0 <= tens <= 9 and 0 <= ones <= 9 else _NO_NUMBER


@helper
def _byte(data: Bytes, at: int, end: int) -> int:
    return np.int64(data[np.uint64(at)]) if at < end else 0  # type: ignore[return-value]
