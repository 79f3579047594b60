"""Where the large arrays of a loaded graph come to lie: in the process's memory, or in files that it maps."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from motifbase.graph.overlay.sharing import Growing, with_room

Value = TypeVar("Value")
# Gives an empty array that will reach this length. Its maker only extends it, and may not read it.
NewArray = Callable[[int, np.typing.DTypeLike], Growing]


class Keeper:
    """This one keeps nothing, and makes everything in memory."""

    maps = False
    # Whether the graph fits in memory, where all that cannot be written is then made; and whether its edges' indexes do
    falls_back = indexes_edges = True

    def kept(self, name: str, make: Callable[[NewArray], Value]) -> Value:
        """What `make` gives, or gave in any process. That must follow from the loaded version alone."""
        return make(lambda length, dtype: Growing(with_room(length, dtype)))


IN_MEMORY = Keeper()
