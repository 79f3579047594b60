"""Rows that name no vertex or edge: those that lack an id, and totals."""

import math
import re
from collections.abc import Callable

import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.input.source import Origin, shown
from motifbase.formats.readers.tables.columns.roles import Roles
from motifbase.formats.readers.tables.columns.values import TOTALS

_AMOUNT = re.compile(r"[^\w-]*+(?:[A-Z]{3} ?)?(-?)\W?(\d[\d.,'’\s]*)[^\d\s]{0,3}")


def rows_without_ids(
    origin: Origin, roles: Roles, column: Callable[[int], pa.Array], line: Callable[[int], int | None]
) -> pa.Array | None:
    """Rejects or drops them, and gives their mask. `column` gives a batch's cells as text."""
    keys = [column(key) for key in roles.keys]
    suspects = pa.array([None, "", *roles.no_ids], keys[0].type)
    masks = [pc.is_in(key, suspects) for key in keys]
    if not any(mask.true_count for mask in masks):
        return None
    unfit = pc.or_(masks[0], masks[-1]).to_numpy(zero_copy_only=False)
    for row in map(int, unfit.nonzero()[0]):
        ids = [key[row].as_py() or "" for key in keys]
        lacking = [id for id in ids if not id or (id in roles.no_ids and id not in TOTALS)]
        if TOTALS.intersection(ids) and all(id in TOTALS or id in lacking for id in ids):
            others = [column(index) for index in roles.properties if index not in roles.keys]
            if _adds_up(others, row):
                origin.drop("rows of totals")
                continue
            cells = [cell for cells in others if (cell := cells[row].as_py())]
            if cells and all(_AMOUNT.fullmatch(cell) for cell in cells):
                origin.reject(f"The row {shown(max(ids))} seems to hold totals (exact=true keeps it).", line(row))
                continue
        if lacking:
            role = ("source", "target")[ids.index(lacking[0])] if roles.lists_edges else "id"
            mark = f": {shown(lacking[0])} stands for no value (exact=true takes it for an id)" * bool(lacking[0])
            origin.reject(f"The row has no {role}{mark}.", line(row))
        else:
            unfit[row] = False
    return pa.array(unfit)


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
