"""Works out a relation's adjacency lists from the edges of a host."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from motifbase.graph.views.relations import ANY_EDGE, EITHER, IN, OUT, EdgeKind, Relation
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.model.arrays import Adjacency, Bools, Int32s, for_kernel, positions_in
from motifbase.model.graph import GraphInfo
from motifbase.model.hosts.elements import EdgeTest, Elements, TestedEdges

_NO_VERTEX = np.iinfo(np.int32).max
_UNTESTED = -1
_WANTED = np.dtype([("way", np.int32), ("test", np.int32), ("count", np.int32)])


class _Rule(NamedTuple):
    needs: np.ndarray
    bans: np.ndarray
    total: int
    exact: bool
    shared: bool
    apart: bool


class _Bundle(NamedTuple):
    """The edges between two vertices: `leaving` ones from row `first_out`, then the entering ones from `first_in`."""

    first_out: int
    first_in: int
    leaving: int
    size: int
    loop: bool


class EdgeSource(Protocol):
    """As much of a Host as lists are worked out from."""

    info: GraphInfo

    @property
    def elements(self) -> Elements: ...

    def incident(self, vertices: Int32s, outgoing: bool, tests: Sequence[EdgeTest]) -> TestedEdges: ...


def views_of(host: EdgeSource, relations: Sequence[Relation], vertices: Int32s) -> list[Adjacency]:
    """One read of the host for each direction, however many relations there are."""
    wanted = [want for relation in relations for want in (*(need for need, _ in relation.needs), *relation.bans)]
    tests = list(dict.fromkeys(want.test for want in wanted if want.test != ANY_EDGE))
    ways = EITHER if any(relation.exact for relation in relations) else 0
    for want in wanted:
        ways |= want.way
    no_edges = Adjacency(np.zeros(len(vertices) + 1, np.int64), np.empty(0, np.int32))
    nothing = TestedEdges(no_edges, np.empty((len(tests), 0), bool))
    leaving = _plain(host.incident(vertices, True, tests)) if ways & OUT else nothing
    entering = _plain(host.incident(vertices, False, tests)) if ways & IN and host.info.directed else nothing
    positions = {test: i for i, test in enumerate(tests)}
    views = [_view(_rule(relation, positions), vertices, leaving, entering) for relation in relations]
    return [
        _rest_of_members(host, vertices, view) if relation.in_member else view
        for relation, view in zip(relations, views, strict=True)
    ]


def holds_on_itself(host: EdgeSource, relation: Relation, vertices: Int32s) -> Bools:
    """For each vertex, whether its loops put it in its own list."""
    view = views_of(host, [relation], vertices)[0]
    owners = np.repeat(np.arange(len(vertices)), np.diff(view.offsets))
    found = np.zeros(len(vertices), np.bool_)
    found[owners[view.neighbors == vertices[owners]]] = True
    return found


def _rest_of_members(host: EdgeSource, vertices: Int32s, avoided: Adjacency) -> Adjacency:
    assert host.elements.members
    spans = host.elements.members.spans
    places = spans.places_of(vertices)
    # A number that a removed member had lies in no span.
    starts, sizes = spans.starts[places].astype(np.int64), (spans.ends - spans.starts)[places]
    sizes *= (starts <= vertices) & (vertices < starts + sizes)
    offsets, owners = np.append(0, sizes.cumsum()), np.arange(len(vertices)).repeat(np.diff(avoided.offsets))
    stays, within = np.ones(offsets[-1], np.bool_), sizes[owners] > 0
    stays[((offsets[:-1] - starts)[owners] + avoided.neighbors)[within]] = False
    return Adjacency(np.append(0, stays.cumsum())[offsets], positions_in(starts, sizes)[stays].astype(np.int32))


def _plain(edges: TestedEdges) -> TestedEdges:
    lists = Adjacency(for_kernel(edges.lists.offsets, np.int64), for_kernel(edges.lists.neighbors))
    return TestedEdges(lists, for_kernel(edges.passes, bool))


def _rule(relation: Relation, positions: dict[EdgeTest, int]) -> _Rule:
    def coded(wanted: EdgeKind, count: int) -> tuple[int, int, int]:
        return wanted.way, positions.get(wanted.test, _UNTESTED), count

    needs = np.array([coded(*need) for need in relation.needs], _WANTED)
    bans = np.array([coded(ban, 1) for ban in relation.bans], _WANTED)
    return _Rule(
        needs, bans, sum(count for _, count in relation.needs), relation.exact, relation.shared, relation.apart
    )


def _view(rule: _Rule, vertices: Int32s, leaving: TestedEdges, entering: TestedEdges) -> Adjacency:
    rows = len(leaving.lists.neighbors) + len(entering.lists.neighbors)
    view = Adjacency(np.zeros(len(vertices) + 1, np.int64), np.empty(rows + rule.apart * len(vertices), np.int32))
    serves = np.empty(rows if rule.total > 1 else 0, np.int32)
    _fill(view, rule, vertices, leaving, entering, serves, np.empty((3, len(rule.needs)), np.int32))
    return Adjacency(view.offsets, view.neighbors[: view.offsets[-1]])


@borrowing_kernel
def _fill(
    view: Adjacency,
    rule: _Rule,
    vertices: Int32s,
    leaving: TestedEdges,
    entering: TestedEdges,
    serves: Int32s,
    walk: Int32s,
) -> None:
    filled = 0
    for i in range(len(vertices)):
        out, out_end = leaving.lists.offsets[i], leaving.lists.offsets[i + 1]
        into, in_end = entering.lists.offsets[i], entering.lists.offsets[i + 1]
        avoids_itself = rule.apart and rule.total == 0
        while out < out_end or into < in_end or avoids_itself:
            first_out, first_in = out, into
            other = min(
                leaving.lists.neighbors[out] if out < out_end else _NO_VERTEX,
                entering.lists.neighbors[into] if into < in_end else _NO_VERTEX,
                vertices[i] if avoids_itself else _NO_VERTEX,
            )
            while out < out_end and leaving.lists.neighbors[out] == other:
                out += 1
            while into < in_end and entering.lists.neighbors[into] == other:
                into += 1
            loop = other == vertices[i]
            # A loop is listed in both directions, but is one edge.
            size = out - first_out + (0 if loop and out > first_out else into - first_in)
            bundle = _Bundle(first_out, first_in, out - first_out, size, loop)
            banned = loop and rule.apart
            avoids_itself &= not loop
            for ban in range(len(rule.bans)):
                banned |= _any_fits(rule.bans[ban], bundle, leaving, entering)
            if rule.total == 0:
                belongs = banned
            else:
                belongs = not banned and _meets_needs(rule, bundle, leaving, entering, serves, walk)
            view.neighbors[filled] = other
            filled += belongs
        view.offsets[i + 1] = filled


@helper
def _fits(wanted: np.void, edge: int, bundle: _Bundle, leaving: TestedEdges, entering: TestedEdges) -> bool:
    leaves = edge < bundle.leaving
    if not (bundle.loop or wanted["way"] & (OUT if leaves else IN)):
        return False
    if wanted["test"] == _UNTESTED:
        return True
    if leaves:
        return leaving.passes[wanted["test"], bundle.first_out + edge]
    return entering.passes[wanted["test"], bundle.first_in + edge - bundle.leaving]


@helper
def _any_fits(wanted: np.void, bundle: _Bundle, leaving: TestedEdges, entering: TestedEdges) -> bool:
    edge = 0
    while edge < bundle.size and not _fits(wanted, edge, bundle, leaving, entering):
        edge += 1
    return edge < bundle.size


@helper
def _meets_needs(
    rule: _Rule, bundle: _Bundle, leaving: TestedEdges, entering: TestedEdges, serves: Int32s, walk: Int32s
) -> bool:
    if not rule.shared and (bundle.size < rule.total or (rule.exact and bundle.size > rule.total)):
        return False
    for need in range(len(rule.needs)):
        if not _any_fits(rule.needs[need], bundle, leaving, entering):
            return False
    if rule.total == 1 or rule.shared:
        return True
    for edge in range(bundle.size):
        serves[edge] = -1
    for need in range(len(rule.needs)):
        for _ in range(rule.needs[need]["count"]):
            if not _augment(rule, need, bundle, leaving, entering, serves, walk):
                return False
    return True


@helper
def _augment(
    rule: _Rule, start: int, bundle: _Bundle, leaving: TestedEdges, entering: TestedEdges, serves: Int32s, walk: Int32s
) -> bool:
    """Give `start` one more edge, moving others along an augmenting path of the bipartite matching."""
    queue, reached_from, gives_up = walk[0], walk[1], walk[2]
    for need in range(len(rule.needs)):
        reached_from[need] = -1
    queue[0], reached_from[start] = start, start
    head, tail = 0, 1
    while head < tail:
        need = queue[head]
        head += 1
        for edge in range(bundle.size):
            if not _fits(rule.needs[need], edge, bundle, leaving, entering):
                continue
            holder = serves[edge]
            if holder < 0:
                serves[edge] = need
                while need != start:
                    serves[gives_up[need]] = reached_from[need]
                    need = reached_from[need]
                return True
            if reached_from[holder] < 0:
                reached_from[holder], gives_up[holder] = need, edge
                queue[tail] = holder
                tail += 1
    return False
