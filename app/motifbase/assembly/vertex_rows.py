"""A vertex that is declared again gains the label and the properties that it lacks."""

import json
from collections.abc import Iterator
from contextlib import closing
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from motifbase.assembly.sorting import Sorted
from motifbase.assembly.spooling import CHUNK_ROWS
from motifbase.assembly.staging import Staging
from motifbase.formats.values import to_json
from motifbase.model.arrays import NO_LABEL, Int32s, Int64s
from motifbase.model.graph import Properties
from motifbase.model.labels import LabelSet


class Disagreement(NamedTuple):
    vertex: int
    # None for the label
    property: str | None
    first: Any
    later: Any


class VertexRows:
    """Takes over the staged rows. Where those of one vertex disagree, the first has its way."""

    def __init__(self, staging: Staging) -> None:
        self._staging = staging
        self.disagreement: Disagreement | None = None
        # For each row, its vertex
        self.declared: Int32s = staging.vertex_numbers.take()
        declarations = np.bincount(self.declared, minlength=len(staging.ids))
        self._is_repeated = declarations[self.declared] > 1
        self.merged_count = len(self.declared) - int(np.count_nonzero(declarations))
        # For each vertex. The codes of sets follow those of all single labels.
        self.labels = self._first_labels()
        self._joined = list(self._join_properties()) if self.merged_count else []

    def properties(self) -> Iterator[tuple[Int32s, pa.Array]]:
        """The vertices that have any, each once, with their JSON objects."""
        for rows, texts in self._staging.vertex_properties(~self._is_repeated):
            yield self.declared[rows], texts
        yield from self._joined

    def in_order(self, order: Int64s) -> Iterator[tuple[Int64s, pa.Array]]:
        """Every vertex as `order` lists them, with its JSON object or null."""

        def ranked() -> Iterator[pa.RecordBatch]:
            ranks, is_plain = np.empty(len(order), np.int32), np.ones(len(order), np.bool_)
            ranks[order] = np.arange(len(order))
            for vertices, texts in self.properties():
                is_plain[ranks[vertices]] = False
                yield pa.record_batch({"rank": ranks[vertices].astype(np.int64), "properties": texts})
            plain = np.flatnonzero(is_plain)
            yield pa.record_batch({"rank": plain, "properties": pa.nulls(len(plain), pa.large_string())})

        with closing(Sorted(ranked(), self._staging.workspace)) as by_rank:
            for batch in by_rank.batches():
                yield order[batch["rank"].to_numpy()], batch["properties"]

    def _first_labels(self) -> Int32s:
        codes = self._staging.vertex_labels.take()
        codes = np.where(codes < NO_LABEL, len(self._staging.labels) + NO_LABEL - 1 - codes, codes)
        labelled = np.flatnonzero(codes != NO_LABEL)
        numbers, firsts = np.unique(self.declared[labelled], return_index=True)
        labels = np.full(len(self._staging.ids), NO_LABEL, np.int32)
        labels[numbers] = codes[labelled[firsts]]
        for row in labelled[codes[labelled] != labels[self.declared[labelled]]][:1]:
            names, vertex = self.label_sets(), int(self.declared[row])
            self.disagreement = Disagreement(vertex, None, names[labels[vertex]], names[codes[row]])
        return labels

    def label_sets(self) -> list[LabelSet]:
        """By code."""
        return [*self._staging.labels.texts().to_pylist(), *self._staging.label_sets]

    def _join_properties(self) -> Iterator[tuple[Int32s, pa.Array]]:
        chunks = list(self._staging.vertex_properties(self._is_repeated))
        numbers = self.declared[np.concatenate([np.zeros(0, np.int64), *(rows for rows, _ in chunks)])]
        texts = pa.concat_arrays([pa.array([], pa.large_string()), *(texts for _, texts in chunks)])
        order = np.argsort(numbers, kind="stable")
        vertices, starts = np.unique(numbers[order], return_index=True)
        bounds = np.append(starts, len(order))
        for first in range(0, len(vertices), CHUNK_ROWS):
            some, cuts = vertices[first : first + CHUNK_ROWS], bounds[first : first + CHUNK_ROWS + 1]
            rows = texts.take(order[cuts[0] : cuts[-1]]).to_pylist()
            spans = zip(some.tolist(), pairwise((cuts - cuts[0]).tolist()), strict=True)
            yield some, pa.array([self._join(vertex, rows[i:j]) for vertex, (i, j) in spans], pa.large_string())

    def _join(self, vertex: int, texts: list[str]) -> str:
        if len(different := dict.fromkeys(texts)) == 1:
            return texts[0]
        joined: Properties = {}
        for text in different:
            for name, value in json.loads(text).items():
                if (first := joined.get(name)) is None:
                    joined[name] = value
                elif value is not None and (first != value or isinstance(first, bool) != isinstance(value, bool)):
                    self.disagreement = self.disagreement or Disagreement(vertex, name, first, value)
        return to_json(joined)
