"""A copy of a graph that goes through its versions one by one, from any that the journal reaches."""

from collections import deque
from dataclasses import replace

import numpy as np

from motifbase.graph.memory_host import MemoryHost
from motifbase.model.arrays import NO_LABEL
from motifbase.model.graph import GraphInfo
from motifbase.model.hosts.delta import Delta
from motifbase.model.watches import VERTEX, Touch
from motifbase.service.graphs.memory_copy import MemoryCopy
from motifbase.storage.watches.history import History

_NO_VERTEX = None, NO_LABEL, None


class Replay:
    """A copy uses no number twice. So the vertices that it loses by going back come again under new ones."""

    def __init__(self, copy: MemoryCopy, history: History, version: int) -> None:
        """It takes the copy, which is of the history's last version, for itself."""
        self.copy, bound = copy, copy.host.info.number_bound
        self._first_moved, self._shift, self._first_version = bound, 0, version
        self._ahead: deque[tuple[Delta, list[Touch]]] = deque()
        if version < history.info.version:
            undoing = [Touch(each.source, each.target, each.after, each.before) for each in history.since(version)]
            later = (each.source for each in undoing if each.target == VERTEX and not each.after)
            self._first_moved = min(later, default=bound)
            self._shift = bound - self._first_moved
            delta = replace(_delta(self.host.info, version, undoing), new_members=history.members(0, bound))
            self.copy = copy.successor(copy.host.reverted(delta))

    @property
    def host(self) -> MemoryHost:
        return self.copy.host

    @property
    def has_steps(self) -> bool:
        return bool(self._ahead)

    def is_worn_out(self, last_version: int) -> bool:
        """Whether a new copy would be quicker, though it must first go back from that version."""
        if self.copy.files and self.copy.files.were_overwritten():
            return True
        version = self.host.info.version
        return self.host.is_overgrown and last_version - version < version - self._first_version

    def read_ahead(self, history: History) -> None:
        """Once it has no steps. It gets none from another graph's history, or if the next version touched too much."""
        info, labels, shift = self.host.info, len(self.host.elements.labels), self._shift
        if history.info.key != info.key:
            return
        info = replace(info, multigraph=history.info.multigraph)
        for version, touches in enumerate(history.after(info.version), info.version + 1):
            if shift:
                touches = [Touch(self._moved(source), self._moved(target), *rest) for source, target, *rest in touches]
            delta = _delta(info, version, touches)
            has_new_labels = (
                max(each.max(initial=NO_LABEL) for each in (delta.vertex_labels, delta.edge_labels)) >= labels
            )
            members = history.members(info.number_bound - shift, delta.info.number_bound - shift, shift)
            if has_new_labels or members:
                delta = replace(delta, new_labels=history.labels(labels) if has_new_labels else (), new_members=members)
            self._ahead.append((delta, touches))
            info, labels = delta.info, labels + len(delta.new_labels)

    def advance(self) -> list[Touch]:
        """By one step. Gives what that touched, with the numbers that it has here."""
        delta, touches = self._ahead.popleft()
        self.copy = self.copy.successor(self.host.patched(delta))
        return touches

    def _moved(self, number: int) -> int:
        return number + self._shift if number >= self._first_moved else number


def _delta(info: GraphInfo, version: int, touches: list[Touch]) -> Delta:
    """From that description's version. It brings no labels and no members."""
    vertices = {each.source: each for each in touches if each.target == VERTEX}
    pairs = [each for each in touches if each.target != VERTEX]
    bound = max(info.number_bound, max(vertices, default=-1) + 1)
    numbers = sorted({*vertices, *range(info.number_bound, bound)})
    rows = [vertices[each].after[0] if each in vertices and vertices[each].after else _NO_VERTEX for each in numbers]
    edges = [row for each in pairs for row in each.after]
    sources, targets = (np.array([each[end] for each in pairs], np.int32) for end in (0, 1))
    return Delta(
        info=replace(
            info,
            version=version,
            vertex_count=info.vertex_count + sum(len(each.after) - len(each.before) for each in vertices.values()),
            edge_count=info.edge_count + len(edges) - sum(len(each.before) for each in pairs),
            number_bound=bound,
        ),
        new_labels=(),
        numbers=np.array(numbers, np.int32),
        ids=[id for id, _, _ in rows],
        vertex_labels=np.array([label for _, label, _ in rows], np.int32),
        vertex_properties=[properties or {} for _, _, properties in rows],
        pairs=(sources, targets),
        edge_pairs=np.array([place for place, each in enumerate(pairs) for _ in each.after], np.int32),
        edge_ordinals=np.array([ordinal for ordinal, _, _ in edges], np.int32),
        edge_labels=np.array([label for _, label, _ in edges], np.int32),
        edge_properties=[properties or {} for _, _, properties in edges],
    )
