"""Motifbase's own JSON, one vertex or edge a line."""

from collections.abc import Iterator

from motifbase.formats.json_columns import json_strings
from motifbase.formats.label_columns import first_labels
from motifbase.formats.values import to_json
from motifbase.formats.writers.columns import Batches, concatenated, joined, json_label_sets
from motifbase.model.graph import GraphInfo


def write(info: GraphInfo, vertices: Batches, edges: Batches) -> Iterator[bytes]:
    yield f'{{"directed": {to_json(info.directed)}, "multigraph": {to_json(info.multigraph)},\n"vertices": ['.encode()
    yield from _items(vertices, ("id",))
    yield b'\n],\n"edges": ['
    yield from _items(edges, ("source", "target"))
    yield b"\n]}\n"


def _items(batches: Batches, keys: tuple[str, ...]) -> Iterator[bytes]:
    openings = [f',\n{{"{keys[0]}": ', *(f', "{key}": ' for key in keys[1:])]
    for position, (*ids, labels, properties) in enumerate(batches()):
        parts = [
            part for opening, column in zip(openings, ids, strict=True) for part in (opening, json_strings(column))
        ]
        text = concatenated(
            *parts,
            joined(', "label": ', json_strings(first_labels(labels))),
            joined(', "labels": ', json_label_sets(labels)),
            joined(', "properties": ', properties),
            "}",
        )
        yield text if position else text[1:]
