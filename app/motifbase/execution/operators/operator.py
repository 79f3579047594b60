"""The shape of an operator."""

from abc import ABC, abstractmethod
from typing import Protocol

from motifbase.execution.batch import Batch, Batches
from motifbase.execution.shards import Shards


class Operator(ABC):
    """One step of one run. Each of the run's threads calls `run` with its own share of the rows."""

    @abstractmethod
    def run(self, batches: Batches) -> Batches: ...


class BatchOperator(Operator):
    """One that needs no more than a batch at a time."""

    def run(self, batches: Batches) -> Batches:
        for batch in batches:
            if isinstance(batch, Batch):
                yield from self.process(batch)
            else:
                yield batch

    @abstractmethod
    def process(self, batch: Batch) -> Batches: ...


class Puller(Protocol):
    """The thread at the end of a chain of operators."""

    def room(self) -> int:
        """The rows that it wants next."""

    def clock(self) -> float:
        """The seconds that it has worked."""


class Source(ABC):
    """A first step. The threads of a run share out its work."""

    # Those of the sources that it stands for
    shards: list[Shards]

    @abstractmethod
    def produce(self, puller: Puller) -> Batches: ...
