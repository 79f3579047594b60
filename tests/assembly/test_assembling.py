"""Repeated rows and empty files, over HTTP and in the library."""

import json
import warnings

import pandas as pd
import psycopg
import pytest

import motifbase
from motifbase.model.importing import ImportOptions
from motifbase.service.imports.importing import import_table
from tests.formats.packing import workbook
from tests.job_calls import ended
from tests.stored import read_stored

PAYMENTS = "from,to,amount\na,b,5\na,b,5\na,b,70\nb,a,5\n"
PAID = [{"source": "a", "target": "b", "properties": {"amount": 5}}] * 2
GRAPHML = """<graphml><key id="w" for="edge" attr.name="w" attr.type="int"/><graph edgedefault="directed">
<edge source="a" target="b"><data key="w">1</data></edge><edge source="a" target="b"><data key="w">1</data></edge>
</graph></graphml>"""


def parquet(**columns):
    return pd.DataFrame(columns).to_parquet()


def as_bytes(file):
    return (
        json.dumps(file).encode() if isinstance(file, dict | list) else file.encode() if isinstance(file, str) else file
    )


@pytest.fixture
def put(client):
    def put(*edges, vertices=(), headers=None, **parameters):
        parts = {"edges": edges, "vertices": vertices}
        files = [(part, (f"{part}{n}", as_bytes(f))) for part, some in parts.items() for n, f in enumerate(some)]
        return client.put("/v1/graphs/graph", files=files, params={"replace": True} | parameters, headers=headers)

    return put


def opened(*edges, vertices=(), **options):
    """The library's graph, and its warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        graph = motifbase.Graph(list(map(as_bytes, edges)), vertices=list(map(as_bytes, vertices)), **options)
    return graph, [str(each.message) for each in caught if each.category is motifbase.GraphImportWarning]


@pytest.mark.parametrize(
    ("files", "options", "count", "multigraph", "lost"),
    [
        ([PAYMENTS], {}, 4, True, 0),
        ([PAYMENTS], {"directed": False}, 3, True, 0),
        ([PAYMENTS], {"directed": False, "multigraph": True}, 4, True, 0),
        ([PAYMENTS], {"multigraph": False}, 2, False, 2),
        (["from,to,amount\na,b,5\n", "from,to,amount\na,b,5\n"], {}, 2, True, 0),
        (["from,to,amount\na,b,\na,b,5\nc,d,\nc,d,\n"], {}, 3, True, 0),
        (["from,to,amount\na,a,5\na,a,5\n"], {"directed": False}, 2, True, 0),
        (["from,to,amount\na,b,5\nb,a,5\n"], {"directed": False}, 1, False, 0),
        (["from,to,amount\na,b,5\nb,a,5\n"], {"directed": False, "multigraph": False}, 1, False, 0),
        (["from,to,amount\na,b,5\nb,a,6\n"], {"directed": False}, 2, True, 0),
        (["from,to,:TYPE,amount\na,b,paid,5\na,b,lent,5\n"], {}, 2, False, 0),
        (["from,to,:TYPE\na,b,paid\na,b,paid\n"], {}, 1, False, 0),
        (["from,to\na,b\na,b\n"], {}, 1, False, 0),
        ([{"edges": PAID}], {}, 2, True, 0),
        ([{"multigraph": False, "edges": PAID}], {}, 1, False, 1),
        ([{"multigraph": False, "edges": PAID}, PAYMENTS], {}, 6, True, 0),
        ([{"members": [{"edges": PAID}, {"edges": PAID[:1]}]}], {"collection": True}, 3, True, 0),
        ([PAYMENTS, PAYMENTS], {"collection": True}, 8, True, 0),
        ([parquet(source=["a", "a"], target=["b", "b"], amount=[5, 5])], {}, 2, True, 0),
        ([workbook(Paid=[["from", "to", "amount"], ["a", "b", 5], ["a", "b", 5]])], {}, 2, True, 0),
        ([GRAPHML], {}, 2, True, 0),
        (["graph [ node [ id 1 ] edge [ source 1 target 1 w 2 ] edge [ source 1 target 1 w 3 ] ]"], {}, 2, True, 0),
        (["digraph { a -> b; a -> b }"], {}, 2, True, 0),
        (["digraph { a -> b; b -> a }"], {}, 2, False, 0),
        (["digraph { a -> b; b -> a; a -> b }"], {"directed": False}, 2, True, 0),
        (["digraph { a -> b; a -> b }"], {"multigraph": False}, 1, False, 1),
        (["strict digraph { a -> b; a -> b }"], {}, 1, False, 0),
        (["graph { a -- b; b -- a }"], {}, 2, True, 0),
        ([":Ab"], {"format": "graph6"}, 2, True, 0),
        (["*Vertices 3\n*Arcs\n1 3 2\n*Edges\n1 2 7\n2 1 7\n"], {}, 3, False, 0),
    ],
)
def test_only_bare_repeats_and_second_directions_are_merged(put, runtime, files, options, count, multigraph, lost):
    rehearsed, stored = put(*files, dry_run=True, **options).json(), put(*files, **options).json()
    for found in (rehearsed, stored):
        report = found["import"]
        assert (found["edge_count"], found["multigraph"], report["multigraph"]) == (count, multigraph, multigraph)
        assert report["edge_rows"] - report["merged_edges"] == count
        assert [text.split()[0] for text in report["warnings"]] == [str(lost)] * bool(lost)
    assert len(rehearsed["edges"]) == len(read_stored(runtime, "graph").edges) == count
    graph, warned = opened(*files, **options)
    assert (graph.edge_count, graph.multigraph) == (count, multigraph)
    assert warned == [text.replace("=true", "=True") for text in stored["import"]["warnings"]]


def test_a_job_keeps_every_payment(put, client, runtime):
    job = put(PAYMENTS, headers={"Prefer": "respond-async"}).json()
    assert ended(client, job)["result"]["multigraph"]
    assert sorted(edge.properties["amount"] for edge in read_stored(runtime, "graph").edges) == [5, 5, 5, 70]


def test_a_table_of_postgresql_keeps_every_payment_and_wipes_nothing(runtime, new_database):
    with psycopg.connect(url := new_database()) as connection:
        connection.execute("""
            CREATE TABLE paid AS SELECT 'a' AS source, 'b' AS target, 5 AS amount FROM generate_series(1, 3);
            CREATE VIEW unpaid AS SELECT * FROM paid WHERE amount = 0;
        """)

    def copy(table, **options):
        return import_table(runtime, "graph", [table], ImportOptions(**options), source_url=url, replace=True)

    assert copy("paid", multigraph=False)["import"]["warnings"][0].startswith("2 rows were left out")
    copy("paid")
    with pytest.raises(motifbase.InvalidInput, match="unpaid holds no rows"):
        copy("unpaid")
    assert len(read_stored(runtime, "graph").edges) == 3


def test_rows_of_one_vertex_add_to_each_other(put, runtime):
    tables = ["id,age\na,30\nb,\n", "id,:LABEL,town,age\nb,P,Linz,9\na,P,Brno,30\n"]
    document = {"vertices": [{"id": "c", "properties": {"age": age}} for age in (None, 4, None, 4.0)]}
    assert put("from,to\na,b\nb,c\n", document, vertices=tables).json()["import"]["warnings"] == []
    assert {vertex.id: (vertex.label, vertex.properties) for vertex in read_stored(runtime, "graph").vertices} == {
        "a": ("P", {"age": 30, "town": "Brno"}),
        "b": ("P", {"age": 9, "town": "Linz"}),
        "c": (None, {"age": 4}),
    }
    graph, _ = opened("from,to\na,b\nb,c\n", document, vertices=tables)
    assert graph.count("(v) WHERE v.age > 3") == 3


@pytest.mark.parametrize(
    ("tables", "said", "kept"),
    [
        (["id,age\na,3\n", "id,age\na,4\n"], "'age' is 3 in one and 4 in another", (None, {"age": 3})),
        (["id,:LABEL\na,P\na,Q;R\n"], """its label is 'P' in one and ["Q","R"] in another""", ("P", {})),
    ],
)
def test_rows_of_one_vertex_that_disagree_are_refused(put, runtime, tables, said, kept):
    refused = put("from,to\na,b\n", vertices=tables)
    assert refused.status_code == 422
    assert all(part in refused.json()["detail"] for part in ("vertices0", said, "on_error=skip"))
    with pytest.raises(motifbase.InvalidInput, match="disagree"):
        opened("from,to\na,b\n", vertices=tables)
    [warning] = put("from,to\na,b\n", vertices=tables, on_error="skip").json()["import"]["warnings"]
    assert said in warning
    assert [(v.label, v.properties) for v in read_stored(runtime, "graph").vertices if v.id == "a"] == [kept]


def test_the_library_checks_the_whole_graph_as_an_import_does(put):
    files = {"vertices": ["id,town\nx,Brno\ny,Linz\n"]}
    answer = put("from,to\na,b\n", **files).json()
    try:
        said = opened("from,to\na,b\n", **files)[1][0]
    except motifbase.InvalidInput as refusal:
        said = refusal.detail
    assert "shares no id" in said
    assert "shares no id" in (answer.get("detail") or answer["import"]["warnings"][0])


@pytest.mark.parametrize(
    ("edges", "options"),
    [
        ("from,to\n", {}),
        ("from,to,amount\n\n", {"dry_run": True}),
        ("from,to\n", {"vertices": ["id,age\na,3\n"]}),
        ("", {"vertices": ["id,age\na,3\n"]}),
        ("\n \n", {}),
        ("# no rows today\n", {}),
        ("from,to\na,\nb,\n", {"on_error": "skip"}),
        ({"edges": [["a"]]}, {"on_error": "skip"}),
        ({"vertices": ["a"], "edges": [["a"]]}, {"on_error": "skip"}),
        ([], {}),
        ("digraph {}", {}),
        ("<graphml><graph/></graphml>", {}),
        ("smiles,name\n", {"collection": True}),
        ("from,to\n", {"collection": True}),
        (parquet(source=pd.Series(dtype=str), target=pd.Series(dtype=str)), {}),
        (workbook(Links=[["from", "to"]]), {}),
        (workbook(Links=[]), {}),
    ],
)
def test_a_file_without_rows_wipes_nothing(put, client, edges, options):
    before = put(PAYMENTS).json()
    assert put(edges, **options).status_code == 422
    assert client.get("/v1/graphs/graph").json()["version"] == before["version"]


def test_an_empty_graph_may_be_meant(put, client):
    client.delete("/v1/graphs/graph")
    assert put("from,to\n", replace=False).json()["import"]["warnings"] == ["edges0 holds no rows."]
    exports = [client.get("/v1/graphs/graph/export", params={"format": f}).content for f in ("json", "graphml", "zip")]
    for file, options in [*((each, {}) for each in ({"edges": []}, *exports)), ({"members": []}, {"collection": True})]:
        put(PAYMENTS)
        found = put(file, **options).json()
        assert (found["size"], found["import"]["warnings"]) == (0, [])
    assert put(vertices=["id,age\na,3\n"]).json()["size"] == 1
    assert put("from,to\n", PAYMENTS).json()["edge_count"] == 4


@pytest.mark.parametrize("row", ["regulator,regulated\n", "Auftraggeber;Begünstigter\n", "V1 V2\n"])
def test_a_lone_row_that_may_be_a_header_replaces_nothing(put, client, row):
    before = put(PAYMENTS).json()
    refused = put(row)
    assert (refused.status_code, "header=false" in refused.json()["detail"]) == (422, True)
    assert put(row, header=True).status_code == 422
    assert client.get("/v1/graphs/graph").json()["version"] == before["version"]
    assert put(row, header=False).json()["edge_count"] == 1
    client.delete("/v1/graphs/graph")
    assert put(row).json()["edge_count"] == 1


@pytest.mark.parametrize("row", ["a,b\n", "10,20\n", "ann,bob,2.5\n"])
def test_a_lone_row_that_is_no_header_is_an_edge(put, row):
    put(PAYMENTS)
    assert put(row).json()["edge_count"] == 1


def test_tables_without_data_beside_the_edges_are_warned_of():
    assert opened(PAYMENTS, vertices=["id,age\n"])[1] == ["vertices: The vertex table has no rows."]
    assert ["may be a header" in text for text in opened(PAYMENTS, "regulator,regulated\n")[1]] == [True]


def test_a_zip_export_gives_back_each_kind_of_number(put, client):
    rows = [{"x": 1e15, "y": 2, "z": None}, {"x": 1234567890123456.0, "y": 2.5}, {"x": 1e22, "y": 1e-7, "z": 10**20}]
    put({"edges": [{"source": "a", "target": f"b{n}", "properties": row} for n, row in enumerate(rows)]})
    put(client.get("/v1/graphs/graph/export", params={"format": "zip"}).content)
    found = [edge["properties"] for edge in client.get("/v1/graphs/graph/export").json()["edges"]]
    assert json.dumps(found, sort_keys=True) == json.dumps(rows, sort_keys=True)


def test_a_table_of_postgresql_is_read_whole_after_a_short_first_look(runtime, new_database):
    with psycopg.connect(url := new_database()) as connection:
        connection.execute("""
            CREATE TABLE said AS SELECT n AS source, 0 AS target, 'word' || n AS note FROM generate_series(1, 12000) n
        """)
    assert import_table(runtime, "said", ["said"], ImportOptions(), source_url=url)["edge_count"] == 12000
