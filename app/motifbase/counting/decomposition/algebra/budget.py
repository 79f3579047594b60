"""What a decomposition may cost. Costs are in partial mappings, as the plan's are."""

from collections.abc import Callable

from motifbase.counting.decomposition.algebra.symbols import Unsupported
from motifbase.model.deadline import Deadline

# Of one step of an expansion or one fold, for each pair of the shape's vertices
_STEP_COST = 400
# Planning may be in vain, and runs on one thread.
_PLANNING_WEIGHT = 3
# Some seconds
MOST_PLANNING = 1e9


def planning_cost(size: int, steps: float = 1) -> float:
    return _PLANNING_WEIGHT * _STEP_COST * size**2 * steps


class Budget:
    def __init__(
        self,
        deadline: Deadline,
        is_worth: Callable[[float], bool] = lambda _: True,
        most_planning: float = MOST_PLANNING,
    ) -> None:
        """`is_worth` says whether the other way to count costs more than so much."""
        self.deadline, self._is_worth, self._most_planning = deadline, is_worth, most_planning
        self.planning = self.running = 0.0

    def spend(self, planning: float, running: float = 0.0) -> None:
        """Raises Unsupported, or TimedOut."""
        self.deadline.check()
        self.planning, self.running = self.planning + planning, self.running + running
        if self.planning > self._most_planning:
            raise Unsupported("it has too many terms")
        if not self._is_worth(self.planning + self.running):
            raise Unsupported("listing it costs less")
