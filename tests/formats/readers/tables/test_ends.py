"""The evidence for which columns are an edge's ends."""

import pytest

from tests.formats.reader import pairs, read, refusal
from tests.strategies import seeded_random


def table(row, count=200, delimiter=","):
    return "".join(delimiter.join(map(str, row(number))) + "\n" for number in range(count))


@pytest.mark.parametrize(
    "header",
    [
        "trip,from_stop_id,to_stop_id",
        "Nr,Von,Nach",
        "číslo,zdroj,cíl",
        "编号,起点,终点",
        "#Interaction ID,Gene Interactor A,Gene Interactor B",
        "step,nameOrig,nameDest",
        "row,SOURCEPAGE,TARGETPAGE",
        "id,id_0,id_1",
        "start_time,start_station,end_station",
        "n,from_user,to_account",
    ],
)
def test_names_are_strong_evidence(header):
    found = read(f"{header}\n901,ann,bob\n902,cy,dee\n")
    assert (found.pairs, found.report.warnings) == (pairs("ann-bob cy-dee"), [])


@pytest.mark.parametrize(
    "text",
    [
        "from,to,person1,person2\n2020-01-01,2021-01-01,a,b\n2020-01-01,2022-01-01,b,c\n",
        "gene_id_a,gene_id_b,gene_a_symbol,gene_b_symbol\n1,-,a,b\n-,3,b,c\n",
        "day,venue,home,away\n2020-01-01,Oslo,a,b\n2020-01-02,Rome,b,c\n",
        '"","V1","V2"\n"1","a","b"\n"2","b","c"\n',
        "V1 V2\n1 a b\n2 b c\n",
        "0,1\na,b\nb,c\n",
        ",0,1\n0,a,b\n1,b,c\n",
        'From To span\na b "[1, 2]"\nb c "[3, 4]"\n',
        "a b 1\nb c 2\n",
    ],
)
def test_values_are_strong_evidence(text):
    assert (read(text).pairs, read(text).report.warnings) == (pairs("a-b b-c"), [])


@pytest.mark.parametrize(
    "text", ["a is_a b\nb part_of c\n", "head,tail,relation\na,b,is_a\nb,c,part_of\n", "s,p,o\na,is_a,b\nb,part_of,c\n"]
)
def test_the_middle_of_a_triple_is_its_label(text):
    found = read(text)
    assert (found.edges, found.report.warnings) == ([("a", "b", "is_a", {}), ("b", "c", "part_of", {})], [])


def test_a_relation_after_the_ends_stays_a_property():
    assert read("source,target,relation\na,b,is_a\n").edges == [("a", "b", None, {"relation": "is_a"})]


def test_weak_evidence_is_refused_with_the_likeliest_ends():
    rng = seeded_random(1)
    ports = ["".join(rng.choices("ABCDEFGH", k=4)) for _ in range(40)]
    for text, ends in (
        (table(lambda n: ["ZZ", 410, rng.choice(ports), "\\N", rng.choice(ports), 0]), (3, 5)),
        (table(lambda n: [31220 + 20 * n, rng.randrange(500, 540), rng.randrange(500, 540), "3B", "3B"]), (2, 3)),
        (table(lambda n: [n, rng.randrange(30), rng.randrange(30)]), (2, 3)),
        ("ann likes bob\ncy likes dee\n", (1, 3)),
        ("ann bob red\ncy dee red\n", (1, 2)),
    ):
        assert f"source={ends[0]} and target={ends[1]}" in refusal(text).detail
        settled = read(text, source=str(ends[0]), target=str(ends[1]))
        assert (len(settled.pairs), settled.report.warnings) == (text.count("\n"), [])


@pytest.mark.parametrize(
    ("text", "what"),
    [
        ("name,age,city\nAnn,30,Brno\nBob,9,Linz\n", "table of vertices"),
        ("account,holder,type\nA1,Ada,own\nA2,Ben,firm\n", "table of vertices"),
        ("0.5 1.25\n0.75 3.5\n", "measurements"),
        ("id,name\n1,Ann\n2,Bob\n", "table of vertices"),
        ("date,price\n2020-01-01,5\n2020-01-02,6\n", "measurements"),
        ("5.1,3.5,1.4,setosa\n4.9,3.2,1.3,setosa\n", "measurements"),
        (",talk,lunch,walk\nann,1,0,1\nbob,0,1,1\n", "incidence matrix"),
    ],
)
def test_a_table_of_something_else_is_refused(text, what):
    assert what in refusal(text).detail
    assert len(read(text, source="1", target="2").edges) == 2


def test_codes_of_one_form_are_ends_though_none_recurs():
    assert read("who,whom,share\nP17,P20,0.5\nP31,P44,0.2\n").pairs == pairs("P17-P20 P31-P44")


def test_plain_lists_stay_quiet():
    rng = seeded_random(2)
    for _ in range(40):
        size, count, prefix, first = (
            rng.choice([30, 10**6]),
            rng.choice([12, 600]),
            rng.choice(["", "v"]),
            rng.randrange(2),
        )
        edges = [(rng.randrange(first, size), rng.randrange(first, size)) for _ in range(count)]
        edges = [(f"{prefix}{a}", f"{prefix}{b}") for a, b in (sorted(edges) if rng.random() < 0.5 else edges)]
        more = rng.choice([[], [], [0.5], [1_600_000_000]])
        found = read("".join(" ".join(map(str, [*edge, *more])) + "\n" for edge in edges))
        assert (found.pairs, found.report.warnings) == (edges, [])


@pytest.mark.parametrize(
    "text",
    [
        "kdo,koho\nEva,Jan\nJan,Ota\nOta,Eva\n",
        "regulator,regulated\nlacI,lacZ\nlacI,lacY\ncrp,lacZ\n",
        "payant,payé,motif\nann,bob,rent\nbob,cy,food\n",
        "mentor,mentee\nann,bob\ncy,dee\n",
        "owner,pet\nann,rex\n",
        "0,1\n15,16\n16,17\n",
    ],
)
def test_a_first_row_that_may_be_a_header(text):
    assert (refusal(text).line, "header=true" in refusal(text).detail) == (1, True)
    assert read(text, header=True).pairs == read(text, header=False).pairs[1:]


def test_a_first_row_is_data_if_an_end_recurs_anywhere():
    text = "oak,elm\n" + table(lambda n: ["ash", "x" * (n + 1)], 600)
    assert "header=true" in refusal(text).detail
    assert read(text + "ash,elm\n").pairs[0] == ("oak", "elm")


@pytest.mark.parametrize("text", ["konto,majitel\nA1,Ada\nA2,Ben\n", "konto\nA1\nA2\n", "ort,kreis\nJena,Ost\n"])
def test_an_unknown_header_of_vertices(text):
    assert "header=true" in refusal(("vertices", None, text)).detail


@pytest.mark.parametrize("mark", ["#", "# ", "## ", "% "])
@pytest.mark.parametrize("rows", ["1\t2\n2\t3\n", "ann\tbob\nbob\tcy\n"])
def test_a_header_behind_a_mark(mark, rows):
    found = read(f"# made today\n{mark}who\twhom\n{rows}")
    assert (found.pairs, found.report.detected[0]["source"]) == (read(rows).pairs, "who")


def test_a_comment_is_no_header():
    for comment in ("# links, undated", "# 1,3", "# b,a"):
        assert not read(f"{comment}\na,b\nb,c\n").report.detected[0]["header"]
    assert read("# my weighted graph\n1 2 5\n").column("weight") == [5]


def test_a_table_that_describes_the_ends_of_another_lists_vertices():
    found = read(("edges", "v.csv", "account,holder,type\nA1,Ada,own\nA2,Ben,firm\n"), "from,to\nA1,A2\n")
    assert (found.pairs, found.vertices["A2"]) == (pairs("A1-A2"), (None, {"holder": "Ben", "type": "firm"}))


@pytest.mark.parametrize("text", ["account,city\nA1,Brno\nA2,Linz\n", "A1,Ada\nA2,Ben\n"])
def test_two_columns_beside_the_edges_may_be_either(text):
    assert "as `vertices`" in refusal(text, "from,to\nA1,A2\n").detail


@pytest.mark.parametrize(
    "text", ["0 1 1 2\n1 0 2 1\n", "0,1,2,3\n0,1,1,2\n1,0,2,1\n", "target,1,0,2,1\nsource,0,1,1,2\n"]
)
def test_two_rows_of_ends(text):
    assert read(text).pairs == pairs("0-1 1-0 1-2 2-1")


def test_rows_of_ends_may_be_longer_than_a_table_is_wide():
    assert len(read(table(lambda first: range(first, first + 20_000), 2)).edges) == 20_000


@pytest.mark.parametrize(
    "text", ["0 1 2\n1 2 0\n", "0 1 2 3\n4 5 6 7\n", "10 20 30 40 50\n20 30 40 50 60\n", "a a b c d\nb c c d a\n"]
)
def test_two_rows_that_may_be_ends_or_edges(text):
    assert "source=1" in refusal(text).detail
    assert len(read(text, source="1", target="2").edges) == 2


@pytest.mark.parametrize("count", [20, 700])
def test_a_first_row_of_counts(count):
    edges = table(lambda n: [n + 1, n + 2], count, " ")
    found = read(f"{count + 1} {count}\n{edges}")
    assert (found.pairs, "header=false" in found.report.notes[0]) == (read(edges).pairs, True)
    assert len(read(f"{count + 1} {count + 5}\n{edges}").edges) == count + 1
    assert read(f"{count + 1}\n{edges}").pairs == found.pairs


def test_in_a_tiny_file_the_counts_may_be_an_edge():
    assert "header=true" in refusal("3 2\n1 2\n2 3\n").detail
    assert read("3 2\n1 2\n2 3\n", header=True).pairs == pairs("1-2 2-3")


def test_row_names_are_the_ids_of_a_vertex_table():
    assert read(("vertices", None, ",age\nann,3\n")).vertices == {"ann": (None, {"age": 3})}
