"""Which graph a source's tables give."""

import pytest
from psycopg import sql

from motifbase.client import Client
from motifbase.model.importing import ImportOptions
from motifbase.service.imports.importing import import_table
from tests.sources import assert_fresh, contents, link, sync
from tests.stored import read_stored

PAID = {"source": {"columns": ["payer"], "table": "accounts"}, "target": {"columns": ["payee"], "table": "accounts"}}


def test_keys_give_vertices_and_edges(bank, client):
    graph = link(client)
    assert contents(client) == (
        [
            'accounts:1 accounts {"balance": 10.0, "name": "Ada"}',
            'accounts:2 accounts {"balance": 20.0, "name": "Ben"}',
            "accounts:3 accounts",
            "devices:a:1 devices",
            "devices:b devices",
        ],
        [
            'accounts:1 accounts:2 transfers {"amount": 5, "id": 1}',
            'accounts:1 accounts:2 transfers {"amount": 5, "id": 2}',
            'accounts:3 accounts:3 transfers {"amount": 7, "id": 3}',
            "devices:a:1 accounts:1 owner",
        ],
    )
    assert (graph["version"], graph["left_out"], graph["link"]["method"]) == (1, [], "decoding")
    assert client.get("/v1/graphs").json()["graphs"][0]["link"]["source"] == "shop"


def test_composite_keys_uuids_partitions_and_odd_names(bank, client):
    one = "00000000-0000-0000-0000-000000000001"
    bank.start_with("""
        CREATE TABLE "Users 100%" ("the {id}" uuid PRIMARY KEY, boss uuid REFERENCES "Users 100%", "%s" text);
        CREATE TABLE orders (shop text, number int, buyer uuid REFERENCES "Users 100%", PRIMARY KEY (shop, number))
            PARTITION BY HASH (number);
        CREATE TABLE orders_0 PARTITION OF orders FOR VALUES WITH (MODULUS 2, REMAINDER 0);
        CREATE TABLE orders_1 (buyer uuid, number int NOT NULL, shop text NOT NULL);
        ALTER TABLE orders ATTACH PARTITION orders_1 FOR VALUES WITH (MODULUS 2, REMAINDER 1);
        CREATE TABLE likes (number int8, shop varchar, fan uuid REFERENCES "Users 100%",
            FOREIGN KEY (number, shop) REFERENCES orders (number, shop), PRIMARY KEY (fan, shop, number));
    """)
    assert link(client)["link"]["method"] == "decoding"
    bank.run(rf"""
        INSERT INTO "Users 100%" VALUES ('{one}', '{one}', 'é"');
        INSERT INTO orders VALUES ('a:\', 1, '{one}'), ('NULL', 3, NULL), ('', 3, NULL);
        INSERT INTO likes VALUES (1, 'a:\', '{one}');
    """)
    assert_fresh(client)
    user, order = f"Users 100%:{one}", r"orders:a\:\\:1"
    assert contents(client) == (
        [rf'{user} Users 100% {{"%s": "\u00e9\""}}', "orders::3 orders", "orders:NULL:3 orders", f"{order} orders"],
        [f"{user} {user} boss", f"{order} {user} buyer", f"{order} {user} likes"],
    )
    bank.run("UPDATE orders SET number = 2 WHERE number = 3")
    assert assert_fresh(client)["vertex_count"] == 4


def test_what_is_left_out_is_said(bank, client):
    bank.run("""
        CREATE SCHEMA other; CREATE TABLE other.towns (id int PRIMARY KEY);
        ALTER TABLE accounts ADD town int REFERENCES other.towns;
        CREATE TABLE log (line text); CREATE VIEW rich AS TABLE accounts;
    """)
    assert link(client, vertices=[{"table": "accounts", "properties": ["id", "town"]}])["left_out"] == [
        "The foreign key accounts (town) gives no edges.",
        "Columns of accounts that were not chosen: name, balance.",
        "devices was not chosen.",
        "log has no primary key.",
        "rich is a view.",
    ]
    assert contents(client)[0][0] == 'accounts:1 accounts {"id": 1}'
    bank.run("INSERT INTO other.towns VALUES (7); UPDATE accounts SET town = 7 WHERE id = 3")
    link(client, vertices=["accounts", "other.towns"], edges=["accounts"])
    assert contents(client)[1] == ["accounts:3 other.towns:7 town"]


def test_a_dry_run_stores_nothing_and_its_mapping_gives_the_same_graph(bank, client, service):
    with Client(service.url) as python:
        plan = python.link_graph("bank", "shop", dry_run=True)
        assert (python.graphs(), bank.leftovers()) == ([], [])
        assert python.link_graph("bank", **plan.mapping).mapping == plan.mapping
        assert python.sync_graph("bank").link.error is None
        link(client, "plain")
        assert contents(client) == contents(client, "plain")
        python.unlink_graph("bank")
        assert python.graph("bank").link is None


def test_views_without_keys_keep_equal_rows_and_ends_without_rows(bank, client):
    bank.run("CREATE VIEW paid AS SELECT payer, payee * 2 AS payee, amount FROM transfers")
    graph = link(client, vertices=["accounts"], edges=[{"table": "paid", **PAID}])
    assert (graph["link"]["method"], list(graph["link"]["compared"])) == ("mixed", ["paid"])
    twice = ['accounts:1 accounts:4 paid {"amount": 5}'] * 2
    assert contents(client)[1] == [*twice, 'accounts:3 accounts:6 paid {"amount": 7}']
    bank.run("DELETE FROM transfers WHERE id > 1; INSERT INTO accounts VALUES (4)")
    assert (assert_fresh(client)["vertex_count"], contents(client)[1]) == (4, twice[:1])
    bank.run("DELETE FROM accounts WHERE id = 4")
    assert_fresh(client)
    assert contents(client)[0][-1] == "accounts:4"


@pytest.mark.parametrize(
    ("kind", "key", "equal", "vertex"),
    [
        ("mood", "ok", "ok", "t:ok"),
        ("positive", "7", "7", "t:7"),
        ("numeric(5, 2)", "1", "1.0", "t:1.00"),
        ("char(4)", "ab", "ab  ", "t:ab"),
        ("timestamptz", "2026-01-01 01:00+01", "2026-01-01Z", "t:2026-01-01 00:00:00+00"),
        ("bool", "t", "yes", "t:true"),
        ("bytea", "a", "a", r"t:\x61"),
        ("int[]", "{1,2}", "{1, 2}", "t:{1,2}"),
        ("interval", "1 day", "24 hours", "t:P1D"),
    ],
)
def test_keys_of_any_type(bank, client, kind, key, equal, vertex):
    bank.start_with(f"""
        CREATE TYPE mood AS ENUM ('ok'); CREATE DOMAIN positive AS int CHECK (VALUE > 0);
        CREATE TABLE t (id {kind} PRIMARY KEY, parent {kind} REFERENCES t)
    """)
    link(client)
    bank.run(f"INSERT INTO t VALUES ('{key}', '{equal}')")
    assert (sync(client)["link"]["method"], *contents(client)) == (
        "decoding",
        [f"{vertex} t"],
        [f"{vertex} {vertex} parent"],
    )
    bank.run("DELETE FROM t")
    assert sync(client)["size"] == 0


def test_materialized_views_and_heirs(bank, client):
    bank.run("CREATE MATERIALIZED VIEW paid AS TABLE transfers; CREATE TABLE closed () INHERITS (accounts)")
    link(client, vertices=["accounts"], edges=[{"table": "paid", "key": ["id"], **PAID}])
    bank.run("INSERT INTO closed VALUES (9); DELETE FROM transfers WHERE id = 1; REFRESH MATERIALIZED VIEW paid")
    assert assert_fresh(client)["size"] == 6
    bank.run("INSERT INTO closed VALUES (1)")
    assert "has the value 1 in several rows" in client.post("/v1/graphs/bank/link/sync").json()["detail"]


def test_a_key_that_no_index_holds_is_refused(bank, client):
    bank.run("CREATE VIEW long AS SELECT string_agg(md5(n::text), '') AS id FROM generate_series(1, 200) n")
    answer = client.put("/v1/graphs/bank/link", json={"source": "shop", "vertices": [{"table": "long", "key": ["id"]}]})
    assert answer.status_code == 422 and "cannot be stored" in answer.json()["detail"]


def test_tables_may_share_a_label_and_leave_out_their_keys(bank, client):
    bank.run("CREATE TABLE old (LIKE transfers INCLUDING ALL); INSERT INTO old TABLE transfers")
    link(client, edges=[{"table": name, "label": "paid", "properties": [], **PAID} for name in ("old", "transfers")])
    bank.run("DELETE FROM old WHERE id = 1; UPDATE transfers SET payee = 1 WHERE id = 3")
    assert assert_fresh(client)["edge_count"] == 5


def test_ends_that_are_looked_up_follow_the_rows_that_they_refer_to(bank, client):
    bank.start_with("""
        CREATE TABLE people (id int PRIMARY KEY, email text UNIQUE);
        CREATE TABLE prices (value numeric PRIMARY KEY);
        CREATE TABLE bids (id int PRIMARY KEY, bidder text REFERENCES people (email), price numeric REFERENCES prices);
        INSERT INTO people VALUES (1, 'a@b'); INSERT INTO prices VALUES (1.50); INSERT INTO bids VALUES (1, 'a@b', 1.5);
    """)
    link(client)
    assert contents(client)[1] == ['people:1 prices:1.50 bids {"id": 1}']
    bank.run("UPDATE people SET id = 2; UPDATE prices SET value = 1.500")
    assert_fresh(client)
    assert contents(client)[1] == ['people:2 prices:1.500 bids {"id": 1}']


@pytest.mark.parametrize("decoding", [True, False])
def test_values_are_those_of_an_import(bank, client, runtime, decoding):
    values = {
        "float8": "1e23", "real": "3", "numeric": "15", "numeric(9, 2)": "1.5", "money": "2.5", "int8": "9" * 18,
        "float8[]": "{2,Infinity,NaN}", "jsonb": '{"a": null, "b": [0.1000000000000000000001, 1e2]}', "bool": "t",
        "interval": "36 hours", "timestamptz": "2024-01-01 10:00+01", "text": "$88", "char(4)": "x", "bytea": "ab",
        "text[]": '{"a\\"",NULL}', "inet": "10.0.0.1", "int4range": "[1,3]", "date": "2020-01-31",
    }  # fmt: skip
    columns = ", ".join(f"c{place} {kind}" for place, kind in enumerate(values))
    bank.run(f"DROP TABLE transfers; CREATE TABLE t (id int PRIMARY KEY, payer int, payee int, {columns})")
    link(client, vertices=["accounts"], edges=[{"table": "t", **PAID}], decoding=decoding)
    for change in (
        f"INSERT INTO t VALUES (1, 1, 2, {', '.join(map(sql.quote, values.values()))})",
        "INSERT INTO t (id, payer, payee, c0, c2) VALUES (2, 1, 2, 'NaN', 0.5)",
        "DELETE FROM t WHERE id = 2",
    ):
        bank.run(change)
        sync(client)
        options = ImportOptions(source="payer", target="payee", exact=True)
        import_table(runtime, "copy", ["t"], options, source_url=bank.url, replace=True)
        linked, copied = (sorted(repr(e.properties) for e in read_stored(runtime, g).edges) for g in ("bank", "copy"))
        assert linked == copied != []


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ({"source": "postgresql://me:secret@db/shop"}, "No source has that name. MOTIFBASE_SOURCES has 'shop'."),
        ({"schema": "absent"}, "No table gives vertices"),
        ({"vertices": ["Accounts"]}, "no table or view 'Accounts' in the schema 'public'"),
        ({"vertices": ["accounts", "accounts"]}, "twice"),
        ({"vertices": ["accounts", "public.accounts"]}, "are one table"),
        ({"vertices": ["paid"]}, "has no primary key"),
        ({"vertices": [{"table": "paid", "key": ["payer"]}]}, "has the value 1 in several rows"),
        ({"vertices": [{"table": "accounts", "key": ["name"]}]}, "has a null in a row"),
        ({"vertices": [{"table": "accounts", "properties": ["age"]}]}, "no column 'age'. Its columns are 'id', 'name'"),
        ({"vertices": [{"table": "accounts", "colour": 1}]}, "Unknown field 'vertices.0.colour'"),
        ({"vertices": [{"table": "accounts", "label": "a\0"}]}, "vertices.0.label"),
        ({"edges": ["paid"]}, "do not say which vertices its rows join"),
        ({"edges": [{"table": "paid", "source": "payer", "target": "payee"}]}, "no table of vertices is known"),
        (
            {"edges": [{"table": "paid", **PAID, "target": {"table": "accounts", "columns": ["payer", "payee"]}}]},
            "equal",
        ),
    ],
)
@pytest.mark.parametrize("dry_run", [False, True])
def test_refusals_name_the_cause(bank, client, mapping, message, dry_run):
    bank.run("CREATE VIEW paid AS TABLE transfers")
    answer = client.put("/v1/graphs/bank/link", json={"source": "shop"} | mapping, params={"dry_run": dry_run})
    assert answer.status_code == 422 and message in answer.json()["detail"] and "secret" not in answer.text
    assert client.get("/v1/graphs").json()["graphs"] == []
