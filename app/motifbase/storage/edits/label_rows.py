"""Keeps a graph's table of labels true through an edit."""

import json
from collections.abc import Sequence
from typing import Literal

import numpy as np

from motifbase.model.arrays import NO_LABEL, Int32s
from motifbase.model.labels import LabelSet, members_of
from motifbase.storage.graphs.repository import Repository

_ADD = (
    "INSERT INTO {{labels}} (code, vertex_count, edge_count, {column}) "
    "SELECT (SELECT coalesce(max(code), -1) FROM {{labels}}) + position, 0, 0, value::{type} "
    "FROM unnest(%b::text[]) WITH ORDINALITY given (value, position) RETURNING {column}, code"
)


class LabelRows:
    def __init__(self, graph: Repository) -> None:
        self._graph = graph
        # Whose counts have changed: "vertex", "edge"
        self.recounted: set[str] = set()

    def codes(self, labels: Sequence[LabelSet | None]) -> Int32s:
        """Labels and sets that are new to the graph get the next codes."""
        distinct = [each for each in dict.fromkeys(labels) if each]
        codes: dict[LabelSet, int] = {}
        codes.update(self._of_names(list(dict.fromkeys(name for each in distinct for name in members_of(each)))))
        if sets := [each for each in distinct if isinstance(each, tuple)]:
            codes.update(self._of_sets(sets))
        return np.array([codes[each] if each else NO_LABEL for each in labels], np.int32)

    def count(self, kind: Literal["vertex", "edge"], labels: Int32s, sign: int) -> None:
        """Vertices or edges with these codes came, or with a sign of -1 went. A set counts for each member."""
        if not len(labels := labels[labels != NO_LABEL]):
            return
        self.recounted.add(kind)
        codes, counts = np.unique(labels, return_counts=True)
        changes = dict(zip(codes.tolist(), (sign * counts).tolist(), strict=True))
        if kind == "vertex":
            sets = self._graph.run(
                "SELECT code, members FROM {labels} WHERE code = ANY(%s::int4[]) AND members IS NOT NULL", codes
            )
            code_of = self._graph.label_codes([name for _, members in sets for name in members])
            for code, members in sets:
                change = changes.pop(code)
                changes |= {code_of[name]: changes.get(code_of[name], 0) + change for name in members}
        self._graph.queue(
            f"UPDATE {{labels}} stored SET {kind}_count = {kind}_count + change "
            "FROM unnest(%s::int4[], %s::int8[]) given (code, change) WHERE stored.code = given.code",
            np.array(list(changes)),
            np.array(list(changes.values())),
        )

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
