"""Runs a Walk's operations for one anchor after another. Row 0 holds the anchor."""

from typing import NamedTuple

import numpy as np

from motifbase.counting.exact import Counts, reduced, times
from motifbase.graph.adjacency_lists import AdjacencyLists, first_from, prefetch, span
from motifbase.kernels.bits import at, has, next_member
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.kernels.pausing import EXHAUSTED, PAUSED
from motifbase.model.arrays import Int32s, Int64s, Words

NONE = -1
# PUSH:  each member of `source` adds its count to its neighbours that are in `domain`
# PULL:  each member of `base` keeps its count, times the sum of `source` over its neighbours
# TIMES: the same, times its own count in `source`
# WEIGH: the same, times its weight
# ALL:   each member of `domain`, once
# EACH:  the next member of `base` alone, as a further anchor. After the last, it jumps past its NEXT.
PUSH, PULL, TIMES, WEIGH, ALL, EACH, NEXT = range(7)
# These add the counts of `base`, times the total of `source`: to a row, to a row that lasts for all turns of its EACH,
# or to the table. The entries are those of the one member of `source`.
SCALE, GATHER, TO_TOTAL, TO_VERTICES, TO_ENTRIES = range(7, 12)
OPERATION = np.dtype(
    [
        *((name, np.int64) for name in ("kind", "row", "base", "source", "view", "domain")),
        ("after", np.int64),  # only neighbours with a greater number than the anchor's count
        ("summed", np.int64),  # only the row's total is wanted, so that stands as the count of vertex 0
        ("weighted", np.int64),
        ("start", np.int64),  # plus a vertex or an entry's position, its place in the weights or the table
        ("jump", np.int64),
    ]
)
_OPERATION_FUEL, _MEMBER_FUEL, _ENTRY_FUEL = 8, 8, 2
# Members whose lists are on their way from memory
_LOOK_AHEAD = 4


class Program(NamedTuple):
    operations: np.ndarray
    domains: Words
    weights: Counts


class Rows(NamedTuple):
    counts: Counts
    # Where each row's count is not 0
    members: Int32s
    sizes: Int64s
    # For the row of an EACH, the turns that it has had
    turns: Int64s


@borrowing_kernel
def run_walks(
    program: Program,
    rows: Rows,
    lists: AdjacencyLists,
    anchors: Int32s,
    table: Counts,
    modulus: float,
    registers: np.void,
) -> int:
    """`depth` is the anchor's place, `phase` the operation, and `top` the place of the member that it has come to."""
    while registers["depth"] < len(anchors):
        anchor = anchors[at(registers["depth"])]
        _set_alone(rows, 0, anchor)
        while registers["phase"] < len(program.operations):
            if registers["fuel"] <= 0:
                return PAUSED
            operation, following = program.operations[at(registers["phase"])], registers["phase"] + 1
            kind = operation["kind"]
            if registers["top"] == 0 and (kind <= ALL or kind == SCALE):
                registers["states"] += _clear(rows, operation["row"])
            if kind == PUSH:
                if not _push(program, rows, lists, operation, anchor, modulus, registers):
                    return PAUSED
            elif kind <= WEIGH:
                if not _multiply(program, rows, lists, operation, anchor, modulus, registers):
                    return PAUSED
            elif kind >= SCALE:
                registers["fuel"] -= _ENTRY_FUEL * _add_scaled(rows, lists, operation, table, modulus)
            elif kind == ALL:
                _fill(rows, operation["row"], program.domains[at(operation["domain"])])
            elif kind == NEXT or not _take_turn(program, rows, registers["phase"]):
                following = operation["jump"]
            registers["phase"], registers["top"] = following, 0
            registers["fuel"] -= _OPERATION_FUEL
        registers["depth"], registers["phase"] = registers["depth"] + 1, 0
    return EXHAUSTED


@helper
def _clear(rows: Rows, row: int) -> int:
    """Gives the number of members that it had."""
    size, rows.sizes[at(row)] = rows.sizes[at(row)], 0
    for place in range(size):
        rows.counts[at(row), at(rows.members[at(row), at(place)])] = 0.0
    return size


@helper
def _set_alone(rows: Rows, row: int, vertex: int) -> None:
    _clear(rows, row)
    rows.members[at(row), 0], rows.sizes[at(row)], rows.counts[at(row), at(vertex)] = vertex, 1, 1.0


@helper
def _fill(rows: Rows, row: int, domain: Words) -> None:
    vertex = next_member(domain, 0)
    while vertex >= 0:
        rows.members[at(row), at(rows.sizes[at(row)])], rows.counts[at(row), at(vertex)] = vertex, 1.0
        rows.sizes[at(row)] += 1
        vertex = next_member(domain, vertex + 1)


@helper
def _take_turn(program: Program, rows: Rows, index: int) -> bool:
    """Of the EACH at that index. False if it has had all."""
    operation = program.operations[at(index)]
    row, base = operation["row"], at(operation["base"])
    turn = rows.turns[row]
    if turn == 0:
        for inner in program.operations[index + 1 : operation["jump"]]:
            if inner["kind"] == GATHER:
                _clear(rows, inner["row"])
    if turn == rows.sizes[base]:
        rows.turns[row] = 0
        return False
    _set_alone(rows, row, rows.members[base, at(turn)])
    rows.turns[row] = turn + 1
    return True


@helper
def _list_of(lists: AdjacencyLists, operation: np.void, owner: int, anchor: int) -> tuple[int, int]:
    first, last = span(lists, operation["view"], owner)
    if operation["after"] and first < last and lists.neighbors[at(first)] <= anchor:
        first = first_from(lists.neighbors, first, last, anchor + 1)
    return first, last


@helper
def _push(
    program: Program,
    rows: Rows,
    lists: AdjacencyLists,
    operation: np.void,
    anchor: int,
    modulus: float,
    registers: np.void,
) -> bool:
    row = at(operation["row"])
    counts, members = rows.counts[row], rows.members[row]
    source, size, place, fuel = operation["source"], rows.sizes[row], registers["top"], registers["fuel"]
    while place < rows.sizes[at(source)] and fuel > 0:
        owner = rows.members[at(source), at(place)]
        prefetch(
            lists, operation["view"], rows.members[at(source), at(min(place + _LOOK_AHEAD, rows.sizes[at(source)] - 1))]
        )
        count = reduced(rows.counts[at(source), at(owner)], modulus)
        first, last = _list_of(lists, operation, owner, anchor)
        if operation["weighted"]:
            for position in range(first, last):
                other = lists.neighbors[at(position)]
                more = times(count, program.weights[at(operation["start"] + position)], modulus)
                members[at(size)] = other
                size += (counts[at(other)] == 0) & (more != 0)
                counts[at(other)] += more
        elif count != 0:
            for position in range(first, last):
                other = lists.neighbors[at(position)]
                members[at(size)] = other
                size += counts[at(other)] == 0
                counts[at(other)] += count
        place, fuel = place + 1, fuel - _MEMBER_FUEL - _ENTRY_FUEL * (last - first)
    finished = place == rows.sizes[at(source)]
    if finished and operation["domain"] != NONE:
        domain, reached, size = program.domains[at(operation["domain"])], size, 0
        for member in members[:reached]:
            members[at(size)], counts[at(member)] = member, counts[at(member)] if has(domain, member) else 0.0
            size += has(domain, member)
    rows.sizes[row], registers["top"], registers["fuel"] = size, place, fuel
    return finished


@helper
def _multiply(
    program: Program,
    rows: Rows,
    lists: AdjacencyLists,
    operation: np.void,
    anchor: int,
    modulus: float,
    registers: np.void,
) -> bool:
    row = at(operation["row"])
    counts, members = rows.counts[row], rows.members[row]
    base, size, place, fuel = operation["base"], rows.sizes[row], registers["top"], registers["fuel"]
    other = max(0, operation["source"])
    if operation["kind"] == TIMES and rows.sizes[at(other)] < rows.sizes[at(base)]:
        base, other = other, base
    source, total = rows.counts[at(other)], 0.0
    while place < rows.sizes[at(base)] and fuel > 0:
        member, factor = rows.members[at(base), at(place)], 0.0
        if operation["kind"] == TIMES:
            factor = source[at(member)]
        elif operation["kind"] == WEIGH:
            factor = program.weights[at(operation["start"] + member)]
        else:
            prefetch(
                lists, operation["view"], rows.members[at(base), at(min(place + _LOOK_AHEAD, rows.sizes[at(base)] - 1))]
            )
            first, last = _list_of(lists, operation, member, anchor)
            if operation["weighted"] or modulus:
                for position in range(first, last):
                    weight = program.weights[at(operation["start"] + position)] if operation["weighted"] else 1.0
                    factor += times(source[at(lists.neighbors[at(position)])], weight, modulus)
            else:
                factor = _sum_over(source, lists.neighbors, first, last)
            fuel -= _ENTRY_FUEL * (last - first)
        product = times(rows.counts[at(base), at(member)], factor, modulus)
        if operation["summed"]:
            total += product
        else:
            members[at(size)], counts[at(member)] = member, product
            size += product != 0
        place, fuel = place + 1, fuel - _MEMBER_FUEL
    if operation["summed"]:
        members[0], size = 0, 1
        counts[0] += total
    rows.sizes[row], registers["top"], registers["fuel"] = size, place, fuel
    return place == rows.sizes[at(base)]


@helper
def _sum_over(counts: Counts, neighbors: Int32s, first: int, last: int) -> float:
    """In two halves, because each addition must wait for the last."""
    even = odd = 0.0
    for position in range(first, last - 1, 2):
        even += counts[at(neighbors[at(position)])]
        odd += counts[at(neighbors[at(position + 1)])]
    return even + odd + (counts[at(neighbors[at(last - 1)])] if (last - first) & 1 else 0.0)


@helper
def _total(rows: Rows, row: int, modulus: float) -> float:
    total = 0.0
    for place in range(rows.sizes[at(row)]):
        total += reduced(rows.counts[at(row), at(rows.members[at(row), at(place)])], modulus)
    return total


@helper
def _add_scaled(rows: Rows, lists: AdjacencyLists, operation: np.void, table: Counts, modulus: float) -> int:
    """Gives the number of counts that it has read."""
    kind, row, base, start = operation["kind"], at(operation["row"]), at(operation["base"]), operation["start"]
    factor = 1.0 if operation["source"] == NONE else _total(rows, operation["source"], modulus)
    if factor == 0:
        return 0
    if kind == TO_ENTRIES:
        first, last = span(lists, operation["view"], rows.members[at(operation["source"]), 0])
        for position in range(first, last):
            more = times(rows.counts[base, at(lists.neighbors[at(position)])], factor, modulus)
            table[at(start + position)] = reduced(table[at(start + position)] + more, modulus)
        return last - first
    for place in range(rows.sizes[base]):
        member = rows.members[base, at(place)]
        more = times(rows.counts[base, at(member)], factor, modulus)
        if kind >= TO_TOTAL:
            cell = at(start + member * (kind == TO_VERTICES))
            table[cell] = reduced(table[cell] + more, modulus)
        else:
            rows.members[row, at(rows.sizes[row])] = member
            rows.sizes[row] += (rows.counts[row, at(member)] == 0) & (more != 0)
            rows.counts[row, at(member)] += more
    return rows.sizes[base]
