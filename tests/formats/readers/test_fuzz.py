"""Mangled files are read or refused; nothing else may come out. FUZZ_ROUNDS makes the run longer."""

import gzip
import io
import json
import os
import struct
import zipfile
from contextlib import suppress

import pytest

from motifbase.formats.reading import _READERS
from motifbase.model.errors import MotifbaseError
from motifbase.model.limits import Limits
from tests.formats.packing import tarred, workbook, zipped
from tests.formats.reader import read
from tests.formats.samples import COLLECTIONS, CSV, SAMPLES
from tests.formats.writers.test_writing import EDGES, VERTICES, export
from tests.strategies import seeded_random

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "100"))
LIMITS = Limits(max_declared_vertices=2000, max_decompressed_bytes=1 << 20)
PIECES = [bytes([byte]) for byte in b"\0\t\n\r \"'#%&(),-.019:;<=>[\\]{|}~\x80\xff"]
PIECES += [
    text.encode() for text in ("²", "٣", "\xa0", "\ufeff", "\\u0000", "\\ud800", "&#0;", "1e999", "9" * 30, '""')
]
OPTIONS = [{}, {}, {"on_error": "skip"}, {"on_error": "skip", "directed": True}, {"vertex_id": "label"}]
OPTIONS += [{"header": True}, {"decimal": ","}, {"encoding": "utf-16"}, {"edge_label": "weight"}, {"source": "2"}]
OPTIONS += [{"id_spaces": True}, {"collection": True}]
SEEDS = [(name, text.encode()) for name, text in SAMPLES] + [
    ("grf", struct.pack("<7H", 3, 2, 1, 2, 0, 1, 0)),
    ("edgelist", gzip.compress(CSV.encode(), mtime=0)),
    ("edgelist", zipped({"edges.csv": CSV, "nodes.csv": "id,n\nNA,1\n", "README": "Hello."})),
    ("edgelist", tarred({"g/edges.csv": CSV})[:2100]),
    ("xlsx", workbook(Links=[["from", "to"], ["a", 1]])),
    ("graphml", export("graphml", VERTICES, [("a", "a", None, {"j": [1, None]})])),
    ("parquet", export("parquet", VERTICES, EDGES)),
]


def mangled(data, rng):
    for _ in range(rng.randint(1, 4)):
        start, other = rng.randint(0, len(data)), rng.randint(0, len(data))
        piece = rng.choice([b"", rng.choice(PIECES), rng.choice(PIECES), data[other : other + rng.randint(1, 30)]])
        data = data[:start] + piece + data[start + rng.choice([0, 1, len(piece), len(piece), 4, 20]) :]
    return data if rng.random() < 0.9 else data[: rng.randint(0, len(data))]


@pytest.mark.parametrize("number", range(len(SEEDS)), ids=[name for name, _ in SEEDS])
def test_only_refusals_come_out(number):
    (name, seed), rng = SEEDS[number], seeded_random(number)
    for _ in range(ROUNDS):
        file = rng.choice([None, None, "vertices"]), None, mangled(seed, rng)
        options = {"format": rng.choice([name, name, None, None, rng.choice(list(_READERS))]), **rng.choice(OPTIONS)}
        try:
            with suppress(MotifbaseError):
                text = json.dumps(read(file, limits=LIMITS, **options).graph, ensure_ascii=False, allow_nan=False)
                assert b"\\u0000" not in text.encode().replace(b"\\\\", b"")
        except Exception as error:
            error.add_note(f"for {file} with {options}")
            raise


@pytest.mark.parametrize("name", COLLECTIONS)
def test_only_refusals_come_out_of_a_collection(name):
    rng = seeded_random(name)
    for _ in range(ROUNDS):
        files = [(None, file, text.encode()) for file, text in COLLECTIONS[name].items()]
        _, file, data = files.pop(rng.randrange(len(files)))
        files.append((None, file, mangled(data, rng)))
        try:
            with suppress(MotifbaseError):
                found = read(*files, limits=LIMITS, collection=True, on_error=rng.choice(["fail", "skip"]))
                text = json.dumps([found.graph, found.members], ensure_ascii=False, allow_nan=False)
                assert b"\\u0000" not in text.encode().replace(b"\\\\", b"")
        except Exception as error:
            error.add_note(f"for {files}")
            raise


def test_only_refusals_come_out_of_a_workbook():
    """A mangled zip fails its checksum, so this mangles what is in it."""
    rng, book = seeded_random(1), zipfile.ZipFile(io.BytesIO(workbook(Links=[["from", "to"], ["a", 1.5], ["b", True]])))
    parts = {name: book.read(name) for name in book.namelist() if "theme" not in name}
    for _ in range(ROUNDS // 2):
        name = rng.choice(["xl/worksheets/sheet1.xml", rng.choice(list(parts))])
        with suppress(MotifbaseError):
            assert read(zipped(parts | {name: mangled(parts[name], rng)}), limits=LIMITS).report.format == "xlsx"
