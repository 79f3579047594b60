import io
import json
import os
import socket
import subprocess
import sys

import pyarrow as pa
import pytest

from motifbase import Client, MotifbaseError
from motifbase.client import (
    BrokenStream,
    Busy,
    Incomplete,
    InvalidInput,
    NotAllowed,
    NotFound,
    SearchTimeout,
    ServiceFault,
    Unreachable,
)

ROW = b'{"embedding":{"a":"x"}}\n'


def http(body, status="200 OK", *headers):
    return "\r\n".join([f"HTTP/1.1 {status}", "Connection: close", *headers, "", ""]).encode() + body


def summary(status, **fields):
    return json.dumps({"summary": {"status": status, "count": 1, **fields}}).encode() + b"\n"


def test_importing_the_client_loads_no_server_code():
    code = "import sys; from motifbase import Client; Client(); print(*sys.modules)"
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True, env=environment).split())
    assert "httpx" in loaded
    assert not loaded & {"numba", "numpy", "pyarrow", "pandas", "networkx", "fastapi", "psycopg", "motifbase.service"}


@pytest.mark.parametrize(
    "answer",
    [http(ROW), http(ROW + b'{"summary":{"sta'), http(ROW, "200 OK", "Content-Length: 999")],
    ids=["between lines", "within a line", "short of its length"],
)
def test_a_stream_without_its_summary_raises_even_if_partial(scripted, answer):
    stream = scripted(answer).match("g", "(a)", partial=True)
    assert next(stream) == {"a": "x"}
    for _ in range(2):
        with pytest.raises(BrokenStream):
            next(stream)


def test_an_arrow_stream_without_its_summary_raises(scripted):
    sink = io.BytesIO()
    table = pa.table({"a": ["x"]})
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write(table)
    for body in (sink.getvalue(), sink.getvalue()[:-20], b""):
        with pytest.raises(BrokenStream):
            scripted(http(body)).match_table("g", "(a)", partial=True)


def test_a_timeout_raises_after_the_rows_unless_accepted(scripted):
    client = scripted(*[http(ROW + summary("timeout"))] * 2)
    stream = client.match("g", "(a)")
    assert next(stream) == {"a": "x"}
    with pytest.raises(SearchTimeout):
        next(stream)
    assert stream.summary.status == "timeout"
    assert list(client.match("g", "(a)", partial=True)) == [{"a": "x"}]


def test_a_failed_search_raises_even_if_partial(scripted):
    with pytest.raises(Incomplete, match="the disk is full"):
        list(scripted(http(ROW + summary("error", detail="the disk is full"))).match("g", "(a)", partial=True))


def test_a_count_of_thousands_of_digits_is_exact(scripted):
    assert scripted(http(b'{"status":"complete","count":1' + b"0" * 4999 + b"1}")).count("g", "(a)") == 10**5000 + 1


def test_a_broken_download_leaves_the_old_file(scripted, tmp_path):
    file = tmp_path / "graph.json"
    file.write_text("old")
    with pytest.raises(BrokenStream):
        scripted(http(b"new", "200 OK", "Content-Length: 999")).export_graph("g", file)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("graph.json", "old")]


BUSY = http(b'{"detail":"Too many searches."}', "429 Too Many Requests", "Retry-After: 0")


def test_a_busy_service_is_asked_again_a_few_times(scripted):
    assert scripted(BUSY, BUSY, http(b'{"status":"complete","count":7}')).count("g", "(a)") == 7
    client = scripted(BUSY, BUSY, retries=1)
    with pytest.raises(Busy, match="Too many searches"):
        client.count("g", "(a)")
    assert len(client.heard) == 2


def test_a_change_is_never_repeated(scripted):
    client = scripted(BUSY)
    with pytest.raises(Busy):
        client.edit_graph("g", add={"vertices": ["a"]})
    assert len(client.heard) == 1


def test_the_token_comes_from_the_environment_and_is_not_shown(scripted, monkeypatch):
    monkeypatch.setenv("MOTIFBASE_TOKEN", "sesame\n")
    client = scripted(http(b'{"detail":"Wrong token."}', "401 Unauthorized"))
    with pytest.raises(NotAllowed, match="Wrong token"):
        client.graphs()
    assert "Authorization: Bearer sesame\r\n" in client.heard[0]
    assert "sesame" not in repr(client)


def test_answers_of_something_else_are_named(scripted):
    with pytest.raises(ServiceFault, match="502 Bad Gateway"):
        scripted(http(b"<html>", "502 Bad Gateway")).graphs()
    with pytest.raises(Unreachable, match="not a Motifbase service"):
        scripted(http(b"<html>")).graphs()


def test_no_service_says_how_to_start_one():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(Unreachable, match="motifbase serve"):
            Client(f"http://127.0.0.1:{deaf.getsockname()[1]}").graphs()


def test_a_proxy_is_not_asked_for_loopback(service, scripted, monkeypatch):
    proxy = scripted(http(b"", "502 Bad Gateway"))
    monkeypatch.setenv("http_proxy", proxy.url)
    monkeypatch.setenv("no_proxy", "")
    assert isinstance(Client(service.url).graphs(), list)
    assert proxy.heard == []


@pytest.mark.parametrize("arguments", [{"url": "ftp://x"}, {"url": "http://"}, {"url": "http://x:y"}, {"token": "ž"}])
def test_bad_settings_are_refused_at_once(arguments):
    with pytest.raises(InvalidInput):
        Client(**arguments)


@pytest.mark.parametrize("name", ["..", ".", "a/export", "a?b", "a#b", ""])
def test_a_name_never_becomes_another_route(api, name):
    api.import_graph("a", {"edges": [["x", "y"]]}, replace=True)
    with pytest.raises(MotifbaseError) as refusal:
        api.graph(name)
    assert isinstance(refusal.value, NotFound | InvalidInput)
