"""Fuel that lasts over many short calls of kernels, so that they pause as one."""

from collections.abc import Callable
from typing import Any

from motifbase.kernels.pausing import EXHAUSTED, Pausable, Pause, new_registers, refuel
from motifbase.model.deadline import Deadline
from motifbase.similarity.progress import Progress


class FuelMeter:
    def __init__(self, progress: Progress, deadline: Deadline) -> None:
        self._progress, self._deadline, self._registers = progress, deadline, new_registers()
        self.spent = 0
        refuel(self._registers)

    def run(self, kernel: Callable[..., int], *arguments: Any) -> Pausable[None]:
        """From its start to its end. Raises TimedOut."""
        registers = self._registers
        registers["depth"] = registers["phase"] = registers["top"] = 0
        while True:
            given, registers["states"] = int(registers["fuel"]), 0
            status = kernel(*arguments, registers)
            self.spent += given - int(registers["fuel"])
            self._progress.states += int(registers["states"])
            if status == EXHAUSTED:
                return
            yield from self._pause()

    def charge(self, fuel: int) -> Pausable[None]:
        """Before work that cannot pause."""
        self.spent += fuel
        if fuel > self._registers["fuel"]:
            yield from self._pause()
        if fuel > self._registers["fuel"]:
            yield Pause.LONG
        self._registers["fuel"] -= fuel

    def _pause(self) -> Pausable[None]:
        self._deadline.check()
        yield Pause.SHORT
        refuel(self._registers)
