"""What the operators of one run share."""

from collections.abc import Callable
from dataclasses import dataclass

from motifbase.execution.batch import Batch
from motifbase.execution.columns import Column
from motifbase.kernels.pausing import Pausable
from motifbase.model.deadline import Deadline
from motifbase.model.elements import Elements
from motifbase.model.expression import Subquery


@dataclass
class Context:
    elements: Elements
    deadline: Deadline
    # What all that is held for sorting, grouping and lists may take together
    max_bytes: int
    # Otherwise every expression takes the general path
    vectorized: bool
    # A value for each row, whatever its weight
    run_subquery: Callable[[Subquery, Batch], Pausable[Column]]
