"""The bulk files of graph databases."""

import pytest

from motifbase.formats.readers.tables.columns.names import heading
from tests.formats import samples
from tests.formats.packing import zipped
from tests.formats.reader import pairs, read


def files(texts):
    return [("edges", name, text) for name, text in texts.items()]


NEO4J = {
    "films_header.csv": "id:ID(Film),year:int,:LABEL\n",
    "films.csv": "1,1999,Film\n",
    "people-header.csv": "id:ID(Person),name,:LABEL\n",
    "people-part1.csv": "1,Ann,Actor\n",
    "roles_header.csv": ":START_ID(Person),:END_ID(Film),:TYPE\n",
    "roles.csv": "1,1,ACTED_IN\n",
}


@pytest.mark.parametrize("uploads", [files(NEO4J), files(NEO4J)[::-1], list(NEO4J.values()), [zipped(NEO4J)]])
def test_header_files_go_by_name_or_by_order(uploads):
    found = read(*uploads)
    assert found.vertices == {
        "Film:1": ("Film", {"id": 1, "year": 1999}),
        "Person:1": ("Actor", {"id": 1, "name": "Ann"}),
    }
    assert (found.edges, found.report.warnings) == ([("Person:1", "Film:1", "ACTED_IN", {})], [])


def test_an_empty_table_is_no_header_file():
    assert read(("edges", "a.csv", "target,source\n"), ("edges", "b.csv", "1,2\n")).pairs == pairs("1-2")


def test_ldbc():
    found = read(
        *files(
            {
                "person_0_0.csv": "id|firstName\n1|Ann\n2|Bob\n",
                "tag_0_0.csv": "id|name\n1|Jazz\n",
                "place_0_0.csv": "id|name\n1|Brno\n",
                "person_knows_person_0_0.csv": "Person.id|Person.id|creationDate\n1|2|5\n",
                "person_hasInterest_tag_0_0.csv": "Person.id|Tag.id\n1|1\n",
                "person_speaks_language_0_0.csv": "Person.id|language\n2|cs\n2|en\n",
            }
        )
    )
    assert found.edges == [
        ("Person:1", "Person:2", "knows", {"creationDate": 5}),
        ("Person:1", "Tag:1", "hasInterest", {}),
    ]
    assert found.vertices == {
        "Person:1": ("Person", {"id": 1, "firstName": "Ann"}),
        "Person:2": ("Person", {"id": 2, "firstName": "Bob", "language": ["cs", "en"]}),
        "Tag:1": ("Tag", {"id": 1, "name": "Jazz"}),
        "place:1": ("place", {"id": 1, "name": "Brno"}),
    }


@pytest.mark.parametrize("kind", ["Post", "Source", "Target", "Origin", "Start", "TV", "Web_Page", "Área51"])
def test_any_kind_is_an_id_space(kind):
    found = read(f"Forum.id|{kind}.id\n1|1\n", f"{kind}.id|{kind}.id\n1|2\n")
    assert found.pairs == [("Forum:1", f"{kind}:1"), (f"{kind}:1", f"{kind}:2")]


@pytest.mark.parametrize("header", ["Source.id|Target.id", "From.id|To.id", "A.id|B.id", "Start.id|End.id"])
def test_an_end_is_no_kind(header):
    assert read(f"{header}\n1|2\n2|1\n").pairs == pairs("1-2 2-1")


def test_the_only_two_columns_of_ids_are_the_ends():
    found = read(("edges", "Person_workAt_Company/part-0.csv", "PersonId|CompanyId|workFrom\n1|7|2010\n2|8|2011\n"))
    assert found.edges[0] == ("Person:1", "Company:7", "workAt", {"workFrom": 2010})


@pytest.mark.parametrize(
    ("header", "cell", "properties"),
    [
        (":ID", "7", {}),
        ("number:ID(Account)", "7", {"number": "7"}),
        ("id:ID", "7", {"id": "7"}),
        ("id:ID(Person)", "7", {"id": 7}),
        ("id:ID(Person)", "007", {"id": "007"}),
        ("id:ID(Person){id-type:string}", "7", {"id": "7"}),
        ('"n:ID(Person){label:Person, id-type: long}"', "7", {"n": 7}),
    ],
)
def test_a_named_id_is_a_property_too(header, cell, properties):
    assert read(f"{header},:LABEL\n{cell},P\n").vertices == {cell: ("P", properties)}


@pytest.mark.parametrize("zone", ["Europe/Prague", "+02:00"])
def test_a_heading_gives_its_zone(zone):
    assert heading(f"at:datetime{{timezone:{zone}}}").zone == heading(f"at:time[]{{timezone: '{zone}'}}").zone == zone


def test_ldbc_in_folders():
    tables = {"Person": "creationDate|id\n5|1\n", "Place": "id|name\n1|Brno\n"}
    tables["Person_isLocatedIn_City"] = "creationDate|PersonId|CityId\n5|1|1\n"
    found = read(zipped({f"dynamic/{name}/part-00000-a1.csv": text for name, text in tables.items()}))
    assert (found.edges[0][:3], len(found.vertices)) == (("Person:1", "Place:1", "isLocatedIn"), 2)


def test_age():
    found = read(*files({"cities.csv": "id,name\n1,Brno\n", "countries.csv": "id,name\n1,CZ\n", "in.csv": samples.AGE}))
    assert found.vertices == {
        "City:1": ("City", {"id": 1, "name": "Brno"}),
        "Country:1": ("Country", {"id": 1, "name": "CZ"}),
    }
    assert found.edges == [("City:1", "Country:1", "in", {"km": 5})]
    assert (
        read(samples.AGE.replace("Country", "City")).pairs == read(samples.AGE, id_spaces=False).pairs == pairs("1-1")
    )


def test_age_in_any_case():
    assert read(samples.AGE.title()).pairs == [("City:1", "Country:1")]


def test_neptune():
    found = read(
        "~id,~label,age:Int(single),tags:String[],ok:Bool\nv1,a;b,3,x\\;y;z,true\n",
        "~id,~from,~to,~label,w:Double\ne1,v1,v2,knows,1\n",
    )
    assert found.vertices["v1"] == (("a", "b"), {"age": 3, "tags": ["x;y", "z"], "ok": True})
    assert found.edges == [("v1", "v2", "knows", {"id": "e1", "w": 1.0})]
    assert read(":ID,:START_ID,:END_ID,:TYPE\ne1,v1,v2,knows\n").pairs == pairs("v1-v2")


def test_id_spaces_on_request():
    found = read(*files({"r.csv": "userId,movieId\n1,1\n", "movies.csv": "movieId,title\n1,Up\n"}), id_spaces=True)
    assert (found.pairs, found.vertices["movie:1"]) == ([("user:1", "movie:1")], ("movie", {"title": "Up"}))
    assert read(("edges", "user_likes_movie.csv", "user_id,movie_id\nu,m\n")).edges == [("u", "m", None, {})]
    assert read("1 1\n", id_spaces=True).pairs == [("left:1", "right:1")]
    assert read("source.id,target.id\n1,1\n").pairs == read("a.id,b.id\n1,1\n").pairs == pairs("1-1")
