"""Names the members of a collection, and gives their vertices ids that no other member has."""

from collections.abc import Iterable, Iterator
from itertools import chain

import pyarrow as pa

from motifbase.formats.input.collector import BATCH_BYTES, BATCH_ROWS, Collector, prefixed
from motifbase.formats.input.source import Source, shown
from motifbase.formats.values import to_json
from motifbase.model.graph import Properties
from motifbase.model.importing import Batch, EdgeBatch, MemberBatch
from motifbase.model.labels import LabelSet
from motifbase.model.member_ids import id_prefix
from motifbase.model.messages import hinted

MIXED_MEMBERS = hinted("Directed and undirected members cannot be mixed. Use {directed=false} to forget direction.")


class Roll:
    """The members of one import, over all its files."""

    def __init__(self, position: int = 0) -> None:
        # With those that were skipped, so that a position leads back to the file
        self.position = position
        # For each name, how often it has been asked for
        self._uses: dict[str, int] = {}
        self._has_warned = False

    def enter(self, source: Source, wanted: str | None) -> str:
        self.position += 1
        name = wanted = wanted or str(self.position)
        while name in self._uses:
            self._uses[wanted] += 1
            name = f"{wanted}#{self._uses[wanted]}"
        self._uses[name] = 1
        if name != wanted and not self._has_warned:
            self._has_warned = True
            source.warn(f"Members' names repeat, so later ones were numbered, as in {shown(name)}.")
        return name


class MemberCollector(Collector):
    """For a file that may hold several graphs. Without a roll it takes only one, as it stands."""

    def __init__(self, source: Source, roll: Roll | None) -> None:
        super().__init__(source)
        self._roll, self._prefix, self._has_begun = roll, "", False
        self._members: list[tuple[str, str | None]] = []
        self._member_bytes = 0
        if roll and source.options.vertex_id:
            raise source.error(
                hinted("{vertex_id} does not apply to a file of several members. Leave it out."), code="unsupported"
            )

    def when_full(self) -> Iterable[Batch]:
        is_full = len(self._members) >= BATCH_ROWS or self._member_bytes >= BATCH_BYTES
        return self.take() if is_full else super().when_full()

    def begin(self, name: str | None, properties: Properties, line: int | None) -> None:
        """The vertices and edges that follow are this member's."""
        if self._roll:
            name, text = self._roll.enter(self._source, name), to_json(properties) if properties else None
            self._members.append((name, text))
            self._prefix, self._member_bytes = id_prefix(name), self._member_bytes + len(text or "")
        elif self._has_begun:
            raise self._source.several_graphs(line)
        self._has_begun = True

    def reject(self, cause: str, line: int | None) -> None:
        """A whole member."""
        self._source.reject(cause, line)
        if self._roll:
            self._roll.position += 1

    def labelled_vertex(self, id: str, label: LabelSet | None, properties: Properties, line: int | None) -> None:
        super().labelled_vertex(self._prefix + id, label, properties, line)

    def labelled_edge(
        self, source: str, target: str, label: str | None, properties: Properties, directed: bool | None = None
    ) -> None:
        super().labelled_edge(self._prefix + source, self._prefix + target, label, properties, directed)

    def take(self) -> Iterator[Batch]:
        members, self._members, self._member_bytes = self._members, [], 0
        if members:
            yield MemberBatch(*(pa.array(column, pa.string()) for column in zip(*members, strict=True)))
        yield from super().take()


def as_member(source: Source, roll: Roll, batches: Iterator[Batch]) -> Iterator[Batch]:
    """A file that is one graph becomes a member that is named after it."""
    name = None
    for batch in chain(batches, [None]):
        # Until its first batch, the reader may yet find that the file holds no graph.
        if name is None and not source.left_out:
            name = roll.enter(source, source.path.name if source.upload.archive == "xlsx" else source.path.stem)
            yield MemberBatch(pa.array([name]))
        if batch is not None:
            ends = batch[:2] if isinstance(batch, EdgeBatch) else batch[:1]
            ids = [prefixed(column.cast(pa.string()), id_prefix(name or "")) for column in ends]
            yield type(batch)(*ids, *batch[len(ends) :])
