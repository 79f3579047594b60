import gzip
import json

import psycopg
import pytest

from motifbase.model.access import Role
from motifbase.service.tokens import Keyring, create_token
from tests.stored import change_rows

CSV = "source,target\nAda,Ben\nBen,Cy\n"


def edges_of(run, name):
    edges = json.loads(run("export", name).stdout)["edges"]
    return {(edge["source"], edge["target"], edge.get("label")) for edge in edges}


def test_the_archive_holds_what_a_table_says_it_leaves_out(run, tmp_path):
    run("import", "whole", "-", "--replace", input='{"vertices": ["lone"], "edges": [["a", "b"]]}')
    assert "leaves out: vertices without edges" in run("export", "whole", str(tmp_path / "edges.parquet")).stderr
    assert run("export", "whole", str(tmp_path / "whole.zip")).stderr == ""
    run("import", "again", str(tmp_path / "whole.zip"), "--replace")
    assert run("export", "again").stdout == run("export", "whole").stdout


def test_several_files_and_a_vertex_table_make_one_graph(run, tmp_path):
    (tmp_path / "one.csv").write_text(CSV)
    (tmp_path / "two.csv.gz").write_bytes(gzip.compress(b"source,target\nBen,Ada\nCy,Dee\n"))
    (tmp_path / "people.csv").write_text("id,label\nEve,Person\n")
    files = [tmp_path / "one.csv", tmp_path / "two.csv.gz", "--vertices", tmp_path / "people.csv"]
    printed = run("import", "several", *files, "--undirected").stdout
    assert printed.startswith("several: 5 vertices, 3 edges (undirected, version 1)\n")
    assert "Merged edges  1" in printed
    assert "Person (1)" in run("describe", "several").stdout
    assert ["several", "undirected", "5", "3", "1"] in [line.split() for line in run("graphs").stdout.splitlines()]


def test_mediawiki_dumps_import_in_any_order(run, tmp_path):
    def dump(table, columns, rows):
        definition = ",\n".join(f"  `{column}` int" for column in columns.split())
        text = f"-- MySQL dump\nCREATE TABLE `{table}` (\n{definition}\n);\nINSERT INTO `{table}` VALUES {rows};\n"
        path = tmp_path / f"xxwiki-{table}.sql.gz"
        path.write_bytes(gzip.compress(f"{text}-- Dump completed on 2026-01-01\n".encode()))
        return path

    files = [
        dump("pagelinks", "pl_from pl_namespace pl_title", "(1,0,'Old'),(2,14,'Rivers')"),
        dump("redirect", "rd_from rd_namespace rd_title", "(3,0,'Vltava')"),
        dump(
            "page",
            "page_id page_namespace page_title page_is_redirect",
            "(1,0,'Prague',0),(2,0,'Vltava',0),(3,0,'Old',1),(4,14,'Rivers',0)",
        ),
    ]
    run("import", "xxwiki", *files)
    assert edges_of(run, "xxwiki") == {("Prague", "Vltava", None)}
    assert (
        "3 vertices, 2 edges"
        in run("import", "xxwiki", *files, "--replace", "--namespace", 0, "--namespace", 14).stdout
    )


def test_a_bad_row_is_named_or_skipped(run, tmp_path):
    file = tmp_path / "bad.tsv"
    file.write_text("1\t2\n2\t3\n4\n5\t6\n")
    message = run("import", "bad", file, "--format", "edgelist", code=2).stderr
    assert "bad.tsv" in message and "line 3" in message.lower()
    assert json.loads(run("import", "bad", file, "--format", "edgelist", "--json", code=2).stderr)["line"] == 3
    assert "bad.tsv: line 3" in run("import", "bad", file, "--format", "edgelist", "--on-error", "skip").stdout


def test_a_table_of_postgresql_is_imported(run, settings, new_database, monkeypatch):
    shop = new_database()
    with psycopg.connect(shop) as connection:
        connection.execute("CREATE TABLE transfers AS VALUES ('Ada', 'Ben', 5), ('Ben', 'Cy', 7)")
    monkeypatch.setenv("MOTIFBASE_DATABASE_URL", settings.database_url)
    options = ["--from-database", shop, "--source", "column2", "--target", "column1"]
    assert json.loads(run("import", "shop", "--from-table", "transfers", *options, "--json").stdout)["edge_count"] == 2
    assert edges_of(run, "shop") == {("Ben", "Ada", None), ("Cy", "Ben", None)}
    run("import", "shop", "--from-table", "transfers", *options, code=4)
    run("import", "shop", "--from-table", "transfers", *options, "--replace", "--label", "transfers=paid")
    assert edges_of(run, "shop") == {("Ben", "Ada", "paid"), ("Cy", "Ben", "paid")}


def test_files_of_one_name_get_their_labels_by_their_paths(run, tmp_path):
    files = {label: tmp_path / label / "part.csv" for label in ("knows", "likes")}
    for file in files.values():
        file.parent.mkdir()
        file.write_text("source,target\nAda,Ben\n")
    run("import", "social", *files.values(), *(f"--label={file}={label}" for label, file in files.items()))
    assert edges_of(run, "social") == {("Ada", "Ben", "knows"), ("Ada", "Ben", "likes")}
    assert "--label names 'other.csv'" in run("import", "x", files["knows"], "--label", "other.csv=a", code=2).stderr
    assert "FILE=LABEL" in run("import", "x", files["knows"], "--label", "knows", code=2).stderr


def test_the_token_decides_what_is_allowed(run, start_service, new_database, monkeypatch):
    guarded = start_service(database_url=new_database())
    token = create_token(guarded.runtime, "ada", Role.READER)["token"]
    guarded.runtime.part(Keyring).refresh()
    assert "MOTIFBASE_TOKEN" in run("graphs", "--url", guarded.url, code=7).stderr
    monkeypatch.setenv("MOTIFBASE_TOKEN", token)
    assert json.loads(run("graphs", "--url", guarded.url, "--json").stdout) == {"graphs": []}
    assert "role writer" in run("import", "new", "-", "--url", guarded.url, input=CSV, code=7).stderr


def test_files_are_appended_at_once_or_by_a_job(run):
    run("import", "appended", "-", input="from,to,ref\na,b,1\n")
    assert "Added edges" in run("append", "appended", "-", "--key", "ref", input="from,to,ref\na,b,1\na,b,2\n").stdout
    run("jobs", "wait", run("append", "appended", "-", "--detach", input="from,to\nb,c\n").stdout.strip())
    assert "3 vertices, 3 edges (directed multigraph, version 3)" in run("describe", "appended").stdout
    assert "another --key" in run("append", "appended", "-", "--key", "rf", input="from,to,ref\na,b,1\n", code=2).stderr
    run("append", "appended", code=2)
    run("delete", "appended")


def test_edits_by_option_and_by_patch(run):
    run("import", "edited", "-", input=CSV)
    run("edit", "edited", "--add-edge", '"Cy, Jr.",Ada,son', "--remove-edge", "Ben,Cy", "--remove-vertex", "Cy")
    assert edges_of(run, "edited") == {("Ada", "Ben", None), ("Cy, Jr.", "Ada", "son")}
    run("edit", "edited", "--patch", "-", input='{"add": {"edges": [["Ada", "Zoe"]]}}'.encode("utf-16"))
    assert sorted(run("neighbors", "edited", "Ada", "--direction", "out").stdout.split()) == ["Ben", "Zoe"]
    limited = run("neighbors", "edited", "Ada", "--limit", 1, "--json")
    assert len(json.loads(limited.stdout)["neighbors"]) == 1 and "there are more" in limited.stderr
    run("delete", "edited")
    run("describe", "edited", code=3)


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        (["import", "there", "-"], 4, "--replace"),
        (["import", "links.csv"], 2, "then its files"),
        (["import", "new", "no-such.csv"], 2, "no-such.csv: No such file"),
        (["import", "new", "-", "--from-table", "t"], 2, "takes no FILE"),
        (["import", "new", "-", "--data-dir", "."], 2, "go with --from-table"),
        (["edit", "there"], 2, "--add-edge"),
        (["edit", "there", "--add-edge", "Ada"], 2, "SOURCE,TARGET"),
        (["edit", "there", "--patch", "-"], 2, "line 1, column 1"),
        (["neighbors", "there", "Nobody"], 3, "Nobody"),
        (["export", "there", "no-such-folder/there.json"], 2, "no-such-folder/there.json: No such file"),
        (["graphs", "--url", "ftp://nowhere"], 2, "HTTP address"),
    ],
)
def test_a_failure_has_its_code_and_cause(run, arguments, code, cause):
    run("import", "there", "-", "--replace", input=CSV)
    result = run(*arguments, code=code, input=CSV)
    assert cause in result.stderr and result.stdout == ""


def test_verify_says_what_differs_and_rebuilds(run, service):
    run("import", "checked", "-", input=CSV)
    assert run("verify", "checked").stdout == "checked, version 1: consistent.\n"
    change_rows(service.runtime, "checked", "DELETE FROM {lists} WHERE list = 0")
    found = (
        "The list of leaving edges of vertex 'Ben' has 0; the edge table has 1.\nchecked, version 1: 1 difference.\n"
    )
    assert run("verify", "checked", code=1).stdout == found
    assert "--rebuild" in run("count", "checked", "(a)-->(b)", "--storage", "memory", code=4).stderr
    assert run("verify", "checked", "--rebuild").stdout == f"{found}Rebuilt from the tables, as version 2.\n"
    assert json.loads(run("verify", "checked", "--json").stdout)["consistent"] is True
    run("verify", "nowhere", code=3)


def test_warnings_a_dry_run_and_exact_text(run):
    text = "source,target,n\n@oak,b,5\n@oak,b,6\n"
    tried = run("import", "tried", "-", "--dry-run", "--no-multigraph", input=text)
    assert tried.stdout.startswith("tried: 2 vertices, 1 edge (directed, dry run, nothing stored)\n")
    assert tried.stdout.splitlines()[-1].split() == ["@oak", "b", "-", '{"n":', "5}"]
    assert tried.stderr.count("Warning: ") == tried.stderr.count("--multigraph") == 1
    job = run("import", "tried", "-", "--detach", "--no-multigraph", input=text).stdout.strip()
    assert run("jobs", "wait", job).stderr == tried.stderr
    assert run("export", "tried", "--format", "edgelist", "--exact").stdout == "source,target,n\n@oak,b,5\n"
