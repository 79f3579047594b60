from math import inf

import psycopg
import pytest

from motifbase.model.errors import InvalidInput
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.importing import ImportOptions
from motifbase.service.imports.importing import import_table
from tests.stored import canonical, read_stored


@pytest.fixture(scope="module")
def copy(runtime, new_database):
    url = new_database()
    with psycopg.connect(url) as connection:
        connection.execute("""
            CREATE SCHEMA shop;
            CREATE TABLE shop."Follows 100%" (id serial, dst numeric, src text, label text, tags text[], since date);
            INSERT INTO shop."Follows 100%" VALUES
                (1, 123456789012345678901234567890, '007', 'likes', '{a,b}', '2020-01-31'),
                (2, 7, '007', NULL, NULL, NULL);
            CREATE TABLE people (name text, id text, kind text, others float);
            INSERT INTO people VALUES ('Bond', '007', 'Spy', 1.5), ('Nobody', '0', NULL, NULL);
            CREATE VIEW pairs AS SELECT * FROM (VALUES (1, 2), (2, 1), (3, NULL)) pairs (a, b);
            CREATE VIEW calls AS SELECT 1 AS caller, 2 AS callee, timestamptz '2024-01-01 10:00:00.50+01' AS at;
            DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET timezone = %L', current_database(), 'Asia/Tokyo'); END $$;
            CREATE VIEW failing AS SELECT 1 / n AS source, n AS target FROM generate_series(0, 1) n;
        """)

    def run(table, vertex_table=None, **options):
        more = {"vertex_tables": [vertex_table] if vertex_table else [], "source_url": url, "replace": True}
        return import_table(runtime, "copied", [table], ImportOptions(**options), **more)

    return run


@pytest.mark.parametrize("name", ['shop."Follows 100%"', "shop.Follows 100%"])
def test_columns_become_exact_ids_labels_and_typed_properties(runtime, copy, name):
    copy(name, "PEOPLE", vertex_label="kind")
    big = "123456789012345678901234567890"
    vertices = (Vertex("007", "Spy", {"name": "Bond", "others": 1.5}), Vertex("0", None, {"name": "Nobody"}))
    edges = (
        Edge("007", big, "likes", {"id": 1, "tags": ["a", "b"], "since": "2020-01-31"}),
        Edge("007", "7", None, {"id": 2}),
    )
    assert canonical(read_stored(runtime, "copied")) == canonical(Graph((*vertices, Vertex(big), Vertex("7")), edges))


def test_moments_are_in_utc(runtime, copy):
    copy("calls")
    assert read_stored(runtime, "copied").edges[0].properties == {"at": "2024-01-01T09:00:00.5+00:00"}


def test_a_view_with_rows_to_skip(copy):
    report = copy("pairs", directed=False, on_error="skip")["import"]
    assert (report["edge_rows"], report["merged_edges"], report["skipped_count"]) == (2, 1, 1)


@pytest.mark.parametrize(("options", "ends"), [({}, "ab"), ({"source": "b"}, "ba"), ({"target": "a"}, "ba")])
def test_one_named_end_settles_the_other(copy, options, ends):
    [detected] = copy("pairs", on_error="skip", **options)["import"]["detected"]
    assert detected["source"] + detected["target"] == ends


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("absent", {}, "no table or view 'absent'"),
        ("pairs; DROP TABLE people", {}, "no table or view"),
        ("pairs", {}, "pairs: The row has no target"),
        ("pairs", {"source": "c"}, "the columns are 'a', 'b'"),
        ("pairs", {"delimiter": ","}, "applies to files"),
        ("people", {}, "`source` and `target`"),
        ("failing", {}, "division by zero"),
    ],
)
def test_refusals_name_the_cause(copy, table, options, message):
    with pytest.raises(InvalidInput, match=message):
        copy(table, **options)


@pytest.fixture(scope="module")
def database(new_database):
    url = new_database()
    with psycopg.connect(url, autocommit=True) as connection:
        yield url, connection


def stored_column(runtime, database, kind, cells, **options):
    url, connection = database
    connection.execute(f"DROP TABLE IF EXISTS t; CREATE TABLE t (source serial, target int DEFAULT 0, amount {kind})")
    for cell in cells:
        connection.execute("INSERT INTO t (amount) VALUES (%s)", [cell])
    import_table(runtime, "copied", ["t"], ImportOptions(**options), source_url=url, replace=True)
    edges = sorted(read_stored(runtime, "copied").edges, key=lambda edge: edge.source)
    return [edge.properties.get("amount") for edge in edges]


@pytest.mark.parametrize(
    ("kind", "cells", "expected"),
    [
        ("float8", ["15", "1e23", "-Infinity", "NaN", None], [15.0, 1e23, -inf, None, None]),
        ("real", ["0.1", "3"], [0.1, 3.0]),
        ("numeric(30, 20)", ["15", "0.1"], [15.0, 0.1]),
        ("numeric(40)", [str(10**30 + 1)], [10**30 + 1]),
        ("numeric", ["15", "16"], [15, 16]),
        ("numeric", ["15", "0.1000000000000000000001", "Infinity", "NaN"], [15.0, 0.1, inf, None]),
        ("money", ["1250.5"], [1250.5]),
        ("float8[]", ["{2,Infinity,NaN,NULL}"], [[2.0, inf, None, None]]),
        ("numeric[]", ["{2,2.5}"], [[2.0, 2.5]]),
        ("jsonb", ['{"a": null, "b": [0.1000000000000000000001]}', "null"], [{"a": None, "b": [0.1]}, None]),
        ("interval", ["36 hours"], ["PT36H"]),
        ("text", ["10115", "007", ""], ["10115", "007", ""]),
        ("text", ["$1,250.50", "$88", "tbd", None], [1250.5, 88.0, "tbd", None]),
        ("varchar", ["25/03/2026", "02/04/2026"], ["2026-03-25", "2026-04-02"]),
    ],
)
def test_what_values_become(runtime, database, kind, cells, expected):
    assert repr(stored_column(runtime, database, kind, cells)) == repr(expected)


@pytest.mark.parametrize(
    ("kind", "cell", "message"),
    [
        ("numeric(20, 2)", "1234567890123456.78", "column 'amount'.* Cast the column"),
        ("numeric(20, 2)[]", "{1234567890123456.78}", "column 'amount'.* Cast the column"),
        ("text", "02/04/2026", "dates=dmy"),
    ],
)
def test_values_that_would_change_are_refused(runtime, database, kind, cell, message):
    with pytest.raises(InvalidInput, match=message):
        stored_column(runtime, database, kind, [cell])


def test_row_level_security_imports_no_part_of_a_table(runtime, database):
    url, connection = database
    connection.execute("""
        CREATE TABLE guarded AS SELECT n AS source, n + 1 AS target FROM generate_series(1, 4) n;
        ALTER TABLE guarded ENABLE ROW LEVEL SECURITY;
        CREATE POLICY half ON guarded USING (source > 2);
        CREATE VIEW behind WITH (security_invoker) AS TABLE guarded;
    """)
    as_reader = psycopg.conninfo.make_conninfo(url, options="-c role=pg_read_all_data")
    for name in ("guarded", "behind"):
        with pytest.raises(InvalidInput, match=r"Row-level security.*BYPASSRLS"):
            import_table(runtime, "copied", [name], ImportOptions(), source_url=as_reader, replace=True)
    assert (
        import_table(runtime, "copied", ["guarded"], ImportOptions(), source_url=url, replace=True)["edge_count"] == 4
    )


def test_several_tables_and_their_id_spaces(runtime, database):
    url, connection = database
    connection.execute("""
        CREATE VIEW users (id, name) AS VALUES (1, 'Ada'), (2, 'Ben');
        CREATE VIEW movies (id, title) AS VALUES (1, 'Dune');
        CREATE VIEW old (user_id, movie_id, stars) AS VALUES (1, 1, 3);
        CREATE VIEW recent (user_id, movie_id, stars) AS VALUES (2, 1, 5);
    """)
    more = {"vertex_tables": ["users", "movies"], "source_url": url, "replace": True}
    with pytest.raises(InvalidInput, match="id_spaces"):
        import_table(runtime, "copied", ["old", "recent"], ImportOptions(), **more)
    import_table(runtime, "copied", ["old", "recent", "public.old"], ImportOptions(id_spaces=True), **more)
    graph = read_stored(runtime, "copied")
    assert {vertex.id for vertex in graph.vertices if vertex.properties} == {"user:1", "user:2", "movie:1"}
    assert sorted(edge.properties["stars"] for edge in graph.edges) == [3, 5]
