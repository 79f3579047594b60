"""Checks embeddings against the host, one by one and without any matcher."""

import numpy as np

from motifbase.graph.host import Host
from motifbase.graph.views.deriving import views_of
from motifbase.kernels.bits import members
from motifbase.matching.candidates.bitmaps import ANYWHERE
from motifbase.matching.candidates.constraints import PatternConstraints
from motifbase.matching.candidates.domains import find_domains
from motifbase.matching.problem import Problem, Resources
from motifbase.model.arrays import Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.queries.plan import Match

# Bounds the lists that are read at once
_VERTICES_AT_ONCE = 4096


def are_valid(host: Host, match: Match, rows: Int32s, deadline: Deadline) -> bool:
    """Whether the rows are embeddings, and all different."""
    problem = Problem(host, match, deadline, Resources())
    constraints = problem.constraints
    if not len(rows):
        return True
    if len(np.unique(rows, axis=0)) < len(rows) or (constraints.injective and not np.diff(np.sort(rows)).all()):
        return False
    return _vertices_fit(problem, rows) and _pairs_fit(host, constraints, rows, deadline)


def _vertices_fit(problem: Problem, rows: Int32s) -> bool:
    domains = find_domains(problem, by_degree=False)
    for images, row in zip(rows.T, domains.row_of, strict=True):
        if row != ANYWHERE and not np.isin(images, members(domains.rows[row])).all():
            return False
    for cycle in np.unique(domains.cycle_of[domains.cycle_of >= 0]):
        exempt = ~np.isin(rows[:, domains.cycle_of == cycle], members(domains.interior))
        if exempt.sum(axis=1).max() > 1:
            return False
    return True


def _pairs_fit(host: Host, constraints: PatternConstraints, rows: Int32s, deadline: Deadline) -> bool:
    table = np.triu(constraints.table, 1)
    for u in np.flatnonzero(table.any(axis=1)):
        images = np.unique(rows[:, u])
        for code in np.unique(table[u][table[u] != 0]):
            deadline.check()
            pairs = rows[:, u, np.newaxis].astype(np.int64) << 32 | rows[:, table[u] == code]
            listed = np.zeros(pairs.shape, np.bool_)
            for some in np.split(images, range(_VERTICES_AT_ONCE, len(images), _VERTICES_AT_ONCE)):
                [view] = views_of(host, [constraints.relations[abs(code) - 1]], some)
                listed |= np.isin(pairs, np.repeat(some.astype(np.int64), np.diff(view.offsets)) << 32 | view.neighbors)
            if (listed != (code > 0)).any():
                return False
    return True
