"""A Python graph of any kind, taken apart into columns."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from functools import cache
from itertools import chain, repeat
from typing import Any, Protocol, runtime_checkable

from motifbase.formats.python_values import as_double, number_of
from motifbase.model.errors import InvalidInput
from motifbase.model.labels import LabelSet, label_set

# For each name a list, a NumPy array or ArrowValues, with a value for each vertex or edge
Attributes = dict[str, Any]
# No property can have this name. It holds the labels of a source that keeps them apart from its properties.
OWN_LABELS = "\0labels"
# One attribute's name, or several
Names = str | Sequence[str]


@runtime_checkable
class NetworkxGraph(Protocol):
    @property
    def nodes(self) -> Any: ...
    @property
    def edges(self) -> Any: ...
    def is_directed(self) -> bool: ...
    def is_multigraph(self) -> bool: ...


@runtime_checkable
class IgraphGraph(Protocol):
    def get_edgelist(self) -> Any: ...


@runtime_checkable
class RustworkxGraph(Protocol):
    def weighted_edge_list(self) -> Any: ...


@runtime_checkable
class SparseMatrix(Protocol):
    def tocoo(self) -> Any: ...


@runtime_checkable
class Array(Protocol):
    @property
    def __array_interface__(self) -> Any: ...


@runtime_checkable
class DataFrame(Protocol):
    """A table of pandas, Polars, pyarrow or DuckDB."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


@runtime_checkable
class LibraryGraph(Protocol):
    def __graph_parts__(self) -> "GraphParts": ...


WholeGraph = NetworkxGraph | IgraphGraph | RustworkxGraph | SparseMatrix | Array | LibraryGraph
# The last is a list of edges.
PythonGraph = WholeGraph | DataFrame | Iterable[Sequence[Any]]


@dataclass(frozen=True)
class GraphParts:
    nodes: Sequence[Hashable]
    # NumPy arrays of positions in `nodes`
    sources: Any
    targets: Any
    vertex_attributes: Attributes = field(default_factory=dict)
    edge_attributes: Attributes = field(default_factory=dict)
    # None where the source does not say
    directed: bool | None = None
    # None where edges may repeat, and are to be merged
    multigraph: bool | None = None
    # The attributes that hold the labels, and the one that the nodes were taken from
    vertex_label: str = "label"
    edge_label: str = "label"
    vertex_id: str | None = None
    # Of a collection: each member's properties by its name. A node is then a pair of such a name and a member's node.
    members: Mapping[Hashable, Mapping[str, Any]] | None = None
    # Whether the values are already what a stored graph would hold
    is_settled: bool = False

    def labelled_vertices(self) -> tuple[Sequence[LabelSet | None] | None, Attributes]:
        """The labels, if there are any, and the other attributes. `labels` counts where it is a collection of texts."""
        labels, others = _labelled(self.vertex_attributes, self.vertex_label)
        if self.vertex_label != "label" or "labels" not in others:
            return labels, others
        sets: list[LabelSet | None] = list(labels or repeat(None, len(self.nodes)))
        rest = list(map(present, others.pop("labels")))
        for i, several in enumerate(rest):
            is_collection = isinstance(several, list | tuple | set | frozenset)
            if is_collection and all(isinstance(each, str) for each in several) and sets[i] in (None, *several):
                sets[i], rest[i] = label_set(several), None
        return sets, others | ({"labels": rest} if any(each is not None for each in rest) else {})

    def labelled_edges(self) -> tuple[Sequence[str | None] | None, Attributes]:
        return _labelled(self.edge_attributes, self.edge_label)

    def with_one_kind_of_number(self) -> "GraphParts":
        """As in a table, an attribute's integers become doubles if there is a double among them."""
        if self.is_settled or not (self.vertex_attributes or self.edge_attributes):
            return self
        vertices, edges = (
            {name: values if name == label else one_kind_of_number(values) for name, values in attributes.items()}
            for attributes, label in (
                (self.vertex_attributes, self.vertex_label),
                (self.edge_attributes, self.edge_label),
            )
        )
        return replace(self, vertex_attributes=vertices, edge_attributes=edges)


def one_kind_of_number(values: Any) -> Any:
    if not isinstance(values, list) or len((kinds := set(map(type, values))) - {type(None)}) + (Decimal in kinds) < 2:
        return values
    plain = [number_of(value) if isinstance(value, Decimal) else value for value in map(present, values)]
    return list(map(as_double, plain)) if {int, float} <= set(map(type, plain)) else values


def _labelled(attributes: Attributes, name: str) -> tuple[Sequence[str | None] | None, Attributes]:
    others = {each: values for each, values in attributes.items() if each != OWN_LABELS and not each == name == "label"}
    if name == OWN_LABELS:
        return attributes.get(name), others
    if name not in attributes:
        return None, others
    if hasattr(attributes[name], "as_labels"):
        return attributes[name].as_labels(), others
    return [None if value is None else str(value) or None for value in map(present, attributes[name])], others


def present(value: Any) -> Any:
    """NumPy's values as Python's. None, NaN and NaT are how Python's tools say "missing"."""
    value = unwrapped(value)
    return None if isinstance(value, float | Decimal | datetime) and value != value else value


def unwrapped(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        return value
    # NumPy gives times in nanoseconds as bare integers.
    kind = str(getattr(value, "dtype", ""))
    return (value.astype(kind.replace("[ns]", "[us]")) if kind.endswith("64[ns]") else value).tolist()


def listed_names(names: Any, option: str) -> list[str]:
    from_one = [names] if isinstance(names, str) else names
    if not isinstance(from_one, Iterable) or not all(isinstance(name, str) for name in from_one):
        raise InvalidInput(f'{option} takes the names of attributes that must be equal, as in {option}="color".')
    return list(from_one)


def as_list(values: Any) -> list[Any]:
    return values.tolist() if hasattr(values, "tolist") else values


def taken(attributes: Attributes, rows: Any) -> Attributes:
    """`rows` is a NumPy array of positions."""
    positions = cache(rows.tolist)
    return {
        name: values.take(rows) if hasattr(values, "take") else list(map(values.__getitem__, positions()))
        for name, values in attributes.items()
    }


def as_columns(rows: Sequence[Mapping[Any, Any]]) -> Attributes:
    names = dict.fromkeys(chain.from_iterable(rows)) if any(rows) else ()
    return {str(name): [row.get(name) for row in rows] for name in names}


def as_rows(attributes: Attributes, count: int) -> Iterator[dict[str, Any]]:
    """Without what is missing."""
    for values in zip(*attributes.values(), strict=True) if attributes else repeat((), count):
        yield {name: value for name, value in zip(attributes, map(present, values), strict=True) if value is not None}
