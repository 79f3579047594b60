"""PageRank, components, cores and communities."""

import sys
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from motifbase.execution.columns import Column
from motifbase.graph.properties.dense import Dense
from motifbase.kernels.pausing import Pausable
from motifbase.language.signatures import Option
from motifbase.language.types import Kind, Type
from motifbase.language.values import shown
from motifbase.model.arrays import Int32s, Int64s
from motifbase.model.errors import InvalidInput
from motifbase.model.queries.values import VertexValue
from motifbase.procedures.measure import measure_procedure
from motifbase.procedures.measures.components import strong_components, weak_components
from motifbase.procedures.measures.cores import core_numbers
from motifbase.procedures.measures.leiden import leiden
from motifbase.procedures.measures.lists import Floats, degrees
from motifbase.procedures.measures.page_rank import page_rank
from motifbase.procedures.procedure import WEIGHT, Procedure
from motifbase.procedures.subgraph import Subgraph
from motifbase.procedures.whole_graph import BOTH, ENTERING, LEAVING, WholeGraph, read_whole

Options = Mapping[str, Any]

_WHAT, _ADVICE = "A measure of the whole graph", "confine it to some labels"
# In vertices and entries: a few milliseconds, even if each misses the cache
_FUEL = 1 << 19
# Closer to 1, rounding could hide whether the scores are within their tolerance.
_MOST_DAMPING = 0.9999


def _page_rank(graph: Subgraph, whole: WholeGraph, options: Options) -> Pausable[Floats]:
    landing, sources = np.zeros(whole.lists.size), options["sources"]
    places = whole.places if sources is None else whole.places[_positions(graph, whole.vertices, _as_list(sources))]
    landing[places] = 1 / len(places)
    scores = yield from page_rank(whole.lists, partial(_drive, graph), float(options["damping"]), landing)
    return scores.take(whole.places)


def _components(graph: Subgraph, whole: WholeGraph, options: Options) -> Pausable[Int64s]:
    find = strong_components if options["strong"] and graph.host.info.directed else weak_components
    return _largest_first((yield from find(whole.lists, partial(_drive, graph))).take(whole.places))


def _cores(graph: Subgraph, whole: WholeGraph, _: Options) -> Pausable[Int64s]:
    counted = yield from degrees(whole.lists, drive := partial(_drive, graph), graph.host.info.has_loops)
    return (yield from core_numbers(whole.lists, drive, counted)).take(whole.places)


def _communities(graph: Subgraph, whole: WholeGraph, options: Options) -> Pausable[Int64s]:
    counted = yield from degrees(whole.lists, drive := partial(_drive, graph), graph.host.info.has_loops)
    resolution, seed = float(options["resolution"]), options["seed"] % 2**64
    with graph.context.memory.reserve(_WHAT, _ADVICE) as reserved:
        found = yield from leiden(whole.lists, drive, counted, resolution, seed, reserved)
    return _largest_first(found.take(whole.places))


def _drive(graph: Subgraph, kernel: Callable[..., Any], arguments: tuple[Any, ...], *state: Any) -> Pausable[None]:
    left = 0
    while left <= 0:
        left, state = (returned := kernel(*arguments, _FUEL, *state))[0], returned[1:]
        graph.states += _FUEL - left
        yield from graph.context.pause()


def _largest_first(groups: Int32s) -> Int64s:
    """Numbered from 0."""
    sizes = np.bincount(groups)
    used = np.flatnonzero(sizes)
    sizes[used[np.argsort(-sizes[used], kind="stable")]] = np.arange(len(used))
    return sizes.take(groups)


def _positions(graph: Subgraph, vertices: Int32s, sources: list[Any]) -> Int64s:
    """Of each source once, among the vertices."""
    numbers = graph.host.numbers_of(ids := [str(each) for each in sources if type(each) is not VertexValue])
    if missing := [id for id in ids if id not in numbers]:
        raise InvalidInput(f"graph.pageRank() has {shown(missing[0])} among its sources, but no vertex has that id.")
    wanted = np.unique([*numbers.values(), *(each.number for each in sources if type(each) is VertexValue)])
    found = vertices.searchsorted(wanted := wanted.astype(np.int32))
    if len(outside := wanted[vertices.take(found, mode="clip") != wanted]):
        [id] = graph.context.elements.vertex_ids(outside[:1]).to_pylist()
        raise InvalidInput(f"graph.pageRank() has {shown(id)} among its sources, but vertex_labels leaves it out.")
    return found


def _as_list(value: Any) -> list[Any]:
    return value if type(value) is list else [value]


def _are_vertices(value: Any) -> bool:
    return value != [] and all(type(each) in (VertexValue, str, int) for each in _as_list(value))


def _is_number_up_to(most: float, value: Any) -> bool:
    return type(value) in (int, float) and 0 <= value <= most


def _procedure(
    name: str,
    column: str,
    kind: Kind,
    find: Callable[[Subgraph, WholeGraph, Options], Pausable[Any]],
    directions: tuple[bool, ...],
    vertex_bytes: int,
    **signature: Any,
) -> Procedure:
    def measure(graph: Subgraph, options: Options) -> Pausable[tuple[Int32s, Column] | None]:
        if not (whole := (yield from read_whole(graph, directions))):
            return None
        with graph.context.memory.reserve(_WHAT, _ADVICE, vertex_bytes * whole.lists.size):
            values = yield from find(graph, whole, options)
        graph.reserved.grow(0 if graph.last_answer else values.nbytes)
        return whole.vertices, Dense(values)

    return measure_procedure(name, column, Type(kind), measure, **signature)


PROCEDURES = (
    _procedure(
        "graph.pageRank",
        "score",
        Kind.FLOAT,
        _page_rank,
        directions=ENTERING,
        vertex_bytes=56,
        options={
            "damping": Option(f"a number from 0 to {_MOST_DAMPING}", partial(_is_number_up_to, _MOST_DAMPING), 0.85),
            **WEIGHT,
            "sources": Option("a vertex, an id, or a list of one or more", _are_vertices),
        },
        known_as=r"(gds|apoc\.algo)\.(\w+\.)?(pagerank|articlerank|eigenvector)",
    ),
    _procedure(
        "graph.components",
        "component",
        Kind.INTEGER,
        _components,
        directions=LEAVING,
        vertex_bytes=48,
        options={"strong": Option("true or false", lambda value: type(value) is bool, False)},
        known_as=r"(gds|apoc\.algo)\.(\w+\.)?(wcc|scc|unionfind)",
    ),
    _procedure(
        "graph.cores",
        "core",
        Kind.INTEGER,
        _cores,
        directions=BOTH,
        vertex_bytes=40,
        known_as=r"gds\.(\w+\.)?kcore",
    ),
    _procedure(
        "graph.communities",
        "community",
        Kind.INTEGER,
        _communities,
        directions=BOTH,
        vertex_bytes=160,
        options={
            **WEIGHT,
            "resolution": Option("a number of 0 or more", partial(_is_number_up_to, sys.float_info.max), 1),
            "seed": Option("an integer", lambda value: type(value) is int, 0),
        },
        known_as=r"(gds|apoc\.algo)\.(\w+\.)?(leiden|louvain|labelpropagation|modularityoptimization|community)",
    ),
)
