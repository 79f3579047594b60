import socket
import threading

import pytest

from motifbase.service import warmup
from tests.processes import ROOT

JSON = {"Content-Type": "application/json"}
GRAPH = "/v1/graphs/absent"


@pytest.mark.parametrize(
    ("method", "url", "body", "status", "message"),
    [
        ("GET", "/nowhere", None, 404, "no route /nowhere"),
        ("GET", GRAPH, None, 404, "no graph named 'absent'"),
        ("POST", GRAPH, None, 405, "Use DELETE, GET, PATCH, PUT"),
        ("GET", "/v1/graphs?page=2", None, 422, "Unknown query parameter 'page'"),
        ("PUT", f"{GRAPH}?directd=true", b"a b", 422, "Did you mean 'directed'?"),
        ("PUT", f"{GRAPH}?directed=true&directed=false", b"a b", 422, "given 2 times"),
        ("PUT", f"{GRAPH}?directed=perhaps", b"a b", 422, "query parameter 'directed' is wrong"),
        ("GET", f"{GRAPH}/neighbors", None, 422, "'vertex' is required"),
        ("GET", f"{GRAPH}/neighbors?vertex=%C3", None, 422, "not UTF-8"),
        ("PATCH", GRAPH, b"", 422, "must be a JSON object"),
        ("PATCH", GRAPH, b"[]", 422, "must be a JSON object"),
        ("PATCH", GRAPH, b'{\n"add": }', 422, "not valid JSON"),
        ("PATCH", GRAPH, b'{"remov": {}}', 422, "Did you mean 'remove'?"),
        ("PATCH", GRAPH, b'{"add": {"nodes": []}}', 422, "Unknown field 'add.nodes'"),
        ("PATCH", GRAPH, b'{"\\ud800": 1}', 422, ""),
        ("PATCH", GRAPH, b'{"add": "\xff"}', 422, "UTF-8"),
        pytest.param("PATCH", GRAPH, b"[" * 100_000, 422, "nesting", id="deep"),
    ],
)
def test_every_error_is_a_problem(client, method, url, body, status, message):
    answer = client.request(method, url, content=body, headers=JSON)
    assert (answer.status_code, answer.headers["Content-Type"]) == (status, "application/problem+json")
    assert answer.json()["status"] == status
    assert message in answer.json()["detail"]


def test_a_fault_of_ours_is_a_problem_that_leaks_nothing(start_service, monkeypatch):
    service = start_service()
    monkeypatch.setattr(service.runtime.database, "graph_infos", lambda: {}["secret"])
    answer = service.client.get("/v1/graphs")
    assert (answer.status_code, answer.json()["status"], "secret" in answer.text) == (500, 500, False)


def test_json_needs_its_type_only_from_a_browser(client):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    assert client.patch(GRAPH, content=b"{}", headers=form).status_code == 404
    answer = client.patch(GRAPH, content=b"{}", headers=form | {"Origin": str(client.base_url)})
    assert "Content-Type: application/json" in answer.json()["detail"]


@pytest.mark.parametrize("declared", [True, False])
def test_a_body_past_its_limit_is_refused(start_service, declared):
    client = start_service(max_request_bytes=10, max_upload_bytes=20).client
    for method, size, setting in (("PATCH", 11, "MAX_REQUEST_BYTES"), ("PUT", 21, "MAX_UPLOAD_BYTES")):
        answer = client.request(method, GRAPH, content=b" " * size if declared else iter([b" "] * size))
        assert (answer.status_code, setting in answer.json()["detail"]) == (413, True)


def test_a_body_that_stalls_is_given_up(start_service):
    port = start_service(stall_timeout=0.1).client.base_url.port
    with socket.create_connection(("127.0.0.1", port), timeout=60) as connection:
        connection.sendall(b"PUT /v1/graphs/slow HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\na b\n")
        assert connection.makefile().read().startswith("HTTP/1.1 408")


def test_it_lives_but_is_not_ready_while_kernels_compile(start_service, monkeypatch):
    service, compiled = start_service(), threading.Event()
    monkeypatch.setattr(warmup, "compile_kernels", compiled.wait)
    part = service.runtime.part(warmup.Warmup)
    part.start()
    waiting = service.client.get("/readyz")
    assert (waiting.status_code, waiting.headers["Retry-After"]) == (503, "1")
    assert service.client.get("/healthz").status_code == 200
    compiled.set()
    part.wait()
    assert service.client.get("/readyz").status_code == 200


@pytest.fixture(scope="module")
def description(client):
    return client.get("/openapi.json").json()


def operations(description):
    return {f"{verb.upper()} {path}": it for path, verbs in description["paths"].items() for verb, it in verbs.items()}


def test_every_route_is_documented(description):
    manual = (ROOT / "docs/api.md").read_text()
    assert [route for route in operations(description) if f"| `{route}` |" not in manual] == []


def test_every_route_has_an_example(description):
    def has_example(part):
        if isinstance(part, list):
            return any(map(has_example, part))
        if not isinstance(part, dict):
            return False
        if "$ref" in part:
            return "examples" in description["components"]["schemas"][part["$ref"].rpartition("/")[2]]
        return bool({"example", "examples"} & part.keys()) or has_example(list(part.values()))

    def shown(operation):
        """A body's example, or for a route without any body, its parameters'."""
        answers = [answer for status, answer in operation["responses"].items() if status.startswith("2")]
        bodies = [part for part in (operation.get("requestBody", {}), *answers) if "content" in part]
        return bodies or operation["parameters"]

    assert [route for route, operation in operations(description).items() if not has_example(shown(operation))] == []
