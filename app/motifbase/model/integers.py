"""Integers of any length. Counts outgrow 64 bits, and even the 4,300 digits that `str` allows."""

from decimal import Decimal


def digits(number: int | Decimal) -> str:
    return format(Decimal(number), "f")
