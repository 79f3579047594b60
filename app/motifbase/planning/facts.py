"""What rules may know of the graph."""

from motifbase.graph.memory_host import MemoryHost
from motifbase.model.host import Host
from motifbase.model.labels import Label, all_of


class GraphFacts:
    def __init__(self, host: Host) -> None:
        self.info, self.in_memory, self._host = host.info, isinstance(host, MemoryHost), host
        self._possible: dict[Label | None, bool] = {None: True}

    def may_meet_both(self, one: Label | None, other: Label | None) -> bool:
        """Whether one vertex, or one edge, could."""
        if one is None or other is None:
            return True
        if (both := all_of((one, other))) not in self._possible:
            assert both
            self._possible[both] = len(self._host.codes_meeting(both)) > 0
        return self._possible[both]

    def is_at_most_one(self, *labels: Label | None) -> bool:
        """Whether, from one vertex to another, no two edges could each meet one of the labels."""
        # Outside a multigraph, edges with the same ends differ in their labels.
        by_label = not self.info.multigraph and len(set(labels)) == 1 and isinstance(labels[0], str)
        return by_label or not self.info.has_parallel_edges
