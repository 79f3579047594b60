"""The fewest vertices and edges to add to a host so that it contains a pattern.

Whatever of the pattern a mapping does not lay over the host must be added, so the cost is the pattern's size less the
best overlap.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.kernels.pausing import Pausable, Pause
from motifbase.model.arrays import GraphArrays, Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput
from motifbase.model.graph import Edge, Vertex
from motifbase.model.limits import Limits
from motifbase.model.pattern import Pattern
from motifbase.model.queries.query import Query
from motifbase.similarity.alignment.objective import Objective
from motifbase.similarity.alignment.overlap import Overlap, kinds, score_of
from motifbase.similarity.bounds.counting import in_common, most_edges_by_degrees
from motifbase.similarity.containment import first_embedding
from motifbase.similarity.edit.extension_problem import ExtensionProblem
from motifbase.similarity.edit.missing_edges import IN, missing_edges
from motifbase.similarity.edit.new_properties import labels_for, properties_for
from motifbase.similarity.edit.optimizing import Algorithm, Task, optimize
from motifbase.similarity.encoding import UNMAPPED, used_numbers
from motifbase.similarity.progress import Progress
from motifbase.similarity.schedule import EXHAUSTIBLE_VERTICES, Report, Schedule
from motifbase.symmetry.colored_graph import owners


@dataclass(frozen=True)
class Extension:
    cost: int
    lower_bound: int
    exact: bool
    # Into the host with the additions
    embedding: dict[str, str]
    vertices: list[Vertex]
    edges: list[Edge]
    algorithm: str
    steps: list[Report]
    states: int
    timed_out: bool


def solve(
    host: GraphArrays,
    multigraph: bool,
    pattern: Pattern,
    algorithm: Algorithm,
    limits: Limits,
    deadline: Deadline,
    walk_length: int | None = None,
) -> Pausable[Extension]:
    """`host` brings the vertex properties that the pattern's conditions name."""
    problem = ExtensionProblem(host, multigraph, pattern, limits, deadline)
    pins = _pins(problem)
    _require_attainable(problem, pins)
    properties = [properties_for(vertex, host.vertex_properties) for vertex in pattern.vertices]
    overlap = problem.overlap(pins)
    size = len(pattern.vertices) + len(pattern.edges)
    progress = Progress(pins.copy(), score_of(overlap, pins), _ceiling(overlap))
    schedule = Schedule(Objective(overlap, progress), limits, deadline, lambda score: size - score)
    task = Task(schedule, len(pattern.vertices), None)
    if progress.ceiling == size:
        task.whole = "containment", _embedding(host, pattern, limits, deadline)
    outcome = yield from optimize(task, algorithm, walk_length, limits, deadline)

    yield Pause.LONG
    ids = _image_ids(problem.ids, pattern, progress.image)
    return Extension(
        cost=size - progress.score,
        lower_bound=size - progress.ceiling,
        exact=progress.proven,
        embedding={vertex.name: name for vertex, name in zip(pattern.vertices, ids, strict=True)},
        vertices=[
            Vertex(ids[i], labels_for(pattern.vertices[i].label), properties[i])
            for i in np.flatnonzero(progress.image < 0)
        ],
        edges=list(_added_edges(problem, progress.image, ids)),
        algorithm=outcome.algorithm,
        steps=list(schedule.reports.values()),
        states=progress.states,
        timed_out=outcome.timed_out,
    )


def _positions(ids: pa.Array, wanted: list[str | None]) -> Int32s:
    found = np.flatnonzero(np.asarray(pc.is_in(ids, value_set=pa.array(wanted, ids.type))))
    position = dict(zip(ids.take(found).to_pylist(), found.tolist(), strict=True))
    return np.array([position.get(name, UNMAPPED) for name in wanted], np.int32)


def _pins(problem: ExtensionProblem) -> Int32s:
    """A vertex that is pinned to an id that the host lacks is UNMAPPED, and will be added under that id."""
    vertices = problem.pattern.vertices
    pins = _positions(problem.ids, [vertex.host_id for vertex in vertices])
    first: dict[str, str] = {}
    for vertex, pin in zip(vertices, pins, strict=True):
        if vertex.host_ids is not None:
            raise InvalidInput(f'An extension cannot choose among ids for "{vertex.name}". Pin it to one, or to none.')
        if vertex.host_id is not None and first.setdefault(vertex.host_id, vertex.name) != vertex.name:
            raise InvalidInput(
                f'The pattern vertices "{first[vertex.host_id]}" and "{vertex.name}" are both pinned to'
                f' "{vertex.host_id}", but they need different host vertices. Remove one of the pins.'
            )
        if pin != UNMAPPED and not problem.fitting(vertex)[pin]:
            raise InvalidInput(
                f'The pattern vertex "{vertex.name}" is pinned to "{vertex.host_id}", which lacks its label or fails'
                " its conditions, and no addition changes that. Remove the pin, the label or the conditions."
            )
    return pins


def _require_attainable(problem: ExtensionProblem, pins: Int32s) -> None:
    for (near, far), requirement in problem.pairs.items():
        between = 'between "{}" and "{}"'.format(*(problem.pattern.vertices[end].name for end in (near, far)))
        if missing_edges(requirement, {}, multigraph=True) is None:
            raise InvalidInput(
                f"The pattern both needs an edge {between} and lists it as absent. Remove one of the two."
            )
        if missing_edges(requirement, {}, problem.multigraph) is None:
            raise InvalidInput(
                f"The pattern has equal parallel edges {between}, which the host would merge because it is not a"
                " multigraph. Give them different labels, or make the host a multigraph."
            )
        if (
            requirement.absent
            and missing_edges(requirement, problem.present(pins[near], pins[far]), problem.multigraph) is None
        ):
            raise InvalidInput(
                f"The host has an edge {between}, as they are pinned, that the pattern lists as absent, and no"
                " addition removes it. Remove a pin or the absent edge."
            )


def _ceiling(overlap: Overlap) -> int:
    """A vertex that fits nowhere is lost with its edges, and no pair gains more than the host's best pair gives."""
    small, best = overlap.small, overlap.gains.max(axis=1)
    fits = np.asarray(overlap.allowed.any(axis=1))[overlap.small_labels]
    both_fit = fits[owners(small)] & fits[small.adjacency.neighbors]
    edges = int(best[overlap.small_loops[fits]].sum() + best[small.adjacency.edges[both_fit]].sum() // 2)
    return min(int(fits.sum()), in_common(*kinds(overlap))) + min(edges, most_edges_by_degrees(overlap))


def _embedding(host: GraphArrays, pattern: Pattern, limits: Limits, deadline: Deadline) -> Pausable[Int32s | None]:
    # Finding the symmetries of a large pattern takes longer than most searches for it.
    query = Query(pattern, symmetry="full" if len(pattern.vertices) <= EXHAUSTIBLE_VERTICES else "none")
    numbers = yield from first_embedding(host, query, limits, deadline)
    return None if numbers is None else used_numbers(host).searchsorted(numbers).astype(np.int32)


def _image_ids(host_ids: pa.Array, pattern: Pattern, image: Int32s) -> list[str]:
    """A new vertex is named by its pin or after its pattern vertex, with a number if that id is taken."""
    ids = {i: host_ids[int(image[i])].as_py() for i in np.flatnonzero(image != UNMAPPED).tolist()}
    ids |= {i: vertex.host_id for i, vertex in enumerate(pattern.vertices) if vertex.host_id is not None}
    for attempt in count(1):
        unnamed = [i for i in range(len(image)) if i not in ids]
        if not unnamed:
            break
        names = [pattern.vertices[i].name + ("" if attempt == 1 else f"_{attempt}") for i in unnamed]
        taken, in_host = set(ids.values()), _positions(host_ids, list(names)) != UNMAPPED
        ids |= {i: name for i, name, old in zip(unnamed, names, in_host, strict=True) if not old and name not in taken}
    return [ids[i] for i in range(len(image))]


def _added_edges(problem: ExtensionProblem, image: Int32s, ids: list[str]) -> Iterator[Edge]:
    for (near, far), requirement in problem.pairs.items():
        for edge in missing_edges(requirement, problem.present(image[near], image[far]), problem.multigraph) or ():
            source, target = (far, near) if edge.direction == IN else (near, far)
            yield Edge(ids[source], ids[target], edge.label if isinstance(edge.label, str) else None)
