"""The shape of an operator."""

from abc import ABC, abstractmethod

from motifbase.execution.batch import Batch, Batches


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
