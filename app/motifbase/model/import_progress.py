"""How far an import has got."""

from collections.abc import Callable
from dataclasses import dataclass, field

from motifbase.model.deadline import Deadline

# Each with the shares of an import's time at which it usually begins and ends
_STAGES = {"reading": (0, 0.2), "sorting": (0.2, 0.3), "storing": (0.3, 0.6), "indexing": (0.6, 1)}


@dataclass(frozen=True)
class Watch:
    """Follows an import. Once the deadline passes, the import raises TimedOut and stores nothing."""

    deadline: Deadline = field(default_factory=Deadline)
    # Hears the share that is done, from 0 to 1, on any thread but one at a time
    progress: Callable[[float], None] = lambda share: None

    def advance(self, stage: str, share_of_stage: float) -> None:
        self.deadline.check()
        start, end = _STAGES[stage]
        self.progress(start + (end - start) * share_of_stage)


def stage_at(share: float) -> str:
    return max((start, stage) for stage, (start, _) in _STAGES.items() if start <= share)[1]
