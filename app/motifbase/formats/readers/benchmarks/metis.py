"""METIS: `vertices edges [fmt [ncon]]`, then a line for each vertex with its weights and neighbours, counted from 1."""

import re
from array import array
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from motifbase.formats.cells.columns import with_settled_columns
from motifbase.formats.input.collector import NUMBERED_BATCH_ROWS, Collector, number_ids, numbered_vertices
from motifbase.formats.input.counts import check_complete, declared_vertices, vertex_numbers
from motifbase.formats.input.source import Source, shown
from motifbase.formats.json_columns import json_objects
from motifbase.formats.values import parse_number, to_json
from motifbase.model.graph import Properties
from motifbase.model.importing import Batch, EdgeBatch

_HEADER = re.compile(r"(\S+)\s+([0-9]{1,18})(?:\s+([01]{1,3})(?:\s+([0-9]{1,4}))?)?")


@with_settled_columns
def read(source: Source) -> Iterator[Batch]:
    lines = source.lines(("%",), blanks=True)
    first, text = next((numbered for numbered in lines if numbered[1]), (1, ""))
    if not (header := _HEADER.fullmatch(text)):
        raise source.error(f"Expected the numbers of vertices and edges, but found {shown(text)}.", first)
    source.directed = False
    vertices, collector = range(1, declared_vertices(source, header[1], first) + 1), Collector(source)
    has_size, has_weights, has_edge_weights = map(int, (header[3] or "").zfill(3))
    start = has_size + has_weights * max(1, int(header[4] or 1))
    degrees, neighbors, weights = array("q"), array("q"), list[str]()
    for line, text in lines:
        if len(degrees) == len(vertices):
            if text:
                raise source.error(
                    f"More follows the {len(vertices):,} declared vertices. Import one graph a file.", line
                )
            continue
        words = text.split()
        numbers = [parse_number(word) for word in words[:start] + words[start + 1 :: 2] * has_edge_weights]
        if len(words) < start or None in numbers or (has_edge_weights and (len(words) - start) % 2):
            source.reject(f"{shown(text)} does not have the weights that the first line declares.", line)
            words, numbers = [], []
        listed = vertex_numbers(source, words[start :: 1 + has_edge_weights], vertices, line) or []
        degrees.append(len(listed))
        neighbors.extend(listed)
        weights += map(to_json, numbers[start:] if listed else ())
        collector.labelled_vertex(str(len(degrees)), None, _properties(numbers[:start], has_size), line)
        yield from collector.when_full()
    sources, targets = np.repeat(np.arange(1, len(degrees) + 1), degrees), np.asarray(neighbors)
    # Editors remove the blank lines of the last vertices, which then have no neighbours.
    is_cut_short = start or targets.max(initial=0) > len(degrees)
    check_complete(source, len(vertices), len(degrees) if is_cut_short else len(vertices), "vertices", first)
    yield from collector.finish()
    yield from numbered_vertices(vertices[len(degrees) :])
    size = len(vertices) + 1
    is_second = (sources > targets) & np.isin(targets * size + sources, sources * size + targets)
    if not source.report.skipped_count:
        check_complete(source, int(header[2]), len(sources) - int(is_second.sum()), "edges", first)
    kept = np.arange(len(sources)) if source.options.directed else np.flatnonzero(~is_second)
    texts = pa.array(weights, pa.string())
    for at in range(0, len(kept), NUMBERED_BATCH_ROWS):
        rows = kept[at : at + NUMBERED_BATCH_ROWS]
        properties = json_objects({"weight": texts.take(rows)}) if weights else None
        yield EdgeBatch(number_ids(sources[rows]), number_ids(targets[rows]), None, properties)


def _properties(numbers: list[int | float | None], has_size: int) -> Properties:
    properties: Properties = {"size": numbers[0]} if has_size and numbers else {}
    if weights := numbers[has_size:]:
        properties["weight"] = weights if len(weights) > 1 else weights[0]
    return properties
