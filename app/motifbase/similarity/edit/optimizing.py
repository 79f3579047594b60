"""How the best overlap is sought: lerp first, and then searches that close in on it from both sides."""

from dataclasses import dataclass
from typing import Literal

from motifbase.kernels.pausing import Pausable, Pause
from motifbase.model.arrays import Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TimedOut
from motifbase.model.limits import Limits
from motifbase.similarity.edit.branch_and_bound import BranchAndBound, bytes_needed
from motifbase.similarity.edit.lerp import approximate
from motifbase.similarity.edit.overlap import Overlap, Progress
from motifbase.similarity.memory import require_memory

Algorithm = Literal["auto", "exact", "lerp"]

# Above this many vertices in the small graph, branch and bound seldom ends or even improves on lerp.
AUTO_EXACT_VERTICES = 64
# lerp's lower bound solves an assignment problem while rows * rows * columns stays below this.
_ASSIGNMENT_WORK = 50_000_000
# Most searches end within this many kernel calls. Only then is a second one worth its memory.
_HEAD_START = 4


@dataclass
class Task:
    overlap: Overlap
    progress: Progress
    # How many small vertices may need to stay unmapped
    spare: int
    # The score when nothing differs, and a specialist's search for a mapping that reaches it
    perfect_score: int
    find_perfect: Pausable[Int32s | None]
    # That search is quicker than lerp, as a rule, and so goes before it.
    perfect_first: bool = False


@dataclass(frozen=True)
class Outcome:
    algorithm: str
    timed_out: bool


def resolve(algorithm: Algorithm, small_vertices: int) -> str:
    if algorithm != "auto":
        return algorithm
    return "exact" if small_vertices <= AUTO_EXACT_VERTICES else "lerp"


def optimize(task: Task, algorithm: Algorithm, limits: Limits, deadline: Deadline) -> Pausable[Outcome]:
    """Raise `task.progress` and lower its ceiling. Whatever the outcome, both are true."""
    progress, needed = task.progress, bytes_needed(task.overlap, task.spare)
    chosen = resolve(algorithm, len(task.overlap.small.colors))
    room = limits.max_search_bytes // max(needed, 1)
    if algorithm == "auto" and not room:
        chosen = "lerp"
    try:
        if task.perfect_first and algorithm != "lerp" and not progress.proven:
            yield from _seek_perfect(task)
            chosen = "exact" if progress.proven else chosen
            yield Pause.LONG
        yield from approximate(task.overlap, progress, deadline)
        if chosen == "exact" and room:
            yield from _close_in(task, room > 1, deadline)
            return Outcome(chosen, False)
        if room:
            yield from _bound_by_assignment(task, deadline)
        if algorithm != "lerp" and not progress.proven:
            yield from _seek_perfect(task)
            chosen = "exact" if progress.proven else chosen
        if chosen == "exact" and not progress.proven:
            require_memory(needed, limits, "The exact search", "use algorithm `lerp`")
    except TimedOut:
        return Outcome(chosen, not progress.proven)
    return Outcome(chosen, False)


def _bound_by_assignment(task: Task, deadline: Deadline) -> Pausable[None]:
    rows, columns = len(task.overlap.small.colors), len(task.overlap.large.colors) + task.spare
    if not task.progress.proven and rows * rows * columns <= _ASSIGNMENT_WORK:
        yield Pause.LONG
        search = BranchAndBound(task.overlap, task.spare, task.progress)
        while not search.advance_bound():
            deadline.check()
            yield Pause.SHORT


def _seek_perfect(task: Task) -> Pausable[None]:
    if task.progress.ceiling == task.perfect_score:
        yield Pause.LONG
        image = yield from task.find_perfect
        if image is None:
            task.progress.ceiling = min(task.progress.ceiling, task.perfect_score - 1)
        else:
            task.progress.offer(task.overlap, image)


def _close_in(task: Task, room_for_two: bool, deadline: Deadline) -> Pausable[None]:
    """One search looks for anything better. Another looks only for the ceiling, and lowers it each time it fails."""
    progress = task.progress
    if progress.proven:
        return
    yield Pause.LONG
    searches = [BranchAndBound(task.overlap, task.spare, progress)]
    perfect, turn = _seek_perfect(task), 0
    perfect_pause = next(perfect, None)
    while not progress.proven:
        deadline.check()
        turn += 1
        if turn > _HEAD_START and perfect_pause and progress.ceiling == task.perfect_score:
            yield perfect_pause
            perfect_pause = next(perfect, None)
        if turn == _HEAD_START and room_for_two and progress.ceiling > progress.score + 1:
            yield Pause.LONG
            searches.append(BranchAndBound(task.overlap, task.spare, progress))
            searches[1].goal = progress.ceiling
        yield Pause.SHORT
        search = searches[turn % len(searches)]
        search.advance()
        if len(searches) == 2 and progress.ceiling == progress.score + 1:
            # Both now seek the same score, and the other one has been at it for longer.
            searches.remove(search)
