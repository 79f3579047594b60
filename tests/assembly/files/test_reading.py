"""Every reader, on small files that expand, in the process that bounds it."""

import bz2
import io
import lzma
import re
import signal
import sys
import tarfile
import zipfile
import zlib
from contextlib import closing, suppress
from functools import cache
from itertools import cycle
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from motifbase.assembly.files import reading
from motifbase.assembly.files.columns import identity, packed, unpacked
from motifbase.formats.reading import _READERS
from motifbase.model import allowance
from motifbase.model.allowance import Allowance
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput, TimedOut, TooLarge, Unavailable
from motifbase.model.importing import EdgeBatch, ImportOptions, ImportReport, Upload
from motifbase.model.limits import GIB, MIB, Limits
from tests.formats import samples
from tests.formats.packing import workbook, zipped

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the memory is read from /proc")

# Of a reader, with its libraries. It may grow by the slack between two looks, on a busy machine.
CAP, SLACK = 130 * MIB, 250 * MIB
# So that no check of a format's own comes first
LIMITS = Limits(max_line_bytes=64 * GIB)
COMPRESSIONS = {
    "gzip": lambda data: zlib.compress(data, wbits=31),
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
}


@cache
def mebibyte(filler, compression):
    return COMPRESSIONS[compression](filler.encode() * (MIB // len(filler)))


def text(head, filler="x", compression="zstd", mebibytes=1000):
    start = head.encode() if isinstance(head, str) else head
    return {"file": COMPRESSIONS[compression](start) + mebibyte(filler, compression) * mebibytes}


def tar(head, filler="x", kind=tarfile.REGTYPE, mebibytes=1000):
    entry = tarfile.TarInfo("a.csv")
    entry.size, entry.type = len(head) + mebibytes * MIB, kind
    return text(entry.tobuf() + head.encode(), filler, mebibytes=mebibytes)


def book(head, filler="x", part="xl/worksheets/sheet1.xml"):
    plain = zipfile.ZipFile(io.BytesIO(workbook(Links=[["a", "b"]])))
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as written:
        for name in set(plain.namelist()) - {part}:
            written.writestr(name, plain.read(name))
        written.writestr(part, head + filler * (150 * MIB // len(filler)))
    return {"file": file.getvalue()}


def parquet(value, rows):
    """One value of a dictionary stands in every row."""
    sources, targets = (pa.DictionaryArray.from_arrays(np.zeros(rows, np.int32), pa.array([each])) for each in "ab")
    notes = pa.DictionaryArray.from_arrays(sources.indices, pa.array([value]))
    table = pa.table({"source": sources, "target": targets, "note": notes})
    with pq.ParquetWriter(file := io.BytesIO(), table.schema, compression="zstd", store_schema=False) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({"motifbase": "{}"})
    return {"file": file.getvalue()}


def export(table):
    vertices = pa.table({"id": ["a"]}, metadata={"motifbase": "{}"})
    pq.write_table(vertices, file := io.BytesIO())
    manifest = '{"directed": true, "multigraph": true, "collection": false}'
    files = {"motifbase-export.json": manifest, "vertices.parquet": file.getvalue(), "edges.parquet": table["file"]}
    return {"file": zipped(files)}


def dataset(edges):
    return {"D_graph_indicator.txt": b"1\n1\n", "D_A.txt": edges["file"]}


def wiki(rows, filler):
    pages = samples.WIKI.partition("(1,0,'A',0)")[0]
    return text(pages + rows, filler) | {"links": samples.dump("pagelinks", "pl_from pl_title", "").encode()}


# For each format: the start of a file, within a value that may go on, and where lines may follow that give no row
TEXTS = {
    "edgelist": ("a,b\nc,", "a,b\nb,c\n"),
    "json": ('{"vertices": ["', '{"vertices": ['),
    "graphml": ('<graphml><graph><node id="', "<graphml><graph></graph></graphml>"),
    "gexf": ("<gexf><!-- ", "<gexf><graph></graph></gexf>"),
    "gml": ('graph [ name "', "graph ["),
    "dot": ("graph { /* ", "graph {"),
    "pajek": ("*Vertices 1\n1 ", "*Vertices 1\n"),
    "adjlist": ("a b c\nb ", "a b c\nb c\n"),
    "sif": ("a pp ", "a pp b\n"),
    "matrix": ("0,1\n1,", "0,1\n1,0\n"),
    "mtx": (samples.MTX, samples.MTX),
    "dimacs": ("p edge 2 1\nc ", "p edge 2 1\n"),
    "graph6": (":A", "A_\n"),
    "lad": ("1\n", "1\n0\n"),
    "grf": ("1\n0 ", "1\n"),
    "tve": ("t 1 0\nv 0 ", "t 1 0\n"),
    "metis": ("1 0\n", "1 0\n"),
    "ntriples": ('<a> <b> "', "<a> <b> <c> .\n"),
    "molfile": (samples.MOLFILE, samples.MOLFILE),
    "smiles": ("CCO ", "CCO\n"),
    "sdf": (samples.BENZENE + "> <note>\n", samples.BENZENE + "$$$$\n"),
}
# A format's files that take ever more memory, and that take long. They take turns with the compressions.
CASES = {
    name: (
        lambda value=value, packing=packing: text(value, "x", packing),
        lambda rows=rows, packing=packing: text(rows, "\n", packing),
    )
    for (name, (value, rows)), packing in zip(TEXTS.items(), cycle(COMPRESSIONS))
} | {
    "xlsx": (lambda: book("<worksheet><c><v>"), lambda: book("<worksheet><dimension ref='A1'/>", "<b/>" + " " * 40)),
    "parquet": (lambda: parquet("x" * 10 * MIB, 100), lambda: parquet("x" * 500, 2_000_000)),
    "zip": (lambda: export(parquet("x" * 10 * MIB, 100)), lambda: export(parquet("x" * 500, 2_000_000))),
    "mediawiki": (lambda: wiki("(1,0,'", "x"), lambda: wiki("", "\n")),
    "tudataset": (lambda: dataset(text("1, 2\n", "1, 2\n")), lambda: dataset(text("1, 2\n", "\n"))),
}
# Other ways to take memory, where no line or value is long
GROWING = {
    "json-whole": lambda: text('{"a": [', '"' + "x" * 1000 + '",'),
    "ntriples-literals": lambda: text("", '<a> <b> "' + "x" * (64 * 1024 - 13) + '" .\n'),
    "graphml-default": lambda: text(
        f'<graphml><key id="k"><default>{"x" * 9000}</default></key><graph>', '<node id="abc"/>'
    ),
    "xlsx-styles": lambda: book("<styleSheet>", part="xl/styles.xml"),
    "tar-header": lambda: tar("", kind=tarfile.XHDTYPE),
}


@pytest.fixture
def files(tmp_path):
    def files(contents, format=None, limits=LIMITS, **allowed):
        for name, data in contents.items():
            (tmp_path / name).write_bytes(data)
        uploads = [Upload(tmp_path / name, None, name) for name in contents]
        options = ImportOptions(format, collection=format == "tudataset")
        return reading.Files(uploads, options, limits, Allowance(**allowed))

    return files


@pytest.fixture
def seen(monkeypatch):
    """The latest process, and the most memory that it has been seen to hold."""
    seen, own_bytes, answers = {"peak": 0}, reading._own_bytes, reading.Files._answers

    def measuring(process):
        size = own_bytes(process)
        with suppress(OSError):
            if found := re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text()):
                seen["peak"] = max(seen["peak"], 1024 * int(found[1]))
        return size

    def answering(files, process, report):
        seen["process"] = process
        return answers(files, process, report)

    monkeypatch.setattr(reading, "_own_bytes", measuring)
    monkeypatch.setattr(reading.Files, "_answers", answering)
    return seen


def read(files):
    return list(files.batches(ImportReport(), Deadline()))


def test_every_format_is_tried():
    assert CASES.keys() == _READERS.keys()


@pytest.mark.parametrize("case", [*CASES, *GROWING])
def test_a_reader_that_grows_is_ended(files, seen, monkeypatch, case):
    monkeypatch.setattr(allowance, "READER_BYTES", CAP)
    monkeypatch.setattr(allowance, "_HELD_BYTES_A_BYTE", 0)
    growing = files(CASES[case][0](), case) if case in CASES else files(GROWING[case]())
    with pytest.raises(TooLarge, match=r"Reading the upload needs more than the 130 MiB .* MOTIFBASE_MAX_IMPORT_BYTES"):
        read(growing)
    assert seen["process"].returncode == -signal.SIGKILL
    assert CAP // 2 < seen["peak"] < CAP + SLACK


@pytest.mark.parametrize("case", CASES)
def test_a_reader_does_no_more_once_it_is_cancelled(files, seen, case):
    deadline, report, after = Deadline(), ImportReport(), []
    with closing(files(CASES[case][1](), case).batches(report, deadline)) as batches:
        # By the second word of progress, the format's own code is at work.
        next(batches), next(batches)
        deadline.cancel()
        # Nobody asks for another batch meanwhile.
        assert seen["process"].wait(60) == -signal.SIGKILL
        with pytest.raises(TimedOut):
            after += batches
    # Only what lay in the pipe
    assert sum(len(batch[0]) for batch in after) < 10_000


def test_a_reader_ends_with_its_consumer(files, seen):
    with closing(files(text("a,b\nb,c\n", "\n")).batches(ImportReport(), Deadline())) as batches:
        next(batches)
    assert seen["process"].returncode == -signal.SIGKILL


def test_a_reader_ends_when_nobody_listens(files, seen):
    """As after a kill of the service."""
    with closing(files(text("<a> <b> <c> .\n", "\n")).batches(ImportReport(), Deadline())) as batches:
        next(batches)
        seen["process"].stdout.close()
        assert seen["process"].wait(60) == 1


def test_a_small_file_cannot_keep_a_reader_busy(files):
    blank_lines = bz2.compress(b"<a> <b> <c> .\n") + bz2.compress(b"\n" * 30 * MIB) * 15
    with pytest.raises(TooLarge, match=r"the 1 seconds .* MOTIFBASE_MAX_READING_SECONDS"):
        read(files({"file": blank_lines}, max_reading_seconds=1))


@pytest.mark.parametrize(
    "make",
    [
        lambda: text("<gexf><graph/></gexf>", " ", mebibytes=100),
        lambda: tar("a,b\n", "\n", mebibytes=100),
        lambda: text(f"digraph {{ edge [a={'x' * 9000}];", "a -> b ;", mebibytes=1),
    ],
    ids=["text", "archive", "defaults"],
)
def test_a_small_file_cannot_fill_the_disk(files, make):
    with pytest.raises(TooLarge, match=r"expands to more than .* MOTIFBASE_MAX_IMPORT_BYTES"):
        read(files(make(), max_import_bytes=MIB))


@pytest.mark.parametrize(("number", "refusal"), [(signal.SIGSEGV, InvalidInput), (signal.SIGKILL, Unavailable)])
def test_a_reader_that_dies_fails_only_its_import(files, seen, number, refusal):
    batches = files(text("<a> <b> <c> .\n", "\n")).batches(ImportReport(), Deadline())
    next(batches)
    seen["process"].send_signal(number)
    with pytest.raises(refusal, match="read"):
        list(batches)
    assert sum(len(batch[0]) for batch in read(files({"file": b"a b\nb c\n"}))) == 2


def test_one_process_serves_imports_and_refusals_in_turn(files, seen):
    read(files({"file": b"a b\n"}))
    first = seen["process"]
    with pytest.raises(InvalidInput) as caught:
        read(files({"file": b"source,target\na,b\nc\n"}))
    assert (caught.value.line, caught.value.code, caught.value.hints[0].name) == (3, "bad_row", "on_error")
    read(files({"file": b"a b\n"}))
    assert seen["process"] is first


def test_long_repeated_texts_in_parquet_are_read_a_few_at_a_time(files):
    sizes = [batch.properties.nbytes for batch in read(files(parquet("x" * 2000, 30_000))) if batch.properties]
    assert max(sizes) < 20 * MIB < sum(sizes)


def test_a_dictionary_is_sent_once_and_a_slice_alone():
    names, sent, received = pa.array(map(str, range(10_000))), {}, {}
    coded = pa.DictionaryArray.from_arrays([7, 8], names)
    batch = EdgeBatch(coded, coded, names[5:7])
    first, second = packed(batch, sent), packed(batch, sent)
    assert (first.targets[2], second.sources[2], first.labels.get_total_buffer_size() < 200) == (None, None, True)
    arrived = [unpacked(each, received) for each in (first, second)]
    assert arrived == [batch, batch]
    assert len({identity(column.dictionary) for each in arrived for column in each[:2]}) == 1
