"""The assignment problem by shortest augmenting paths (the Hungarian method), one row at a time.

Each row gets a column of its own so that the values add up to the most. There may be more columns than rows.
"""

from typing import NamedTuple

import numpy as np

from motifbase.kernels.compilation import helper
from motifbase.model.arrays import Bools, Int32s, Int64s

NOBODY = -1
_FAR = 1 << 62


class Assignment(NamedTuple):
    """No value exceeds its row's price plus its column's, so the prices add up to a bound on every assignment."""

    values: Int64s
    row_price: Int64s
    # Zero while a column has no owner
    column_price: Int64s
    owner: Int32s
    distance: Int64s
    previous: Int32s
    settled: Bools


def new_assignment(rows: int, columns: int) -> Assignment:
    column_price, distance = np.zeros((2, columns), np.int64)
    owner, previous = np.zeros((2, columns), np.int32)
    values = np.empty((rows, columns), np.int64)
    return Assignment(
        values, np.zeros(rows, np.int64), column_price, owner, distance, previous, np.zeros(columns, bool)
    )


@helper
def reset(problem: Assignment, columns: int) -> None:
    for column in range(columns):
        problem.column_price[column], problem.owner[column] = 0, NOBODY


@helper
def regret(problem: Assignment, row: int, column: int) -> int:
    """The least by which an assignment with this pair falls short of the best."""
    return problem.row_price[row] + problem.column_price[column] - problem.values[row, column]


@helper
def add_row(problem: Assignment, new_row: int, columns: int) -> tuple[int, int]:
    """Assign one more row, whose price is at least its greatest value. Returns the bound's fall and the work done."""
    for column in range(columns):
        problem.distance[column], problem.settled[column] = _FAR, False
    row, last, reached, work = new_row, NOBODY, 0, columns
    while row != NOBODY:
        nearest, least = NOBODY, _FAR
        for column in range(columns):
            if not problem.settled[column]:
                distance = reached + regret(problem, row, column)
                if distance < problem.distance[column]:
                    problem.distance[column], problem.previous[column] = distance, last
                # Among equally near columns a free one ends the search.
                key = 2 * problem.distance[column] + (problem.owner[column] != NOBODY)
                if key < least:
                    nearest, least = column, key
        problem.settled[nearest] = True
        row, last, reached, work = problem.owner[nearest], nearest, problem.distance[nearest], work + 2 * columns

    problem.row_price[new_row] -= reached
    for column in range(columns):
        if problem.settled[column] and column != last:
            problem.column_price[column] += reached - problem.distance[column]
            problem.row_price[problem.owner[column]] -= reached - problem.distance[column]
    while last != NOBODY:
        before = problem.previous[last]
        problem.owner[last] = new_row if before == NOBODY else problem.owner[before]
        last = before
    return reached, work
