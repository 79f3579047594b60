import pytest

from tests.formats.packing import zipped
from tests.formats.reader import read, refusal
from tests.formats.samples import SAMPLES

KNOWS = ("edges", "knows.csv", "source,target\nAda,Ben\n")
LIKES = ("edges", "Likes [2026].csv", "source,target,label\nAda,Cy,\nBen,Cy,loves\n")
PEOPLE = ("vertices", "people.csv", "id,:LABEL\nAda,\nBen,Admin;Author\n")


def labels_of(found):
    return [edge[2] for edge in found.edges]


@pytest.mark.parametrize("collection", [False, True])
@pytest.mark.parametrize(("format", "text"), SAMPLES, ids=[name for name, _ in SAMPLES])
def test_in_every_format_the_edges_without_a_label_get_the_file_s(format, text, collection):
    options = {"collection": True, "directed": False} if collection and format != "mediawiki" else {}
    plain, found = read(text, **options), read(text, file_labels=["1=a=b"], **options)
    assert found.edges == [(source, target, label or "a=b", rest) for source, target, label, rest in plain.edges]
    assert found.vertices == plain.vertices
    assert any("given to nothing" in warning for warning in found.report.warnings) == all(labels_of(plain))


def test_files_go_by_name_pattern_or_number():
    found = read(KNOWS, LIKES, PEOPLE, file_labels=["K*=knows", "likes [2026].csv=likes", "3=Person"])
    assert labels_of(found) == ["knows", "likes", "loves"]
    assert [label for label, _ in found.vertices.values()] == ["Person", ("Admin", "Author"), None]
    assert found.report.warnings == []


def test_the_files_of_an_archive_go_by_any_steps_of_their_path():
    archive = "edges", "all.zip", zipped({"knows/1.csv": KNOWS[2], "likes/1.csv": LIKES[2], "nodes.csv": PEOPLE[2]})
    found = read(archive, file_labels=["knows=knows", "likes/*.csv=likes", "nodes.csv=Person"])
    assert (labels_of(found), found.vertices["Ada"][0]) == (["knows", "likes", "loves"], "Person")
    assert (
        labels_of(read(archive, file_labels=["1=x"]))
        == labels_of(read(archive, file_labels=["all.zip=x"]))
        == [*"xx", "loves"]
    )


def test_both_directions_of_a_mixed_graph_s_edge_get_it():
    mixed = "edges", "mixed.csv", "Source,Target,Type\na,b,Directed\nb,c,Undirected\n"
    roads = "edges", "roads.csv", "Source,Target,Type\nc,d,Undirected\n"
    found = read(mixed, roads, file_labels=["1=rail", "2=road"])
    assert sorted("".join(edge[:3]) for edge in found.edges) == ["abrail", "bcrail", "cbrail", "cdroad", "dcroad"]


def test_it_displaces_a_label_that_the_file_s_name_gives():
    file = "edges", "person_knows_person_0_0.csv", "Person.id|Person.id\n1|2\n"
    assert (labels_of(read(file)), labels_of(read(file, file_labels=["*=KNOWS"]))) == (["knows"], ["KNOWS"])


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        (["knows"], "a file and its label"),
        (["knows.csv="], "a file and its label"),
        (["know.csv=knows"], "none of 'knows.csv', 'people.csv'"),
        (["3=knows"], "none of"),
        (["*=a", "1=b"], "knows.csv both 'a' and 'b'"),
        (["1=a\0"], "cannot be stored"),
    ],
)
def test_a_rule_that_cannot_be_followed_is_refused(rules, cause):
    assert cause in refusal(KNOWS, PEOPLE, file_labels=rules).detail
