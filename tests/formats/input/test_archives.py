import gzip
import io
import zipfile
from datetime import date, datetime

import pytest

from motifbase.formats.input import archives
from motifbase.model.errors import TooLarge
from motifbase.model.limits import Limits
from tests.formats import samples
from tests.formats.packing import tarred, workbook, zipped
from tests.formats.reader import pairs, read, refusal

PROSE = "This network was collected by hand in the spring. Please cite\nthe paper if you use it in your own work.\n"
PACKERS = [zipped, tarred, lambda files: tarred(files, "bz2")]


@pytest.mark.parametrize("pack", PACKERS)
def test_the_tables_of_an_archive_are_one_graph(pack):
    found = read(
        pack(
            {
                "g/README": "1 2\n",
                "g/origin.txt": PROSE,
                "__MACOSX/g/._edges.csv": b"\0\5",
                "g/edges-1.csv": "source,target\na,b\n",
                "g/edges-2.csv.gz": gzip.compress(b"source,target\nb,c\n"),
                "g/nodes.csv": "a,30\nd,9\n",
            }
        )
    )
    assert (found.pairs, found.vertices["d"], found.report.warnings) == (pairs("a-b b-c"), (None, {"column_2": 9}), [])
    assert sum("left out" in note for note in found.report.notes) == 2


def test_a_file_that_holds_no_graph_is_left_out_with_a_warning():
    found = read(tarred({"out.toy": samples.KONECT, "meta.toy": "name: Toy\n", "ent.toy.name": "Ann\nBob\n"}))
    assert (found.pairs, found.report.directed) == (pairs("1-2 2-3"), False)
    assert [warning.partition(":")[0] for warning in found.report.warnings] == ["ent.toy.name"]
    assert "plain list" in refusal(zipped({"names.txt": "Ann\nBob\n", "README": PROSE})).detail


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("metadata.txt", "accounts: 3,000 (2 marked)\npatterns: 1 cycle\n"),
        ("dataset-metadata.json", '{"title": "Toy", "keywords": ["a", "b"]}'),
        ("datapackage.json", '{"resources": [{"path": "links.csv"}]}'),
        ("graph_info.txt", "Nodes 3\nEdges 2\n"),
        ("metadata.csv", "key,value\nnodes,2\n"),
        ("SHA256SUMS", "0a1b  links.csv\n"),
        ("toy.txt", "Made in May\nNumber of nodes = 2\n"),
    ],
)
def test_a_description_of_the_data_is_no_part_of_it(name, text):
    found = read(tarred({name: text, "links.csv": "from,to\na,b\n"}))
    assert (found.graph, found.report.warnings) == (read("from,to\na,b\n").graph, [])
    assert f"{name}: The file was left out" in found.report.notes[0]


@pytest.mark.parametrize("name", ["metadata.csv", "metadata.txt", "node_info.txt"])
def test_tables_and_lists_that_resemble_a_description_are_read(name):
    found = read(zipped({name: "sample,age\na,3\nb,4\n", "lists.txt": "a: b, c\nb: c\n"}))
    assert (found.pairs, found.vertices["a"]) == (pairs("a-b a-c b-c"), (None, {"age": 3}))


def test_data_sets_that_are_not_read_are_named():
    benchmark = zipped(
        {f"raw/{name}.csv.gz": gzip.compress(b"0,1\n") for name in ("edge", "num-node-list", "node-feat")}
    )
    assert "OGB" in refusal(benchmark).detail
    assert read(benchmark, include="edge.csv.gz").pairs == pairs("0-1")
    timetable = {"stops.txt": "stop_id,stop_name\n1,Brno\n", "stop_times.txt": "trip_id,stop_id\nt,1\n"}
    assert "GTFS" in refusal(zipped(timetable)).detail


def test_include_chooses_among_files():
    archive = zipped({"g/links.txt": "1 2\n", "g/departments.txt": "1 7\n"})
    assert "`include`" in refusal(archive).detail
    assert read(archive, include="link*").graph == read("1 2\n").graph
    assert "'g/links.txt'" in refusal(archive, include="*.csv").detail
    assert "`include`" in refusal("1 2\n", include="*").detail


def test_an_archive_of_several_graphs_is_refused():
    archive = zipped({"a.gml": samples.GML, "b.dot": samples.DOT})
    assert "several graphs" in refusal(archive).detail
    assert read(archive, include="a.gml").graph == read(samples.GML).graph
    assert "several graphs" in refusal(zipped({"X_A.txt": "1, 2\n", "X_graph_indicator.txt": "1\n1\n"})).detail


def test_a_fault_names_its_file_and_line():
    refused = refusal(("edges", "g.zip", zipped({"a.csv": "source,target\na,b\n", "b.csv": "source,target\na\n"})))
    assert (refused.file, refused.line) == ("g.zip/b.csv", 2)


def test_no_name_becomes_a_path(tmp_path):
    named = tmp_path / "edges.csv"
    for name in (str(named), "../" * 9 + str(named)):
        assert (
            read(tarred({name: "a,b\n", "link.csv": None})).pairs == read(zipped({name: "a,b\n"})).pairs == pairs("a-b")
        )
    assert not named.exists()


@pytest.mark.parametrize("pack", [zipped, lambda files: tarred(files, "gz")])
@pytest.mark.parametrize("inner", [bytes, gzip.compress])
def test_all_files_count_towards_one_limit(pack, inner):
    archive = pack({f"{number}.txt": inner(b"1 2\n" * 10_000) for number in range(3)})
    limits = Limits(max_decompressed_bytes=100_000)
    assert "MOTIFBASE_MAX_DECOMPRESSED_BYTES" in refusal(archive, kind=TooLarge, limits=limits).detail


def test_other_limits(monkeypatch):
    monkeypatch.setattr(archives, "MOST_FILES", 2)
    assert "2 files" in refusal(zipped(dict.fromkeys("abc", "1 2\n")), kind=TooLarge).detail
    assert "within an archive" in refusal(zipped({"inner.zip": zipped({"a": "1 2\n"})})).detail


@pytest.mark.parametrize("end", [515, 1024, 1100])
def test_a_tar_cut_anywhere_is_refused(end):
    assert "truncated" in refusal(tarred({"a.csv": "a,b\n", "b.csv": "b,c\n"})[:end]).detail


def test_a_workbook():
    links = [["Links of May"], [], [None, "From", "To", "km", "day", "at", "open"]]
    links += [[None, "007", 7.0, 2.5, date(2024, 1, 2), datetime(2024, 1, 2, 10), True], [None, 7, " x,y "]]
    book = workbook(Notes=[["By hand"]], Links=links, Towns=[["id", "size"], [7, 3]], Empty=[], _Old=[["p", "q"]])
    found = read(book)
    properties = {"km": 2.5, "day": "2024-01-02", "at": "2024-01-02T10:00:00", "open": True}
    assert found.edges == [("007", "7", None, properties), ("7", "x,y", None, {})]
    assert (found.vertices["7"], found.report.format) == ((None, {"size": 3}), "xlsx")
    assert ["'_Old'" in warning for warning in found.report.warnings] == [True]
    assert read(book, include="_old").pairs == pairs("p-q")
    assert read(zipped({"links.xlsx": book})).graph == found.graph
    assert refusal(workbook(Links=[["from", "to"], [], ["a", "b"], ["c"]])).line == 4
    assert read(workbook(M=[[None, "a", "b"], ["a", None, 1], ["b", 1]])).pairs == pairs("a-b b-a")


def test_an_empty_formatted_cell_costs_no_more_for_standing_far_right(monkeypatch):
    book = zipfile.ZipFile(io.BytesIO(workbook(Links=[["from", "to"], ["a", "b"]])))
    parts, sheet, seen = {name: book.read(name) for name in book.namelist()}, "xl/worksheets/sheet1.xml", []
    parts[sheet] = parts[sheet].replace(b"</row>", b'<c r="XFD1" s="0"/></row>')
    monkeypatch.setattr("motifbase.formats.input.workbook._text", lambda cell: seen.append(cell) or cell.value)
    assert (read(zipped(parts)).pairs, len(seen)) == (pairs("a-b"), 6)


def test_a_workbook_expands_no_entity():
    book = zipfile.ZipFile(io.BytesIO(workbook(Links=[["a", "b"]])))
    parts, sheet = {name: book.read(name) for name in book.namelist()}, "xl/worksheets/sheet1.xml"
    assert "Entities" in refusal(zipped(parts | {sheet: b'<!DOCTYPE x [<!ENTITY e "x">]>' + parts[sheet]})).detail
