"""Takes the members of a collection that have too few candidates out of every domain."""

from collections import defaultdict

import numpy as np

from motifbase.kernels.bits import ONE, ZERO, at, popcount
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.matching.candidates.bitmaps import ANYWHERE, Domains
from motifbase.matching.problem import Problem
from motifbase.model.arrays import Bools, Int32s, Words, for_kernel


def screen_members(problem: Problem, domains: Domains) -> None:
    """A member needs a candidate in each domain and, unless vertices may coincide, enough for each label and in all."""
    members, injective = problem.host.elements.members, problem.constraints.injective
    if members is None or domains.anchored or not len(domains.rows):
        return
    starts, ends = map(for_kernel, members.spans)
    passing = ends - starts >= len(domains.row_of) * injective
    rows_of_label = defaultdict[int, list[int]](list)
    for label, row in zip(domains.labels.tolist(), domains.row_of.tolist(), strict=True):
        rows_of_label[label] += [row] * (row != ANYWHERE)
    rivals = [rows for rows in rows_of_label.values() if len(set(rows)) > 1 and injective]
    rivals += [[row] * (each.count(row) if injective else 1) for each in rows_of_label.values() for row in set(each)]
    for rows in rivals:
        problem.deadline.check()
        _keep_rich(passing, starts, ends, np.bitwise_or.reduce(domains.rows[list(set(rows))]), len(rows))
    allowed = np.zeros(domains.rows.shape[1], np.uint64)
    _draw_spans(allowed, passing, starts, ends)
    domains.rows &= allowed


def compile_screening() -> None:
    passing, starts, row = np.ones(0, np.bool_), np.zeros(0, np.int32), np.zeros(0, np.uint64)
    _keep_rich(passing, starts, starts, row, 1)
    _draw_spans(row, passing, starts, starts)


@borrowing_kernel
def _keep_rich(passing: Bools, starts: Int32s, ends: Int32s, row: Words, least: int) -> None:
    for member in range(len(passing)):
        if passing[member]:
            found, start, end = 0, starts[member], ends[member]
            for word in range(start >> 6, (end + 63) >> 6):
                found += popcount(row[at(word)] & _part_of(word, start, end))
            passing[member] = found >= least


@borrowing_kernel
def _draw_spans(row: Words, passing: Bools, starts: Int32s, ends: Int32s) -> None:
    for member in range(len(passing)):
        start, end = starts[member], ends[member]
        for word in range(start >> 6, ((end + 63) >> 6) * passing[member]):
            row[at(word)] |= _part_of(word, start, end)


@helper
def _part_of(word: int, start: int, end: int) -> np.uint64:
    """The bits of a word that lie in a span, which touches it."""
    from_start = ~ZERO << np.uint64(max(start - 64 * word, 0))
    return from_start if end - 64 * word >= 64 else from_start & ((ONE << np.uint64(end - 64 * word)) - ONE)
