"""Reads bytes as an import would, into plain values."""

import json
import tempfile
from pathlib import Path
from typing import NamedTuple

import pytest

from motifbase.formats.reading import read_graph
from motifbase.model.allowance import Allowance
from motifbase.model.errors import InvalidInput
from motifbase.model.importing import ImportOptions, ImportReport, MemberBatch, Upload, VertexBatch
from motifbase.model.labels import label_set
from motifbase.model.limits import Limits
from motifbase.model.member_ids import split_id


class Read(NamedTuple):
    vertices: dict  # id: (label, properties)
    edges: list  # (source, target, label, properties), not merged
    report: ImportReport
    members: dict  # name: properties

    @property
    def pairs(self):
        return [edge[:2] for edge in self.edges]

    @property
    def graph(self):
        return self.vertices, self.edges, self.report.directed, bool(self.report.multigraph)

    def column(self, name):
        return [edge[3].get(name) for edge in self.edges]


def read(*files, limits=None, **options):
    """Each file is text, bytes, or (part, file name, text or bytes)."""
    report, vertices, edges, members = ImportReport(), {}, [], {}
    with tempfile.TemporaryDirectory() as folder:
        uploads = []
        for number, file in enumerate(files):
            part, name, data = file if isinstance(file, tuple) else (None, None, file)
            path = Path(folder, str(number))
            path.write_bytes(data.encode() if isinstance(data, str) else data)
            uploads.append(Upload(path, part, name))
        for batch in read_graph(uploads, ImportOptions(**options), limits or Limits(), report, Allowance()):
            columns = [[None] * len(batch[0]) if column is None else column.to_pylist() for column in batch]
            if isinstance(batch, MemberBatch):
                assert members.keys().isdisjoint(columns[0])
                members |= {name: json.loads(text or "{}") for name, text in zip(*columns, strict=True)}
                continue
            for *ids, label, properties in zip(*columns, strict=True):
                assert all(id and "\0" not in id for id in ids) and label != ""
                data = (
                    label_set(label) if isinstance(label, list) else label,
                    json.loads(properties or "{}", parse_constant=pytest.fail),
                )
                if isinstance(batch, VertexBatch):
                    first = vertices.setdefault(ids[0], data)
                    vertices[ids[0]] = first[0] or data[0], first[1] | data[1] | first[1]
                else:
                    edges.append((*ids, *data))
    for edge in edges:
        for end in edge[:2]:
            vertices.setdefault(end, (None, {}))
    assert not report.collection or {split_id(id)[0] for id in vertices} <= members.keys()
    return Read(vertices, edges, report, members)


def refusal(*files, kind=InvalidInput, **options):
    with pytest.raises(kind) as caught:
        read(*files, **options)
    return caught.value


def pairs(text):
    """pairs("a-b b-c") is [("a", "b"), ("b", "c")]."""
    return [tuple(word.split("-")) for word in text.split()]
