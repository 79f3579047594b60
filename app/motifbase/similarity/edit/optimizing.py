"""How the best overlap is sought: the whole small graph first, then a good mapping, and then a proof."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from motifbase.kernels.pausing import Pausable, Pause
from motifbase.model.arrays import Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TimedOut
from motifbase.model.limits import Limits
from motifbase.model.messages import hinted
from motifbase.similarity.alignment.objective import Objective
from motifbase.similarity.edit.branch_and_bound import BranchAndBound, bytes_needed
from motifbase.similarity.memory import require_memory
from motifbase.similarity.schedule import Schedule, Step, StepName

Algorithm = Literal["auto", "exact", "lerp"]

# The most rows * rows * columns of an assignment problem that `lerp` solves for its bound, and that `auto` branches on
_BOUNDING_WORK, _BRANCHING_WORK = 50_000_000, 4_000_000_000
# Most searches end within this many kernel calls. Only then is a second one worth its memory.
_HEAD_START = 4


@dataclass
class Task:
    schedule: Schedule
    # How many small vertices may need to stay unmapped
    spare: int
    # A specialist's search for the whole small graph, if the ceiling leaves that possible
    whole: tuple[StepName, Pausable[Int32s | None]] | None
    provers: Sequence[Step] = ()


@dataclass(frozen=True)
class Outcome:
    algorithm: str
    timed_out: bool


def optimize(
    task: Task, algorithm: Algorithm, walk_length: int | None, limits: Limits, deadline: Deadline
) -> Pausable[Outcome]:
    schedule, objective = task.schedule, task.schedule.objective
    rows, needed = len(objective.overlap.small.colors), bytes_needed(objective.overlap, task.spare)
    work = rows * rows * (len(objective.overlap.large.colors) + task.spare)
    # Elsewhere `auto` promises only an approximation, which is complete however long it is improved.
    can_prove = schedule.exhaustible and needed <= limits.memory.spare
    promises_proof = algorithm == "exact" or (algorithm == "auto" and can_prove)
    approximated = False
    try:
        if task.whole and algorithm != "lerp":
            yield from schedule.try_whole(*task.whole)
        yield from schedule.approximate(walk_length, algorithm == "lerp")
        room = limits.memory.spare // max(needed, 1)
        promises_proof &= algorithm == "exact" or room > 0
        if algorithm == "lerp":
            if room and work <= _BOUNDING_WORK:
                require_memory(needed, limits, "The bound by assignment", "compare smaller graphs")
                yield from schedule.run(Step("assignment", _bound_by_assignment(objective, task.spare, deadline)))
        elif algorithm == "exact" and not room:
            yield from schedule.finish_whole()
            if not objective.progress.proven:
                require_memory(needed, limits, "The exact search", hinted("use {algorithm=lerp}"))
        else:
            approximated, branches = True, promises_proof or (room > 0 and work <= _BRANCHING_WORK)
            # There are two searches if there is room for them.
            require_memory(needed * min(room, 2) * branches, limits, "The exact search", hinted("use {algorithm=lerp}"))
            branching = Step("branch-and-bound", _branch_and_bound(objective, task.spare, room > 1, deadline))
            yield from schedule.close_in(branching if branches else None, *task.provers)
        timed_out = False
    except TimedOut:
        timed_out = not objective.progress.proven and (promises_proof or not approximated)
    is_exact = promises_proof or (algorithm == "auto" and objective.progress.proven)
    return Outcome("exact" if is_exact else "lerp", timed_out)


def _bound_by_assignment(objective: Objective, spare: int, deadline: Deadline) -> Pausable[None]:
    search = BranchAndBound(objective.overlap, spare, objective.progress)
    while not search.advance_bound():
        deadline.check()
        yield Pause.SHORT


def _branch_and_bound(objective: Objective, spare: int, room_for_two: bool, deadline: Deadline) -> Pausable[None]:
    """One search looks for anything better. Another looks only for the ceiling, and lowers it each time it fails."""
    progress, turn = objective.progress, 0
    searches = [BranchAndBound(objective.overlap, spare, progress)]
    while not progress.proven:
        deadline.check()
        turn += 1
        if turn == _HEAD_START and room_for_two and progress.ceiling > progress.score + 1:
            yield Pause.LONG
            searches.append(BranchAndBound(objective.overlap, spare, progress))
            searches[1].goal = progress.ceiling
        yield Pause.SHORT
        search = searches[turn % len(searches)]
        search.advance()
        if len(searches) == 2 and progress.ceiling == progress.score + 1:
            # Both now seek the same score, and the other one has been at it for longer.
            searches.remove(search)
