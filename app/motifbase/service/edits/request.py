"""An edit as a request gives it."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Generic, NamedTuple, TypeVar

from motifbase.formats import molecules
from motifbase.formats.graph_json import (
    MemberParts,
    check_fields,
    each_of,
    edge_parts,
    id_text,
    member_parts,
    vertex_parts,
)
from motifbase.formats.values import check_text, check_value
from motifbase.model.errors import InvalidInput, MotifbaseError
from motifbase.model.graph import Edge, Properties, Vertex
from motifbase.model.limits import Limits
from motifbase.model.messages import hinted, option
from motifbase.model.suggestions import advice_on_unknown
from motifbase.storage.edits.editing import FEW_ITEMS

Item = TypeVar("Item")

_ALL = "vertices", "edges", "members"
_PARTS = {"remove": _ALL, "update": _ALL[:2], "add": _ALL}


class Update(NamedTuple, Generic[Item]):
    # A vertex's id, or what an edge is like
    chosen: Item
    given: Properties
    removed: tuple[str, ...]


@dataclass(frozen=True)
class Edit:
    """Its parts take effect in this order. Edges go first, since they may be among those that a vertex takes along."""

    old_edges: tuple[Edge, ...]
    old_vertices: tuple[Vertex, ...]
    old_members: tuple[str, ...]
    vertex_updates: tuple[Update[str], ...]
    edge_updates: tuple[Update[Edge], ...]
    new_members: tuple[MemberParts, ...]
    new_vertices: tuple[Vertex, ...]
    new_edges: tuple[Edge, ...]
    key: tuple[str, ...]

    @cached_property
    def is_small(self) -> bool:
        """What a member holds is not known yet."""
        parts = self.old_edges, self.old_vertices, self.vertex_updates, self.edge_updates, self.new_vertices
        items = sum(map(len, parts)) + len(self.new_edges)
        return items <= FEW_ITEMS and not (self.old_members or self.new_members)

    @property
    def may_share(self) -> bool:
        """Its commit, with others. A vertex may take any number of edges along."""
        return self.is_small and not self.old_vertices

    def may_merge_with(self, other: "Edit") -> bool:
        """Whether, taken part by part together, they do what they would in turn."""
        (changed, named), (its_changed, its_named) = self._reach, other._reach
        return self.key == other.key and changed.isdisjoint(its_named) and named.isdisjoint(its_changed)

    @cached_property
    def _reach(self) -> tuple[set[Hashable], set[Hashable]]:
        """The vertices and pairs of ends that it changes, and those with the ends themselves."""
        edges = *self.old_edges, *self.new_edges, *(update.chosen for update in self.edge_updates)
        pairs = [frozenset((edge.source, edge.target)) for edge in edges]
        changed: set[Hashable] = {*pairs, *(vertex.id for vertex in self.new_vertices)}
        changed.update(update.chosen for update in self.vertex_updates)
        return changed, changed.union(*pairs)


def read_edit(fields: Mapping[str, Any], limits: Limits) -> Edit:
    """`remove`, `update` and `add` each map "vertices", "edges" and "members" to lists as in JSON."""
    _check_known("", fields, (*_PARTS, "key"))
    for side, parts in _PARTS.items():
        if not isinstance(given := fields.get(side), Mapping | None):
            raise InvalidInput(option(side) + ' must be an object, such as {"edges": [...]}.', "invalid_option")
        _check_known(f"{side}.", given or {}, parts)

    def part(side: str, name: str, read: Callable[[Any, Limits], Item]) -> tuple[Item, ...]:
        if (items := (fields.get(side) or {}).get(name)) is None:
            return ()
        try:
            return each_of(items, name, lambda item: read(item, limits))
        except MotifbaseError as error:
            raise error.within(f"{side}.", "invalid_edit") from None

    return Edit(
        part("remove", "edges", _edge),
        part("remove", "vertices", _vertex),
        part("remove", "members", lambda name, _: id_text(name, "A member's name")),
        part("update", "vertices", partial(_update, ("id",), lambda item, limits: _vertex(item, limits).id)),
        part("update", "edges", partial(_update, ("source", "target", "label", "properties"), _edge)),
        part("add", "members", _member),
        part("add", "vertices", _vertex),
        part("add", "edges", _edge),
        key_names(fields.get("key")),
    )


def key_names(key: Any) -> tuple[str, ...]:
    names = key if isinstance(key, list | tuple) else [] if key is None else [key]
    if not all(isinstance(name, str) and name for name in names):
        raise InvalidInput(hinted("{key} must be the name of a property, or a list of names."), "invalid_option")
    return tuple(map(check_text, names))


def _check_known(place: str, fields: Mapping[str, Any], known: tuple[str, ...]) -> None:
    for name in fields:
        if name not in known:
            advice = advice_on_unknown(name, sorted(known))
            raise InvalidInput(f"Unknown field {(place + name)[:100]!r}. " + advice, "unknown_option")


def _vertex(item: Any, limits: Limits) -> Vertex:
    return Vertex(*vertex_parts(item, limits))


def _edge(item: Any, limits: Limits) -> Edge:
    return Edge(*edge_parts(item, limits))


def _member(item: Any, limits: Limits) -> MemberParts:
    return member_parts(molecules.member_object(item) if isinstance(item, dict) and "smiles" in item else item, limits)


def _update(choosing: tuple[str, ...], read: Callable[[Any, Limits], Item], item: Any, limits: Limits) -> Update[Item]:
    if not isinstance(item, dict) or not {"set", "unset"} & item.keys():
        raise InvalidInput(
            "An update is an object with `set`, the properties to give, or `unset`, the names to remove."
        )
    check_fields(item, (*choosing, "set", "unset"), "An update")
    given, removed = item.get("set", {}), item.get("unset", [])
    if not isinstance(given, dict):
        raise InvalidInput("`set` must be an object.")
    if not isinstance(removed, list | tuple) or not all(isinstance(name, str) for name in removed):
        raise InvalidInput('`unset` must be a list of names, such as ["note"].')
    if both := given.keys() & removed:
        raise InvalidInput(f"The property {min(both)[:60]!r} is in both `set` and `unset`. Leave it out of one.")
    check_value(given, limits)
    chosen = read({name: item[name] for name in choosing if name in item}, limits)
    return Update(chosen, given, tuple(map(check_text, removed)))
