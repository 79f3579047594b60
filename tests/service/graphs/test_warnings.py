import pytest

from motifbase.graph.memory_host import MemoryHost
from motifbase.language.binding import reads_of
from motifbase.model.errors import Busy
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.labels import any_of
from motifbase.model.pattern import Condition, Pattern, PatternEdge, PatternVertex
from motifbase.model.queries.query import Columns, Query
from motifbase.model.queries.statement import Reads, Request, Statement, Use
from motifbase.questions import warnings
from motifbase.questions.warnings import is_in_doubt
from motifbase.service.graphs.warnings import known_without_asking, warnings_for
from motifbase.storage.graphs import scanning
from motifbase.storage.graphs.database_host import DatabaseHost
from motifbase.storage.graphs.graph_reader import read_arrays
from tests.matching.running import embeddings

IDS = ["Czech_Republic", "Plzeň", "%C3%85land_Islands", "Łódź", "McDonald_Islands"]
PLACES = Graph(
    (Vertex("Prague", ("Capital", "City"), {"population": 1, "void": None}), *map(Vertex, IDS)),
    (Edge("Prague", "Plzeň", "train", {"minutes": 80}),),
)


@pytest.fixture(params=["memory", "database"])
def host_of(request, runtime, store):
    def host_of(graph):
        store(graph)
        with runtime.database.snapshot("graph") as snapshot:
            if request.param == "database":
                return DatabaseHost(snapshot)
            return MemoryHost(read_arrays(snapshot, ["population", "populaton"], ["minutes"]), snapshot.info)

    return host_of


@pytest.fixture
def warn(runtime):
    return lambda host, *named: warnings_for(named, host, lambda: runtime.database.snapshot("graph"))


def refuse():
    raise Busy("No connection is free.")


def test_each_lacking_name_gets_the_nearest(host_of, warn):
    host = host_of(PLACES)
    for (kind, name), hint in {
        ("vertex id", "czech republic"): ' Did you mean "Czech_Republic"?',
        ("vertex id", "PLZEN"): ' Did you mean "Plzeň"?',
        ("vertex id", "aland islands"): ' Did you mean "%C3%85land_Islands"?',
        ("vertex id", "lodz"): ' Did you mean "Łódź"?',
        ("vertex id", "Mcdonlad Island"): ' Did you mean "McDonald_Islands"?',
        ("vertex id", "Atlantis"): "",
        ("vertex id", ""): "",
        ("vertex label", "city"): ' Did you mean "City"?',
        ("vertex label", "River"): ' There are: "Capital", "City".',
        ("vertex label", "train"): " Only edges have it.",
        ("edge label", "City"): " Only vertices have it.",
        ("edge label", "trian"): ' Did you mean "train"?',
        ("vertex property", "populaton"): ' Did you mean "population"?',
        ("vertex property", "minutes"): " Only edges have it.",
        ("vertex property", "void"): ' There are: "population".',
        ("edge property", "Minutes"): ' Did you mean "minutes"?',
    }.items():
        assert warn(host, (kind, name)) == ['No {} has the {} "{}".{}'.format(*kind.split(), name, hint)]
    assert warn(host, ("vertex id", "Plzeň"), ("vertex label", "City"), ("edge property", "minutes")) == []


def test_names_that_the_search_has_met_cost_no_round_trip(runtime, store):
    store(PLACES)
    first = PatternVertex("a", any_of(["City", "Capital"]), frozenset([Condition("population", ">", 0)]))
    edge = PatternEdge(0, 1, "train", frozenset([Condition("minutes", ">", 0)]))
    pattern = Pattern((first, PatternVertex("b", host_ids=frozenset(IDS))), (edge,))
    reads = reads_of(pattern)
    assert (len(reads.named), len(reads.named - reads.proven)) == (10, 7)
    with runtime.database.snapshot("graph") as snapshot:
        for host in DatabaseHost(snapshot), MemoryHost(read_arrays(snapshot, ["population"], ["minutes"])):
            assert len(embeddings(host, Query(pattern))) == 1
            assert known_without_asking(reads.named, host) == dict.fromkeys(reads.named, True)
            assert warnings_for(reads.named, host, pytest.fail) == []


def test_a_use_is_looked_into_once_for_each_version(host_of, warn):
    host, served, amiss = (
        host_of(PLACES),
        *(Use("vertex property", "population", "City", s) for s in ("number", "text")),
    )

    def is_doubted(*uses):
        return is_in_doubt(Request(Statement((), Columns(()), Reads(uses=frozenset(uses)))), False, host, lambda _: {})

    # In memory, a sample settles it at once.
    assert is_doubted(served) != host.in_memory and is_doubted(amiss)
    [warning] = warn(host, served, amiss)
    assert not is_doubted(served) and not is_doubted(served)
    assert is_doubted(served, amiss) and is_doubted(amiss)
    assert warnings_for([served, amiss], host, pytest.fail) == [warning]


def test_when_time_is_up_the_index_still_offers_and_a_property_is_not_denied(host_of, warn, own_tables, monkeypatch):
    host = host_of(Graph((*(Vertex(str(i)) for i in range(1000)), *map(Vertex, IDS)), ()))
    for module, name, value in (
        (warnings, "SECONDS", 0),
        (warnings, "_NAMES_AT_ONCE", 9),
        (scanning, "BATCH_BYTES", 1),
    ):
        monkeypatch.setattr(module, name, value)
    assert warn(host, ("vertex id", "czech republic"), ("vertex id", "lodz"), ("vertex property", "area")) == [
        'No vertex has the id "czech republic". Did you mean "Czech_Republic"?',
        'No vertex has the id "lodz".',
        'No vertex that there was time to look at has the property "area".',
    ]


def test_many_are_summed_up(host_of, warn):
    texts = warn(host_of(PLACES), *(("vertex id", str(i)) for i in range(25)))
    assert texts[20:] == ["The graph lacks 5 more of the names in the query."]


def test_without_the_database_what_is_known_is_still_said(runtime, store):
    store(PLACES)
    with runtime.database.snapshot("graph") as snapshot:
        host = DatabaseHost(snapshot)
        host.numbers_of(["prague"])
    named = [("vertex id", "prague"), ("vertex label", "city")]
    assert warnings_for(named, host, refuse) == ['No vertex has the id "prague".']


def test_another_name_leads_to_its_vertex(host_of, warn):
    aliases = {"Prague": ["Praha", "City_of_a_hundred_spires", 7], "Vienna": "Wien", "Brno": []}
    host = host_of(Graph(tuple(Vertex(id, None, {"aliases": names}) for id, names in aliases.items()), ()))
    for id, hint in {
        "Praha": ' Did you mean "Prague", also called "Praha"?',
        "city of a hundred spires": ' Did you mean "Prague", also called "City_of_a_hundred_spires"?',
        "Prahha": ' Did you mean "Prague", also called "Praha"?',
        "Pargue": ' Did you mean "Prague"?',
        "Atlantis": "",
    }.items():
        assert warn(host, ("vertex id", id)) == [f'No vertex has the id "{id}".{hint}']
