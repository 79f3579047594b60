"""Work that makes no rows, which one task of a run offers to those that are idle."""

from collections.abc import Callable

from motifbase.kernels.pausing import Pausable

Errand = Callable[[], Pausable[None]]


class Errands:
    def __init__(self) -> None:
        # An operator says so when it is made, so that idle tasks stay.
        self.are_expected = False
        self.announce: Callable[[], None] = lambda: None
        self._offered: list[Errand] = []

    def run_shared(self, errand: Errand) -> Pausable[None]:
        """Other tasks may run it at the same time, and are stopped when it ends here."""
        self._offered.append(errand)
        try:
            self.announce()
            yield from errand()
        finally:
            self._offered.remove(errand)

    def help(self) -> Pausable[None]:
        for errand in self._offered.copy():
            for pause in errand():
                yield pause
                if errand not in self._offered:
                    break
