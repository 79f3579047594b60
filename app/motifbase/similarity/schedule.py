"""The steps by which distance, extension and a largest common subgraph are sought, and their turns."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from motifbase.kernels.pausing import Pausable, Pause
from motifbase.model.arrays import Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TimedOut, TooLarge
from motifbase.model.limits import Limits
from motifbase.model.ownership import weakly
from motifbase.similarity.alignment.fuel_meter import FuelMeter
from motifbase.similarity.alignment.lerp import affordable_walk_length, lerp
from motifbase.similarity.alignment.local_search import LocalSearch
from motifbase.similarity.alignment.objective import Objective

StepName = Literal[
    "isomorphism", "containment", "lerp", "local-search", "assignment", "deletions", "branch-and-bound", "mcsplit"
]
# A step as an answer reports it
Report = dict[str, Any]

# Up to this many vertices in the small graph, an exhaustive search has a fair chance to end.
EXHAUSTIBLE_VERTICES = 64
# Up to this many, a brief local search has as a rule found all that a long one would.
_EASILY_ALIGNED = 24
# Containment gets this many turns before anything else, unless the pattern is so large that planning it takes longer.
_TRIAL_TURNS, _QUICKLY_PLANNED = 8, 128
# Setting a step up on fewer neighbours than this takes milliseconds. It is done however late, to have an answer.
_QUICK_ENTRIES = 62_500


@dataclass
class Step:
    name: StepName
    work: Pausable[None]
    # Its part of the turns, and how many it has had
    share: int = 1
    turns: int = 0
    # What its next turn is like. None once it has ended.
    pause: Pause | None = Pause.LONG


class Schedule:
    """Every step leaves both the score and the ceiling of `objective.progress` true. They raise TimedOut."""

    def __init__(
        self, objective: Objective, limits: Limits, deadline: Deadline, shown: Callable[[int], int] = int
    ) -> None:
        """`shown` turns a score into the figure that the user asked for."""
        self.objective, self._limits, self._deadline, self._shown = objective, limits, deadline, shown
        self.exhaustible = len(objective.overlap.small.colors) <= EXHAUSTIBLE_VERTICES
        self.reports: dict[StepName, Report] = {}
        self._shortcuts: list[Step] = []
        self._local_search: LocalSearch | None = None

    def try_whole(self, name: StepName, search: Pausable[Int32s | None]) -> Pausable[None]:
        """Begin a search for the whole small graph, which is what the ceiling must stand for."""
        step = Step(name, weakly(self._seek_whole)(search, self.objective.progress.ceiling))
        self._shortcuts.append(step)
        with suppress(TimedOut):
            if name == "isomorphism":
                yield from self.run(step)
            elif len(self.objective.overlap.small.colors) <= _QUICKLY_PLANNED:
                yield from self.run(step, most_turns=_TRIAL_TURNS)

    def approximate(self, walk_length: int | None = None, is_final: bool = False) -> Pausable[None]:
        """LeRP and a brief local search, in polynomial time. The search has more rounds if nothing follows."""
        objective, size = self.objective, len(self.objective.progress.image)

        def by_walks() -> Pausable[None]:
            length = self.reports["lerp"]["walk_length"] = walk_length or affordable_walk_length(objective.overlap)
            yield from lerp(objective, length, FuelMeter(objective.progress, self._deadline), self._limits)

        def locally() -> Pausable[None]:
            self._local_search = LocalSearch(objective, FuelMeter(objective.progress, self._deadline))
            yield from self._local_search.briefly(size * size if is_final else size)

        for step in (Step("lerp", by_walks()), Step("local-search", locally())):
            if len(objective.overlap.large.adjacency.neighbors) > _QUICK_ENTRIES and not objective.progress.proven:
                self._deadline.check()
            yield from self.run(step)

    def finish_whole(self) -> Pausable[None]:
        return self.run(*self._shortcuts)

    def close_in(self, exhaustive: Step | None, *provers: Step) -> Pausable[None]:
        """All take turns until the optimum is proven. Most go to the step that is likeliest to help at this size."""
        steps = [*self._shortcuts, *provers]
        if self._local_search:
            share = 1 if len(self.objective.progress.image) <= _EASILY_ALIGNED else 4
            steps.append(Step("local-search", self._local_search.endlessly(), share))
        if exhaustive:
            exhaustive.share = 8 if self.exhaustible else 1
            steps.insert(0, exhaustive)
        return self.run(*steps)

    def run(self, *steps: Step, most_turns: int | None = None) -> Pausable[None]:
        while not self.objective.progress.proven and (step := _most_due(steps)) and step.turns != most_turns:
            yield step.pause or Pause.LONG
            self.take_turn(step)

    def take_turn(self, step: Step) -> None:
        progress = self.objective.progress
        report = self.reports.setdefault(step.name, {"name": step.name, "states": 0, "found": None, "bound": None})
        score, ceiling, states = progress.score, progress.ceiling, progress.states
        step.turns, step.pause = step.turns + 1, None
        try:
            step.pause = next(step.work, None)
        finally:
            report["states"] += progress.states - states
            if progress.score > score:
                report["found"] = self._shown(progress.score)
            if progress.ceiling < ceiling:
                report["bound"] = self._shown(progress.ceiling)

    def _seek_whole(self, search: Pausable[Int32s | None], whole: int) -> Pausable[None]:
        progress = self.objective.progress
        try:
            while progress.ceiling == whole:
                yield next(search)
        except StopIteration as end:
            if end.value is None:
                progress.refute(whole)
            else:
                progress.offer(end.value, whole)
        except TooLarge:
            # The other steps do without it.
            return


def _most_due(steps: Sequence[Step]) -> Step | None:
    return min((step for step in steps if step.pause), key=lambda step: step.turns / step.share, default=None)
