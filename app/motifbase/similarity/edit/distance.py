"""The fewest insertions and deletions of single edges and isolated vertices that make one graph the other.

What a mapping does not keep must be deleted on the left and inserted on the right, so the distance is the sum of the
two sizes less twice the best overlap.
"""

from dataclasses import dataclass

from motifbase.kernels.pausing import Pausable, Pause
from motifbase.model.arrays import GraphArrays
from motifbase.model.deadline import Deadline
from motifbase.model.limits import Limits
from motifbase.similarity.alignment.objective import Objective
from motifbase.similarity.alignment.overlap import overlap_of
from motifbase.similarity.bounds.counting import in_common, most_edges_by_degrees, most_edges_by_labels
from motifbase.similarity.bounds.deletions import deletion_steps
from motifbase.similarity.edit.optimizing import Algorithm, Task, optimize
from motifbase.similarity.encoding import encode, require_same_directedness
from motifbase.similarity.isomorphism.bliss_pool import BlissPool
from motifbase.similarity.isomorphism.whole import search_for_whole, smaller_first
from motifbase.similarity.progress import Progress
from motifbase.similarity.schedule import Report, Schedule


@dataclass(frozen=True)
class Distance:
    distance: int
    lower_bound: int
    exact: bool
    mapping: dict[str, str]
    algorithm: str
    steps: list[Report]
    states: int
    timed_out: bool


def solve(
    left: GraphArrays,
    right: GraphArrays,
    algorithm: Algorithm,
    bliss: BlissPool,
    limits: Limits,
    deadline: Deadline,
    walk_length: int | None = None,
) -> Pausable[Distance]:
    require_same_directedness(left, right)
    graphs = smaller_first(left, right)
    pair = encode(graphs, limits, deadline)
    overlap, sizes = overlap_of(pair), [len(ids) + len(g.sources) for ids, g in zip(pair.ids, graphs, strict=True)]
    shared_vertices = in_common(overlap.small_labels, overlap.large_labels)
    shared_edges = min(most_edges_by_labels(pair), most_edges_by_degrees(overlap))
    progress = Progress(overlap.pins.copy(), 0, shared_vertices + shared_edges)

    def edits(score: int) -> int:
        return sum(sizes) - 2 * score

    schedule, whole = Schedule(Objective(overlap, progress), limits, deadline, edits), None
    if progress.ceiling == sizes[0]:
        whole = search_for_whole(graphs, pair, "monomorphism", bliss, limits, deadline)
    provers = deletion_steps(graphs, pair, shared_vertices, progress, limits, deadline)
    task = Task(schedule, len(pair.ids[0]) - shared_vertices, whole, provers)
    outcome = yield from optimize(task, algorithm, walk_length, limits, deadline)

    yield Pause.LONG
    mapping = pair.named(progress.image)
    return Distance(
        distance=edits(progress.score),
        lower_bound=edits(progress.ceiling),
        exact=progress.proven,
        mapping=mapping if graphs[0] is left else {image: vertex for vertex, image in mapping.items()},
        algorithm=outcome.algorithm,
        steps=list(schedule.reports.values()),
        states=progress.states,
        timed_out=outcome.timed_out,
    )
