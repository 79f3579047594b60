"""Id spaces: where each kind of vertex is numbered by itself, an id starts with its kind, as in `Person:7`."""

import re
from collections.abc import Sequence
from typing import Generic, TypeVar

import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.input.collector import prefixed
from motifbase.formats.input.source import Origin
from motifbase.formats.readers.tables.columns import names as naming
from motifbase.formats.readers.tables.columns import pairs
from motifbase.formats.readers.tables.columns.roles import Roles
from motifbase.model.messages import hinted

_Table = TypeVar("_Table", bound=Origin)

_SHARD = re.compile(r"(?i)(^|[-_. ])(part[-_]?\d.*|\d+_\d+|headers?|data|\d+)$|^headers?[-_. ]")
# LDBC keeps these in one table each.
_WIDER_KINDS = {
    "city": "place",
    "country": "place",
    "continent": "place",
    "company": "organisation",
    "university": "organisation",
}


class Spaces(Generic[_Table]):
    """Those of one table's ids, and the label that its file's name gives to all its rows."""

    def __init__(self, source: _Table, names: list[str], roles: Roles) -> None:
        self.source, self.roles = source, roles
        self.keys = [names[key] for key in roles.keys]
        self.names = [
            naming.heading(key).space or space
            for key, space in zip(self.keys, pairs.ldbc_spaces(self.keys), strict=True)
        ]
        # What the roles' space columns hold
        self.listed: set[str] = set()
        self.label: str | None = None
        self.is_qualified = False
        if roles.lists_edges:
            self._read_file_name()
        if source.options.id_spaces and roles.lists_edges and not all(self.names) and not roles.space_columns:
            kinds = [pairs.kind_of(key) if source.detected.get("header", True) else "" for key in self.keys]
            self.names = kinds if all(kinds) and kinds[0] != kinds[1] else ["left", "right"]

    @property
    def prefixes(self) -> list[str]:
        return [f"{name}:" if name and self.is_qualified else "" for name in self.names]

    def ids(self, cells: list[pa.Array], listed: list[pa.Array]) -> list[pa.Array]:
        if listed and self.is_qualified:
            return [pc.binary_join_element_wise(*parts, ":") for parts in zip(listed, cells, strict=True)]
        return [prefixed(ids, prefix) for ids, prefix in zip(cells, self.prefixes, strict=True)]

    def labels(self, count: int) -> pa.Array | None:
        option = self.source.options.edge_label if self.roles.lists_edges else self.source.options.vertex_label
        return pa.repeat(self.label, count) if self.label and option is None and not self.source.label else None

    def _read_file_name(self) -> None:
        """LDBC's are like `person_likes_post`. AGE has a file for each label."""
        table = table_name(self.source)
        if kinds := ldbc_kinds(self.source, self.keys):
            self.label = table.split("_")[1]
            self.names = [name or kind for name, kind in zip(self.names, kinds, strict=True)]
        elif (
            self.roles.space_columns
            and not self.source.is_alone
            and _key(table) not in ("", "edge", "link", "relationship")
        ):
            self.label = table


def table_name(source: Origin) -> str:
    """The file's name without its ending and the number of its part, or else its folder's."""
    stem = source.path.stem if source.upload.archive != "xlsx" else source.path.name
    return _SHARD.sub("", _SHARD.sub("", stem)) or source.path.parent.name


def ldbc_kinds(source: Origin, ends: list[str]) -> list[str] | None:
    """The kinds that both the file's name and the names of its ends give."""
    parts = table_name(source).split("_")
    if len(parts) != 3 or not all(parts):
        return None
    said = [naming.heading(end).space or end for end in ends]
    patterns = [rf"(parent)?{re.escape(naming.plain(kind))}\d?(id1?)?" for kind in parts[::2]]
    fit = all(re.fullmatch(pattern, naming.plain(end)) for pattern, end in zip(patterns, said, strict=True))
    return (
        parts[::2] if fit and all(re.fullmatch(r"[A-Z][^\W_]*(Id|\.id(\.1)?)|.*:.*\)", end) for end in ends) else None
    )


def settle_spaces(tables: Sequence[Spaces]) -> None:
    """Gives vertex tables the spaces that they are named after, and decides whether ids need them."""
    known = {_key(name): name for table in tables for name in sorted({*table.names, *table.listed}) if name}
    for table in tables if known else ():
        if not table.roles.lists_edges:
            _name_vertices(table, known)
    of_vertices = {_key(table.names[0]): table.names[0] for table in tables if not table.roles.lists_edges}
    for table in tables:
        wider = [None if _key(name) in of_vertices else _WIDER_KINDS.get(name.lower()) for name in table.names]
        table.names = [of_vertices.get(key or "", name) for key, name in zip(wider, table.names, strict=True)]
    several = len({name for table in tables for name in {*table.names, *table.listed} if name}) > 1
    for table in tables if several and tables[0].source.options.id_spaces is not False else ():
        table.is_qualified = True
        table.source.part.unlike_ends = None
        table.source.detected["id_spaces"] = sorted({*table.names, *table.listed} - {""})
        if example := max([*table.names, *table.listed]):
            table.source.note(
                hinted("Ids start with their id space, as in `{}:7`; {id_spaces=false} leaves it out.", example)
            )


def _name_vertices(table: Spaces, known: dict[str, str]) -> None:
    name = table_name(table.source)
    if not table.names[0] and not naming.heading(table.keys[0]).kind:
        is_shard = re.search(r"_\d+_\d+$|^part-\d", table.source.path.stem) is not None
        table.names = [known.get(_key(name)) or known.get(_key(pairs.kind_of(table.keys[0]))) or name * is_shard]
    if table.names[0] and _key(name) == _key(table.names[0]):
        table.label = table.names[0]


def _key(name: str) -> str:
    """The same for `City` and `cities`."""
    return re.sub(r"y$", "ie", naming.singular(naming.plain(name)))
