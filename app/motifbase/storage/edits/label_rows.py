"""Keeps a graph's table of labels true through an edit."""

import json
from collections import Counter
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pyarrow as pa

from motifbase.formats.label_columns import are_lists
from motifbase.model.arrays import NO_LABEL, Int32s
from motifbase.model.labels import LabelSet, label_set, members_of
from motifbase.storage.graphs.repository import Repository
from motifbase.storage.graphs.statistics import LISTED_LABELS, listed_labels

CODE_SQL = f"coalesce(label, {NO_LABEL})"
_ADD = (
    "INSERT INTO {{labels}} (code, vertex_count, edge_count, {column}) "
    "SELECT (SELECT coalesce(max(code), -1) FROM {{labels}}) + position, 0, 0, value::{type} "
    "FROM unnest(%b::text[]) WITH ORDINALITY given (value, position) RETURNING {column}, code"
)


class Recount(NamedTuple):
    kind: str
    # By version and code
    gains: Counter[tuple[int, int]]
    # Code, name and final count of all that may be listed in some version, once the statement has run
    rows: list[tuple[Any, ...]]

    def statistics(self, version: int) -> dict[str, Any]:
        """Empty if no count has changed."""
        counts = {code: count for code, _, count in self.rows}
        for (later, code), gain in self.gains.items():
            if later > version:
                counts[code] -= gain
        ranked = sorted((-counts[code], code, name) for code, name, _ in self.rows if counts[code])
        return listed_labels(self.kind, [(name, -count) for count, _, name in ranked]) if self.gains else {}


class LabelRows:
    def __init__(self, graph: Repository) -> None:
        self._graph = graph

    def codes(self, labels: pa.Array | None, count: int, unknown: int | None = None) -> Int32s:
        """Of a batch's column. Labels that the graph lacks are added, unless they are to have the code `unknown`."""
        if labels is None or labels.null_count == count:
            return np.full(count, NO_LABEL, np.int32)
        if are_lists(labels):
            return self.codes_of([label_set(each or ()) for each in labels.to_pylist()])
        coded = labels.cast(pa.large_string()).fill_null("").dictionary_encode()
        names = coded.dictionary.to_pylist()
        if unknown is None:
            return self.codes_of(names)[coded.indices.to_numpy()]
        known = self._graph.label_codes(names) | {"": NO_LABEL}
        return np.array([known.get(name, unknown) for name in names], np.int32)[coded.indices.to_numpy()]

    def codes_of(self, labels: Sequence[LabelSet | None]) -> Int32s:
        """Labels and sets that are new to the graph get the next codes."""
        distinct = [each for each in dict.fromkeys(labels) if each]
        codes: dict[LabelSet, int] = {}
        codes.update(self._of_names(list(dict.fromkeys(name for each in distinct for name in members_of(each)))))
        if sets := [each for each in distinct if isinstance(each, tuple)]:
            codes.update(self._of_sets(sets))
        return np.array([codes[each] if each else NO_LABEL for each in labels], np.int32)

    def recount(self, kind: Literal["vertex", "edge"], labels: Int32s, signs: Int32s, versions: Int32s) -> Recount:
        """Vertices or edges with these codes came, or with a sign of -1 went. A set counts for each member."""
        gains, totals = Counter[tuple[int, int]](), Counter[int]()
        if not (counted := (labels != NO_LABEL) & (signs != 0)).any():
            return Recount(kind, gains, [])
        keys, places = np.unique(versions[counted].astype(np.int64) << 32 | labels[counted], return_inverse=True)
        members = self._members(np.unique(labels[counted])) if kind == "vertex" else {}
        for key, gain in zip(keys.tolist(), np.bincount(places, signs[counted]).astype(int).tolist(), strict=True):
            version, label = divmod(key, 1 << 32)
            for code in members.get(label, [label]):
                gains[version, code] += gain
                totals[code] += gain
        self._graph.queue(
            f"UPDATE {{labels}} stored SET {kind}_count = {kind}_count + gain "
            "FROM unnest(%s::int4[], %s::int8[]) given (code, gain) WHERE stored.code = given.code",
            np.array(list(totals)),
            np.array(list(totals.values())),
        )
        # Labels that later versions have changed may have been listed, or may have pushed as many others off the list.
        later = np.array(list({code for version, code in gains if version}), np.int32)
        select = f"SELECT code, name, {kind}_count FROM {{labels}}"
        commonest = f"{select} WHERE {kind}_count > 0 ORDER BY 3 DESC, code LIMIT %s::int8"
        statement = f"({commonest}) UNION {select} WHERE code = ANY(%s::int4[])"
        return Recount(kind, gains, self._graph.queue(statement, LISTED_LABELS + 1 + len(later), later))

    def _members(self, codes: Int32s) -> dict[int, list[int]]:
        sets = self._graph.run(
            "SELECT code, members FROM {labels} WHERE code = ANY(%s::int4[]) AND members IS NOT NULL", codes
        )
        code_of = self._graph.label_codes([name for _, members in sets for name in members])
        return {code: [code_of[name] for name in members] for code, members in sets}

    def _of_names(self, names: list[str]) -> list[tuple[str, int]]:
        known = self._graph.label_codes(names)
        new = [name for name in names if name not in known]
        return [*known.items(), *(self._graph.run(_ADD.format(column="name", type="text"), new) if new else ())]

    def _of_sets(self, sets: list[tuple[str, ...]]) -> list[tuple[tuple[str, ...], int]]:
        rows = self._graph.run(
            "SELECT members, code FROM {labels} WHERE members = ANY(%b::text[]::jsonb[])", list(map(json.dumps, sets))
        )
        known = {tuple(members) for members, _ in rows}
        if new := [json.dumps(each) for each in sets if each not in known]:
            rows += self._graph.run(_ADD.format(column="members", type="jsonb"), new)
        return [(tuple(members), code) for members, code in rows]
