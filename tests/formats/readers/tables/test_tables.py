import io
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from motifbase.formats.input import source
from motifbase.formats.readers.tables.text import rows
from tests.formats import samples
from tests.formats.reader import pairs, read, refusal
from tests.strategies import seeded_random

TABLE = "Source,Target\nPlzeň,Brno\nBrno,007\n007,7\n7,NA\n"


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        TABLE.rstrip(),
        TABLE.replace(",", ";"),
        TABLE.replace(",", "\t"),
        TABLE.replace(",", "|"),
        TABLE.replace(",", "   "),
        TABLE.replace(",", " , "),
        TABLE.replace("\n", ",,\n"),
        TABLE.replace("\n", "\n\n"),
        TABLE.replace("Source,Target", "FROM_ID,to id"),
        TABLE.replace("Source,Target", "node1,node2"),
        TABLE.replace("Source,Target", "person,friend"),
        TABLE.replace("Source,Target", "# source, target"),
        TABLE.replace("Source,Target", "#source,target"),
        TABLE.replace("Source,Target\n", ""),
        TABLE.replace("Source,Target\n", "Links of May\n\n"),
        TABLE.replace("007,7", "# a comment\nSource,Target\n007,7"),
        "Links of May\n\n" + TABLE + ",\n",
        "Links of May,\nMade by us, in Brno, today\n\n" + TABLE,
        "sep=;\n" + TABLE.replace(",", ";"),
        "Target,Source\nBrno,Plzeň\n007,Brno\n7,007\nNA,7\n",
        ",source,target\n0,Plzeň,Brno\n1,Brno,007\n2,007,7\n3,7,NA\n",
        '"from" "to"\n"1" "Plzeň" "Brno"\n"2" "Brno" "007"\n"3" "007" "7"\n"4" "7" "NA"\n',
        '"Source"\t"Target"\n"Plzeň"\t"Brno"\n"Brno"\t"007"\n"007"\t"7"\n"7"\t"NA"\n',
    ],
)
def test_layouts_give_the_same_graph(text):
    assert read(text).edges == [(*pair, None, {}) for pair in pairs("Plzeň-Brno Brno-007 007-7 7-NA")]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a,b\n", [("a", "b")]),
        ("u v\nv w\n", pairs("u-v v-w")),
        ("from to\nto be\n", pairs("from-to to-be")),
        ("u v\n1 2\n", pairs("1-2")),
        ("a1,a2\nb1,b2\n", pairs("a1-a2 b1-b2")),
        ("# links\n%C3%81\tB\nB\t%C3%81\n%C3%89\tB\n", pairs("%C3%81-B B-%C3%81 %C3%89-B")),
        ("#love,#peace\n#war,#peace\n", pairs("#love-#peace #war-#peace")),
        ("#made today\n1 2\n#3 4\n2 3 # late\n3 4\n", pairs("1-2 2-3 3-4")),
        ("New York,San Jose\nSan Jose,Los Angeles\n", [("New York", "San Jose"), ("San Jose", "Los Angeles")]),
        ("Paris,_TX\tA,B\nC,D\tE,F\n", [("Paris,_TX", "A,B"), ("C,D", "E,F")]),
        (
            'a\tb\n"Heroes"\tb\n"Weird_Al"_Y\tb\nb\tc\n',
            [("a", "b"), ('"Heroes"', "b"), ('"Weird_Al"_Y', "b"), ("b", "c")],
        ),
        ('5" disk,b\n" a ",b\n', [('5" disk', "b"), (" a ", "b")]),
        ("1 2\n2 3 0.5\n3 4\n4 5 1\n", pairs("1-2 2-3 3-4 4-5")),
        ("t a\nv b\ne c\n", pairs("t-a v-b e-c")),
        ("date,who,whom\n2024-01-01,a,b\n2024-01-02,b,c\n", pairs("a-b b-c")),
        ("start,end,who,whom\n1,2,a,b\n", pairs("1-2")),
        ("People,,Values\nwho,whom,weight\na,b,1\n", pairs("a-b")),
        ("Title,Links\nDate,2024\nSource,Target\na,b\n", pairs("a-b")),
        ("a -> b\nb -> c\n", pairs("a-b b-c")),
        ("1 2 0,5\n2 3 1,5\n", pairs("1-2 2-3")),
        ("src,dst\n1,2\n#3,4\n# a note\n", pairs("1-2 #3-4")),
        ('from,to\n% change,C\n# 1,"a, b"\n%,#\n# one, two, three\n', [("% change", "C"), ("# 1", "a, b"), ("%", "#")]),
        ("from to\na b\n# note\n#x y\n", pairs("a-b #x-y")),
        ("# from,to\na,b\n# b,c\n% d,e\n", [("a", "b"), ("% d", "e")]),
        ("source,target\n", []),
    ],
)
def test_rows_are_not_mistaken(text, expected):
    assert read(text).pairs == expected


def test_a_header_can_be_declared():
    assert read("kdo,koho\na,b\n", header=True).pairs == pairs("a-b")
    assert read("source,target\na,b\n", header=False).pairs == pairs("source-target a-b")


def test_parameters_choose_columns():
    text = "A title\nx:kind:y:Label\na:k:b:l\n"
    assert read(text, delimiter=":", source="Y", target="x", edge_label="2").edges == [("b", "a", "k", {"Label": "l"})]
    assert read(samples.CSV, edge_label="").column("Label") == ["road", None]
    assert "'Source', 'Target'" in refusal(TABLE, source="nope").detail
    assert "`source` and `target`" in refusal("id,who,whom\n1,a,b\n").detail
    assert read("when,who,whom\n1,a,b\n2,b,c\n", target="whom").pairs == pairs("a-b b-c")


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1", "-20", "", "NA", "inf", "#DIV/0!"], [1, -20, None, None, float("inf"), None]),
        (["1", "2.5", "1e3", ".5", "+2"], [1, 2.5, 1000, 0.5, 2]),
        (["0,5", "1.234,5"], [0.5, 1234.5]),
        (["1,234.5", "1,000,000"], [1234.5, 1000000]),
        (["12345678901234567890123"], [12345678901234567890123]),
        (["TRUE", "false"], [True, False]),
        (["1", "007"], ["1", "007"]),
        (["+420123456789"], ["+420123456789"]),
        (["NA", "CZ"], ["NA", "CZ"]),
        (["1", "true"], ["1", "true"]),
        (["a\\b\x01\t'"], ["a\\b\x01\t'"]),
    ],
)
def test_column_types(cells, expected):
    assert read("source;target;x\n" + "".join(f"a;b;{cell}\n" for cell in cells)).column("x") == expected


def test_a_comma_that_may_be_either_needs_the_parameter():
    text = "source;target;x\na;b;7\nb;c;1,234\n"
    assert (refusal(text).line, "decimal=" in refusal(text).detail) == (3, True)
    assert read(text, decimal=",").column("x") == [7, 1.234]
    assert read(text, decimal=".").column("x") == [7, 1234]


def test_other_columns_settle_the_decimal_mark():
    assert read("source;target;x;y\na;b;12.000;0,5\n").column("x") == [12000]
    assert read("source;target;x;y\na;b;12.000;0.5\n").column("x") == [12]
    assert read("source,target,x\na,b,1.125\n").column("x") == [1.125]
    assert "decimal=" in refusal("source;target;x\na;b;12.000\n").detail


@pytest.mark.parametrize("cell", ["a,", '"a",'])
def test_too_many_columns(cell):
    assert "16,384 columns" in refusal(cell * 100_000).detail


def test_printed_tuples_are_not_read_with_their_brackets():
    assert "brackets" in refusal("(1, 2)\n(2, 3)\n").detail


def test_a_late_word_stays_text_among_numbers(monkeypatch):
    monkeypatch.setattr(source, "CHUNK_BYTES", 1000)
    found = read("source,target,x\n" + "a,b,1\n" * 2000 + "a,b,many\n")
    assert set(found.column("x")) == {1, "many"}
    assert "'many'" in found.report.notes[0] and "line 2002" in found.report.notes[0]


@pytest.mark.parametrize("bad", ["c", "c,", ",d,1", "c,d,1,extra", '"c,d'])
@pytest.mark.parametrize("chunk", [64, 1 << 20])
def test_a_bad_row_has_its_true_line(monkeypatch, bad, chunk):
    monkeypatch.setattr(source, "CHUNK_BYTES", chunk)
    text = '# note\n\nsource,target,x\na,b,"two\nlines"\n\n' + "a,b,1\n" * 700 + bad + "\nb,c,2\n"
    assert refusal(text).line == 707
    found = read(text, on_error="skip")
    assert (len(found.edges), found.report.skipped_count, found.report.skipped[0].line) == (702, 1, 707)


def test_arrow_and_the_plain_splitter_agree(monkeypatch):
    rng = seeded_random(1)
    cells = ["a", "b c", '"q"', '"x,y"', '"l\nm"', '"a""b"', 'i"', " p ", "", "#h", "%C3", "é", "\xa0n", "\t"]
    for _ in range(200):
        delimiter, some = rng.choice(",\t "), rng.sample(cells, 3)
        table = [["source", "target", "x"]] + [rng.choices(some, k=3) for _ in range(3)]
        text = "".join(delimiter.join(row) + "\n" for row in table)
        fast = read(text, delimiter=delimiter, on_error="skip")
        with monkeypatch.context() as patch:
            patch.setattr(rows, "_parse_regular", lambda *_: None)
            slow = read(text, delimiter=delimiter, on_error="skip")
        assert (fast.edges, fast.report.skipped) == (slow.edges, slow.report.skipped), text


def test_comments_and_arrows_give_the_direction():
    found = read(samples.KONECT)
    assert (found.report.directed, found.edges[1]) == (False, ("2", "3", None, {"weight": 1, "timestamp": 200}))
    assert read(samples.KONECT, directed=True).report.directed
    assert not read("a -- b\n").report.directed
    assert read("% bip unweighted\n1 1\n").pairs == [("left:1", "right:1")]
    assert not read("# Undirected graph: x.txt\n# FromNodeId\tToNodeId\n1\t2\n").report.directed


def test_clickstream():
    assert read('"Heroes"\t"A_B"\tlink\t12\n').edges == [('"Heroes"', '"A_B"', None, {"type": "link", "n": 12})]


def test_networkx_dictionaries():
    assert read(samples.NETWORKX).edges == [("a", "b", None, {}), ("b", "c", "x y", {"weight": 2.5})]


def test_gephi_tables():
    edges = "Source,Target,Type,Weight\na,b,Undirected,2\n"
    found = read(("edges", "e.csv", edges), ("edges", "people.csv", "Id,Label,age\nc,Cy,3\n"))
    assert found.vertices["c"] == ("Cy", {"age": 3})
    assert (found.edges, found.report.directed) == ([("a", "b", None, {"Weight": 2})], False)
    mixed = read(edges + "b,c,Directed,1\nc,c,Undirected,1\n")
    assert (sorted(mixed.pairs), mixed.report.directed) == (pairs("a-b b-a b-c c-c"), True)


@pytest.mark.parametrize("text", ["New York\nBrno\n", "id\nNew York\nBrno\n", "name,size\nNew York,\nBrno,\n"])
def test_plain_vertex_lists(text):
    assert list(read(("vertices", None, text)).vertices) == ["New York", "Brno"]


def test_neo4j_id_spaces_and_types():
    found = read(("vertices", None, "id:ID(A)|zip:string|x:IGNORE|:LABEL\n1|123|y|P\n"), samples.NEO4J)
    assert found.vertices["A:1"] == ("P", {"id": 1, "zip": "123"})
    assert found.edges == [("A:1", "B:1", "to", {"n": [1, 2], "ok": True})]
    assert refusal(samples.NEO4J + "1|2|to|x|true\n").line == 3


def test_glasgow_lone_vertices():
    found = read("a,\nb,\nb,c\n")
    assert (set(found.vertices), found.pairs) == (set("abc"), pairs("b-c"))


def parquet(**columns):
    pq.write_table(pa.table(columns), file := io.BytesIO())
    return file.getvalue()


def test_parquet_keeps_its_types():
    data = parquet(
        dst=["x", "y"],
        src=[1, 2],
        label=pa.array(["l", None]).dictionary_encode(),
        w=[0.5, float("nan")],
        day=[date(2024, 1, 2), None],
        price=[Decimal("1.25"), None],
        tags=[[{"k": 1}], None],
    )
    properties = {"w": 0.5, "day": "2024-01-02", "price": 1.25, "tags": [{"k": 1}]}
    assert read(data).edges == [("1", "x", "l", properties), ("2", "y", None, {})]
    assert "truncated" in refusal(data[:-20]).detail
    assert refusal(parquet(source=["a", None], target=["b", "c"])).line == 2


@pytest.mark.parametrize("unit", ["ms", "us", "ns"])
def test_parquet_timestamps_sort_as_text(unit):
    # Prague's clocks go back in this hour.
    start = datetime(2024, 10, 27, 0, 59, tzinfo=UTC)
    moments = [start + timedelta(seconds=seconds) for seconds in (0, 0.5, 0.55, 120)]
    found = read(
        parquet(
            source=["a"] * 4,
            target=["b"] * 4,
            zoned=pa.array(moments, pa.timestamp(unit, "Europe/Prague")),
            local=pa.array(moments, pa.timestamp(unit)),
            nested=pa.array([[moment] for moment in moments], pa.list_(pa.timestamp(unit, "Europe/Prague"))),
            clock=[time(10), time(10, 0, 0, 250_000), None, None],
        )
    )
    local = [f"2024-10-27T{clock}" for clock in ("00:59:00", "00:59:00.5", "00:59:00.55", "01:01:00")]
    assert (found.column("local"), found.column("clock")[:2]) == (local, ["10:00:00", "10:00:00.25"])
    assert found.column("zoned") == [f"{text}+00:00" for text in local] == sorted(found.column("zoned"))
    assert found.column("nested") == [[text] for text in found.column("zoned")]
    assert "ISO 8601" in found.report.notes[0] and "UTC" in found.report.notes[0]


def test_parquet_is_weighed_like_any_table():
    found = read(parquet(when=[date(2024, 1, 2)] * 2, who=[1e10, 2.0], whom=[2.0, 3.0], type=["undirected"] * 2))
    assert (found.pairs, found.column("type")) == (pairs("10000000000-2 2-3"), ["undirected"] * 2)
    assert "table of vertices" in refusal(parquet(name=["Ann", "Bob"], age=[3, 4])).detail
