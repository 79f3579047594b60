"""Reads what has changed since an earlier version: the keys from the log, and their rows from a snapshot."""

import json
from collections.abc import Collection
from typing import Any

import numpy as np

from motifbase.assembly.columns.builder import parsed
from motifbase.assembly.edge_ends import unpack
from motifbase.graph.memory_host import MemoryHost
from motifbase.model.arrays import NO_LABEL, Int32s
from motifbase.model.graph import Properties
from motifbase.model.hosts.delta import Delta
from motifbase.storage.graphs.members import read_members
from motifbase.storage.packed.pieces import MOST_NAMES
from motifbase.storage.postgres.conditions import Parameters
from motifbase.storage.postgres.database import Snapshot
from motifbase.storage.postgres.packing import array_sql, fetch, unpack_ints, unpack_keys

# A key's rows cost about as much as loading this many vertices and edges. So few keys are always worth it.
_LOADED_PER_KEY, _FEW_KEYS = 128, 1024
_CODE = f"coalesce(label, {NO_LABEL})"


def read_delta(snapshot: Snapshot, copy: MemoryHost) -> Delta | None:
    """From the copy's version to the snapshot's, in two round trips. None if the graph had better be loaded again."""
    info, earlier = snapshot.info, copy.info
    if info.key != earlier.key or info.version < earlier.version:
        return None
    [(versions, vertices, pairs, follows)] = fetch(
        snapshot,
        "SELECT count(*), string_agg(vertices, ''), string_agg(pairs, ''), "
        "min(follows) FILTER (WHERE version = $2 + 1) FROM motifbase.changes WHERE graph_key = $1 AND version > $2",
        [info.key, earlier.version],
    )
    numbers, (sources, targets) = np.unique(unpack_ints(vertices)), unpack(np.unique(unpack_keys(pairs)))
    too_many = len(numbers) + len(sources) > _FEW_KEYS + (info.vertex_count + info.edge_count) // _LOADED_PER_KEY
    if versions != info.version - earlier.version or (versions and follows != earlier.updated_at) or too_many:
        return None

    labels, vertex_rows, edge_rows = _read_rows(snapshot, copy, numbers, sources, targets)
    by_number = {number: rest for number, *rest in vertex_rows}
    ids, codes, texts = _columns([by_number.get(number, (None, NO_LABEL, None)) for number in numbers.tolist()], 3)
    edge_pairs, ordinals, edge_codes, objects = _columns(edge_rows, 4)
    vertex_properties, edge_properties = parsed([text or "{}" for text in texts]), [each or {} for each in objects]
    elements = copy.elements
    for columns, added in (elements.vertex_columns, vertex_properties), (elements.edge_columns, edge_properties):
        if elements.has_all_properties and len(set(columns).union(*added)) > MOST_NAMES:
            return None
    return Delta(
        info=info,
        new_labels=[tuple(members) if members else name for _, name, members in labels],
        numbers=numbers,
        ids=ids,
        vertex_labels=np.array(codes, np.int32),
        vertex_properties=vertex_properties,
        pairs=(sources, targets),
        edge_pairs=np.array(edge_pairs, np.int32),
        edge_ordinals=np.array(ordinals, np.int32),
        edge_labels=np.array(edge_codes, np.int32),
        edge_properties=edge_properties,
        new_members=read_members(snapshot, earlier.number_bound) if info.number_bound > earlier.number_bound else None,
        vertex_properties_are_plain=all(map(_is_plain, vertex_properties, texts)),
    )


def _is_plain(properties: Properties, text: str | None) -> bool:
    return not text or (None not in properties.values() and json.dumps(properties, ensure_ascii=False) == text)


def _read_rows(snapshot: Snapshot, copy: MemoryHost, numbers: Int32s, sources: Int32s, targets: Int32s) -> list[Any]:
    parameters, elements = Parameters(), copy.elements

    def chosen(names: Collection[str]) -> str:
        if elements.has_all_properties:
            return "properties"
        among = f"key = ANY({parameters.add(tuple(names), 'text[]')})" if names else None
        return f"(SELECT jsonb_object_agg(key, value) FROM jsonb_each(properties) WHERE {among})" if among else "NULL"

    def rows(kind: int, columns: str, source: str) -> str:
        """Each by itself, since together they may be more than one value holds."""
        return f"SELECT {kind}, json_build_array({columns})::text FROM {source}"

    new_codes = f"code >= (SELECT {parameters.add(str(len(elements.labels)), 'int4')})"
    selects = (
        rows(0, "code, name, members", f"{snapshot.labels.as_string()} WHERE {new_codes}"),
        rows(
            1,
            f"number, id, {_CODE}, {chosen(elements.vertex_columns)}::text",
            f"{snapshot.vertices.as_string()} WHERE number = ANY({array_sql(numbers, parameters)})",
        ),
        rows(
            2,
            f"position - 1, ordinal, {_CODE}, {chosen(elements.edge_columns)}",
            f"unnest({array_sql(sources, parameters)}, {array_sql(targets, parameters)}) WITH ORDINALITY "
            f"asked (source, target, position) JOIN {snapshot.edges.as_string()} USING (source, target)",
        ),
    )
    found = fetch(snapshot, " UNION ALL ".join(selects), parameters.values)
    # The first one or two columns tell any two rows of a kind apart.
    return [sorted(parsed([text for kind, text in found if kind == wanted])) for wanted in range(len(selects))]


def _columns(rows: list[Any], width: int) -> list[tuple[Any, ...]]:
    return list(zip(*rows, strict=True)) if rows else [()] * width
