"""What edits made of a graph between two of its versions."""

from collections.abc import Sequence
from dataclasses import dataclass

from motifbase.model.arrays import Int32s, MemberTable
from motifbase.model.graph import GraphInfo, Properties
from motifbase.model.labels import LabelSet


@dataclass(frozen=True)
class Delta:
    """All that was touched, as the later version has it. Properties hold at least those that the copy does."""

    info: GraphInfo
    # What the codes after the earlier version's last stand for
    new_labels: Sequence[LabelSet]

    # Ascending, with every number that is new. The id is None where the vertex is gone.
    numbers: Int32s
    ids: Sequence[str | None]
    vertex_labels: Int32s
    vertex_properties: Sequence[Properties]

    # Sources and targets, ascending. An undirected edge's source is its lesser end.
    pairs: tuple[Int32s, Int32s]
    # Every edge between those ends, by its pair's position and then by ordinal
    edge_pairs: Int32s
    edge_ordinals: Int32s
    edge_labels: Int32s
    edge_properties: Sequence[Properties]

    # Those of a collection that the new numbers belong to
    new_members: MemberTable | None = None
    # As in MemoryElements
    vertex_properties_are_plain: bool = False
