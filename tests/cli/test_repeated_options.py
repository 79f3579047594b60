"""No value of a repeated option is dropped."""

import json

import psycopg
import pytest


@pytest.mark.parametrize(
    "words",
    [
        ["import", "g", "edges.csv", "--source", "a", "--source=b"],
        ["import", "g", "edges.csv", "--directed", "--undirected"],
        ["count", "g", "(a)", "-n", "1", "--limit", "2"],
        ["jobs", "submit", "g", "(a)", "--mode", "induced", "--mode", "homomorphism"],
    ],
)
def test_an_option_of_one_value_is_given_once(run, words):
    assert "is given 2 times" in run(*words, code=2).stderr


def test_every_table_is_read(run, new_database, monkeypatch):
    with psycopg.connect(url := new_database()) as connection:
        connection.execute("""
            CREATE VIEW e1 (source, target) AS VALUES ('a', 'b'); CREATE VIEW e2 (source, target) AS VALUES ('b', 'c');
            CREATE VIEW v1 (id) AS VALUES ('a'), ('x'); CREATE VIEW v2 (id) AS VALUES ('b'), ('y');
        """)
    monkeypatch.setenv("MOTIFBASE_DATABASE_URL", url)
    tables = ["--from-table", "e1", "--from-table", "e2", "--vertex-table", "v1", "--vertex-table", "v2"]
    graph = json.loads(run("import", "g", *tables, "--json").stdout)
    assert (graph["vertex_count"], graph["edge_count"]) == (5, 2)
