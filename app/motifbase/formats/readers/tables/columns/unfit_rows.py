"""Rows that name no vertex or edge: those that lack an id, and totals."""

import math
import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.input.source import Origin, shown
from motifbase.formats.readers.tables.columns.roles import Roles
from motifbase.formats.readers.tables.columns.values import TOTALS
from motifbase.model.arrays import Texts
from motifbase.model.messages import hinted

_MOST_SUMMED = 20_000
_AMOUNT = re.compile(r"[^\w-]*+(?:[A-Z]{3} ?)?(-?)\W?(\d[\d.,'’\s]*)[^\d\s]{0,3}")


def rows_without_ids(
    origin: Origin, roles: Roles, column: Callable[[int], pa.Array], line: Callable[[int], int | None]
) -> pa.Array | None:
    """Rejects or drops them, and gives their mask. `column` gives a batch's cells as text."""
    keys = [column(key) for key in roles.keys]
    masks = [_are_among(key, [None, "", *roles.no_ids]) for key in keys]
    others = [index for index in roles.properties if index not in roles.keys]
    unfit, last = pc.or_(masks[0], masks[-1]).to_numpy(zero_copy_only=False), len(keys[0]) - 1
    # Totals may be called anything, but leave a gap where the other vertices have text.
    is_small = bool(roles.no_ids) and not roles.lists_edges and 3 <= last < _MOST_SUMMED and not unfit[last]
    if is_small and any(_ends_in_its_only_gap(column(i)) for i in others) and _adds_up([*map(column, others)], last):
        origin.reject(_seems_totals(keys[0][last].as_py()), line(last))
        return pc.or_(masks[0], pa.array([False] * last + [True]))
    for row in map(int, unfit.nonzero()[0]):
        ids = [key[row].as_py() or "" for key in keys]
        lacking = [id for id in ids if not id or (id in roles.no_ids and id not in TOTALS)]
        named = [id for id in ids if id not in TOTALS and id not in lacking]
        is_new = row == last and not any(pc.is_in(key[:row], pa.array(named, key.type)).true_count for key in keys)
        has_title = bool(roles.no_ids) and (not any(ids) or not TOTALS.isdisjoint(ids))
        if has_title and is_new and _adds_up([*map(column, others)], row):
            origin.drop("rows of totals")
        elif lacking:
            role = ("source", "target")[ids.index(lacking[0])] if roles.lists_edges else "id"
            mark = hinted(": {} stands for no value ({exact=true} takes it for an id)", shown(lacking[0]))
            origin.reject(hinted("The row has no {}{}.", role, mark if lacking[0] else ""), line(row))
        elif others and not named and all(_AMOUNT.fullmatch(column(i)[row].as_py() or "0") for i in others):
            origin.reject(_seems_totals(ids[0]), line(row))
        else:
            unfit[row] = False
    return pa.array(unfit) if unfit.any() else None


def _are_among(ids: pa.Array, words: list[str | None]) -> pa.Array:
    """Most ids end in a digit, as none of the words does. That takes far less time to tell."""
    offsets, data = Texts.of(ids)
    if len(data) and np.diff(offsets).all() and (data[offsets[1:] - 1] - ord("0") < 10).all() and not ids.null_count:
        return pa.repeat(False, len(ids))
    return pc.is_in(ids, pa.array(words, ids.type))


def _ends_in_its_only_gap(cells: pa.Array) -> bool:
    return not cells[-1].as_py() and all(cells[:-1].to_pylist()) and not _AMOUNT.fullmatch(cells[0].as_py())


def _seems_totals(id: str) -> str:
    return hinted("The row {} seems to hold totals ({exact=true} keeps it).", shown(id))


def _adds_up(columns: list[pa.Array], row: int) -> bool:
    """Whether it is the last row, and in some column the sum of the others, by either decimal mark."""
    for cells in (cells.to_pylist() for cells in columns if 2 <= row == len(cells) - 1):
        for decimal in ".,":
            *parts, total = (_amount(cell or "", decimal) for cell in cells)
            if total and math.isclose(math.fsum(parts), total, rel_tol=1e-9):
                return True
    return False


def _amount(cell: str, decimal: str) -> float:
    found = _AMOUNT.fullmatch(cell)
    digits = re.sub(rf"[^\d{decimal}]", "", found[2]).replace(",", ".") if found else ""
    return float(found[1] + digits) if found and digits.count(".") < 2 and len(digits) < 200 else 0.0
