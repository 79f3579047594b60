"""A stored graph's ids, aliases, labels and property names, a slice at a time, so that a reader can stop."""

from collections.abc import Hashable, Iterator, Sequence
from functools import lru_cache

import pyarrow as pa

from motifbase.formats.values import to_json
from motifbase.model.importing import ALIASES
from motifbase.model.queries.statement import NameKind, Use
from motifbase.model.value_sorts import OTHER, TIME_BEGINNINGS
from motifbase.storage.graphs.scanning import scan
from motifbase.storage.postgres.conditions import Parameters, one_of_sql
from motifbase.storage.postgres.connections import Connection
from motifbase.storage.postgres.database import Snapshot
from motifbase.storage.postgres.packing import fetch, packed_texts, unpack_texts
from motifbase.storage.postgres.partitions import Partitions
from motifbase.storage.postgres.tables import SCHEMA

# Names of properties repeat from row to row and are slow to list, so only so many slices are read for them.
_SAMPLED_SLICES = 4
_ALIASES = f"(properties -> '{ALIASES}')"


def stored_names(snapshot: Snapshot, kind: NameKind, most_slices: int | None = _SAMPLED_SLICES) -> Iterator[pa.Array]:
    owner, what = kind.split()
    part = "vertices" if owner == "vertex" else "edges"
    if what == "property":
        pairs = "unnest(array_agg(properties)) objects, jsonb_each(objects)"
        keys = f"ARRAY(SELECT DISTINCT key FROM {pairs} WHERE value <> 'null' ORDER BY 1)"
        found = scan(snapshot, part, keys, most=most_slices)
        return (pa.array(names, pa.large_string()) for (names,) in found)
    if what == "label":
        found = scan(snapshot, "labels", f"{packed_texts('name')} FILTER (WHERE {owner}_count > 0)")
    else:
        found = scan(snapshot, part, packed_texts("id"))
    return (unpack_texts(packed) for (packed,) in found)


def properties_met(snapshot: Snapshot, kind: NameKind, names: Sequence[str]) -> Iterator[list[str]]:
    """For each slice, those of the names that have a value in it. First come those that earlier calls have met."""
    known = _properties_known(snapshot.info.key, snapshot.info.version, snapshot.info.updated_at, kind)
    yield [name for name in names if name in known]
    parameters = Parameters()
    tests = [f"bool_or(properties -> {parameters.add(name, 'text')} <> 'null')" for name in names]
    part = "vertices" if kind == "vertex property" else "edges"
    for (flags,) in scan(snapshot, part, f"ARRAY[{', '.join(tests)}]", values=parameters.values, sample=True):
        known.update(met := [name for name, is_met in zip(names, flags, strict=True) if is_met])
        yield met


@lru_cache(64)
def _properties_known(*version_and_kind: Hashable) -> set[str]:
    """A query without results would otherwise search for its properties on every run."""
    return set()


def sorts_met(snapshot: Snapshot, use: Use, codes: Sequence[int] | None) -> Iterator[set[str]]:
    """For each slice, the sorts of the property's values in its rows with one of those label codes."""
    parameters = Parameters()
    name = parameters.add(use.name, "text")
    kind = f"jsonb_typeof(properties -> {name})"
    tests = {"number": f"{kind} = 'number'", "text": f"{kind} = 'string'", "boolean": f"{kind} = 'boolean'"}
    tests[OTHER] = f"{kind} IN ('array', 'object')"
    if use.against in TIME_BEGINNINGS:
        beginning = parameters.add(TIME_BEGINNINGS[use.against], "text")
        tests[use.against] = f"{tests['text']} AND properties ->> {name} ~ {beginning}"
    labelled = "true" if codes is None else one_of_sql("label", codes, parameters)
    flags = ", ".join(f"bool_or({test}) FILTER (WHERE {labelled})" for test in tests.values())
    part = "vertices" if use.kind == "vertex property" else "edges"
    for (met,) in scan(snapshot, part, f"ARRAY[{flags}]", values=parameters.values, sample=True):
        yield {sort for sort, is_met in zip(tests, met, strict=True) if is_met}


def index_aliases(connection: Connection, partitions: Partitions) -> None:
    """The index holds hashes, so a name may be of any length."""
    index = f"CREATE INDEX IF NOT EXISTS aliases_{partitions.key} ON {{vertices}} USING gin ({_ALIASES} jsonb_path_ops)"
    connection.execute(partitions.statement(f"{index} WHERE {_ALIASES} IS NOT NULL"))


def has_aliases(snapshot: Snapshot) -> bool:
    """Whether an import or an append has brought any."""
    return fetch(snapshot, f"SELECT to_regclass('{SCHEMA}.aliases_{snapshot.info.key}') IS NOT NULL", prepare=False)[0][
        0
    ]


def vertices_called(snapshot: Snapshot, aliases: Sequence[str]) -> dict[str, str]:
    """For each of the aliases that some vertex has, that vertex's id. Only quick if the graph `has_aliases`."""
    parameters = Parameters()
    asked = parameters.add(to_json([alias for alias in aliases if "\0" not in alias]), "jsonb")
    table = snapshot.vertices.as_string()
    owner = f"SELECT min(id) FROM {table} WHERE {_ALIASES} IS NOT NULL AND {_ALIASES} @> jsonb_build_array(alias)"
    statement = f"SELECT alias, ({owner}) FROM jsonb_array_elements_text({asked}) alias"
    return {alias: id for alias, id in fetch(snapshot, statement, parameters.values, prepare=False) if id is not None}


def stored_aliases(snapshot: Snapshot) -> Iterator[pa.Array]:
    texts = """jsonb_path_query(lists, 'strict $[*] ? (@.type() == "string")', silent => true) alias"""
    listed = f"(SELECT {packed_texts('alias #>> array[]::text[]')} FROM unnest(array_agg({_ALIASES})) lists, {texts})"
    return (unpack_texts(packed) for (packed,) in scan(snapshot, "vertices", listed))
