"""Tokens, roles, and what a service without tokens answers to. Every request goes to loopback."""

import json
import time

import psycopg
import pytest

from motifbase.client import Client, NotAllowed
from motifbase.model.access import Role
from motifbase.model.errors import Conflict, InvalidInput, NotFound
from motifbase.service import tokens
from motifbase.service.tokens import Keyring
from tests.processes import ROOT, run, serve

GRAPH = {"edges": [["a", "b"]]}
OPEN = {"GET /healthz", "GET /readyz"}
FOR_WRITERS = {"PUT /v1/graphs/{name}", "PATCH /v1/graphs/{name}", "DELETE /v1/graphs/{name}"}
FOR_WRITERS |= {"POST /v1/graphs/{name}/subgraph", "POST /v1/graphs/{name}/append"}
FOR_WRITERS |= {f"{method} /v1/graphs/{{name}}/watches/{{watch}}" for method in ("PUT", "DELETE")}
FOR_ADMINS = {"GET /metrics", "POST /v1/comparisons", "POST /v1/graphs/{name}/verify"}
FOR_ADMINS |= {"PUT /v1/graphs/{name}/link", "DELETE /v1/graphs/{name}/link"}
# Named one by one, so that a new route which writes cannot become a reader's by oversight
READERS_BEYOND_GET = {
    *(
        f"POST /v1/graphs/{{name}}/{verb}"
        for verb in ("query", "match", "count", "explain", "census", "search", "neighborhood", "link/sync")
    ),
    *(
        f"POST /v1/{noun}"
        for noun in ("patterns", "isomorphism", "canonical-form", "common-subgraphs", "distance", "extension", "jobs")
    ),
    "POST /v1/jobs/{id}/cancel",
    "DELETE /v1/jobs/{id}",
}


@pytest.fixture
def start(start_service, new_database):
    url = new_database()
    return lambda **changes: start_service(database_url=url, **changes)


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def make(service, name, role=Role.READER):
    token = tokens.create_token(service.runtime, name, role)["token"]
    service.runtime.part(Keyring).refresh()
    return token


def status(service, headers, path="/v1/graphs"):
    return service.client.get(path, headers=headers).status_code


def test_each_route_takes_exactly_the_roles_that_it_should(start):
    service = start()
    paths = service.client.get("/openapi.json").json()["paths"]
    routes = {f"{method.upper()} {path}" for path, methods in paths.items() for method in methods}
    assert {route for route in routes if not route.startswith("GET ")} <= FOR_WRITERS | FOR_ADMINS | READERS_BEYOND_GET

    def refused(headers, expected):
        answers = {
            r: service.client.request(*r.format(name="g", id="j", watch="w").split(), headers=headers) for r in routes
        }
        assert not any(answer.status_code in {401, 403} - {expected} for answer in answers.values())
        return {route for route, answer in answers.items() if answer.status_code == expected}

    assert refused(bearer(make(service, "r", Role.READER)), 403) == FOR_WRITERS | FOR_ADMINS
    assert refused(bearer(make(service, "w", Role.WRITER)), 403) == FOR_ADMINS
    assert refused(bearer(make(service, "a", Role.ADMIN)), 403) == set()
    assert refused({}, 401) == routes - OPEN
    assert [status(service, {}, path) for path in ("/", "/console/app.js", "/openapi.json")] == [200, 200, 401]


def test_another_spelling_of_a_path_gains_nothing(start):
    service = start()
    reader = bearer(make(service, "r"))
    for path in ("/metrics%0A", "/%6Detrics", "/metrics/", "/console/%2E%2E/metrics", "/healthz/%2E%2E/metrics"):
        assert status(service, reader, path) in (403, 404)
    assert (
        service.client.delete("/v1/jobs/%2E%2E/graphs/g", headers=reader)
        .json()["detail"]
        .startswith("There is no route")
    )


def test_a_refusal_says_how_to_authenticate(start):
    service = start()
    token = make(service, "ada")
    for header, challenge in [
        (b"", ""),
        (b"Basic " + token.encode(), ""),
        (b"Bearer", ', error="invalid_token"'),
        (b"Bearer " + token[:-1].encode(), ', error="invalid_token"'),
        (b"Bearer \xff\xfe", ', error="invalid_token"'),
    ]:
        answer = service.client.get("/v1/graphs?unknown=1", headers={"Authorization": header})
        assert (answer.status_code, answer.json()["status"]) == (401, 401)
        assert answer.headers["WWW-Authenticate"] == f'Bearer realm="motifbase"{challenge}'
    assert status(service, {"Authorization": f"bearer  {token}", "Host": "graphs.example"}) == 200
    assert Client(service.url, token=token).graphs() == []
    with pytest.raises(NotAllowed, match="role writer"):
        Client(service.url, token=token).delete_graph("g")


def test_only_a_digest_is_stored_and_names_are_checked(start):
    service = start()
    token = make(service, "ada")
    with psycopg.connect(service.runtime.database.url) as connection:
        [(stored,)] = connection.execute("SELECT t::text FROM motifbase.tokens t")
    assert token[3:] not in stored
    assert token[3:].encode().hex() not in stored
    with pytest.raises(Conflict):
        make(service, "ada")
    with pytest.raises(InvalidInput):
        make(service, "a\nb")
    with pytest.raises(NotFound):
        tokens.revoke_token(service.runtime, "bob")
    tokens.revoke_token(service.runtime, "ada")
    successor = make(service, "ada")
    assert (status(service, bearer(token)), status(service, bearer(successor))) == (401, 200)


def test_requests_share_one_reading_of_the_tokens_until_it_is_too_old(start, monkeypatch):
    service = start()
    headers, keyring = bearer(make(service, "ada")), service.runtime.part(Keyring)
    service.runtime.duties.close()
    monkeypatch.setattr(tokens, "TRUST_SECONDS", 3600)
    known = keyring.known
    tokens.revoke_token(service.runtime, "ada")
    assert (status(service, headers), status(service, bearer("wrong"))) == (200, 401)
    assert keyring.known is known
    monkeypatch.setattr(tokens, "TRUST_SECONDS", 0)
    assert status(service, headers) == 401


def test_jobs_are_their_owners_and_the_admins(start):
    service = start(job_slots=0)
    service.client.put("/v1/graphs/g", json=GRAPH)
    ada, bob = bearer(make(service, "ada")), bearer(make(service, "bob", Role.WRITER))
    admin = bearer(make(service, "root", Role.ADMIN))
    job = service.client.post("/v1/jobs", json={"graph": "g", "query": {"pattern": "(a)"}}, headers=ada)
    path = job.headers["Location"]
    assert [status(service, caller, path) for caller in (ada, bob, admin)] == [200, 404, 200]
    assert service.client.get("/v1/jobs", headers=bob).json()["jobs"] == []
    assert [service.client.delete(path, headers=caller).status_code for caller in (bob, ada)] == [404, 204]


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        *(({"Host": host}, 200) for host in ("localhost", "LOCALHOST.:80", "127.0.0.1:9", "127.1.2.3", "[::1]:8000")),
        *(({"Host": host}, 403) for host in ("foreign.example", "localhost.foreign.example", "127.0.0.1.example")),
        *(({"Host": host}, 403) for host in ("0.0.0.0:8000", "192.0.2.1", "localhost:1@foreign.example", "[", "")),
        ({"Host": "localhost:8000", "Origin": "http://localhost:8000"}, 200),
        ({"Host": "localhost:8000", "Origin": "http://localhost:3000"}, 403),
        ({"Origin": "https://foreign.example"}, 403),
        ({"Origin": "null"}, 403),
    ],
    ids=str,
)
def test_without_tokens_only_local_names_and_own_pages_are_served(service, headers, expected):
    assert [status(service, headers, path) for path in ("/v1/graphs", "/")] == [expected] * 2


FORWARDING = (
    "Forwarded X-Forwarded-For x-forwarded-proto X-Forwarded-Host X-Original-Forwarded-For X-Real-IP Via "
    "CF-Connecting-IP True-Client-IP X-Client-IP X-Azure-ClientIP X-Envoy-External-Address Tailscale-User-Login"
)


def test_without_tokens_no_proxy_is_served_unless_strangers_are_allowed(start):
    service, opened = start(), start(allow_anonymous=True)
    for name in FORWARDING.split():
        for value in ("127.0.0.1", ""):
            answer = service.client.get("/v1/graphs", headers={name: value})
            assert (answer.status_code, name.lower() in answer.json()["detail"]) == (403, True)
        assert status(opened, {name: "127.0.0.1"}) == 200
    forwarded = {"X-Forwarded-For": "127.0.0.9"}
    assert service.client.put("/v1/graphs/g", json=GRAPH, headers=forwarded).status_code == 403
    paths = ("/metrics", "/openapi.json", "/healthz", "/readyz", "/")
    assert [status(service, forwarded, path) for path in paths] == [403, 403, 200, 200, 200]
    assert status(service, {"X-Request-Id": "1"}) == 200
    assert status(service, forwarded | bearer(make(service, "ada"))) == 200


def test_without_tokens_every_token_is_wrong(start):
    service, opened = start(), start(allow_anonymous=True)
    for header, expected in {
        "Bearer wrong": (401, 401),
        "bearer  wrong": (401, 401),
        "mb_without_a_scheme": (401, 200),
        "Basic YTpi": (401, 200),
        # As from a script whose variable is not set
        "Bearer": (200, 200),
    }.items():
        assert tuple(status(each, {"Authorization": header}) for each in (service, opened)) == expected, header
    assert status(service, bearer("wrong"), "/healthz") == 200
    with pytest.raises(NotAllowed, match="has no tokens"):
        Client(service.url, token="wrong").graphs()


@pytest.mark.parametrize(
    "command", ["token create ada", "token list", "token revoke ada", "token reset --yes", "backup dump", "worker"]
)
def test_a_mistyped_folder_gets_no_database(tmp_path, command):
    mistyped = tmp_path / "mistyped"
    for outcome in (
        run(*command.split(), "--data-dir", mistyped),
        run(*command.split(), "--data-dir", tmp_path),
        run(*command.split(), data_dir=mistyped),
    ):
        assert (outcome.returncode, outcome.stdout) == (2, "")
        assert "motifbase migrate --data-dir" in outcome.stderr
    assert not any(tmp_path.iterdir())


def test_the_first_token_can_come_before_the_first_start(tmp_path):
    new, volume = tmp_path / "new", tmp_path / "volume"
    assert run("migrate", "--data-dir", new).returncode == 0
    assert run("token", "create", "ada", "--data-dir", new).stdout.startswith("mb_")
    assert run("token", "create", "ada", data_dir=tmp_path).returncode == 2
    (volume / "kernels").mkdir(parents=True)
    assert run("token", "create", "ada", data_dir=volume, kernel_cache=volume / "kernels").stdout.startswith("mb_")


def test_more_hosts_can_be_allowed(start):
    # The fixture listens on loopback whatever `host` says.
    service = start(host="0.0.0.0", allow_anonymous=True, allowed_hosts="one.example, Two.example:8000")
    hosts = ("two.example", "192.0.2.1:8000", "three.example")
    assert [status(service, {"Host": host}) for host in hosts] == [200, 200, 403]
    make(service, "ada")
    assert status(service, {}) == 401


def test_losing_all_tokens_never_opens_an_exposed_service(start):
    exposed, local = start(host="0.0.0.0"), start()
    make(exposed, "ada")
    tokens.revoke_token(exposed.runtime, "ada")
    time.sleep(tokens.TRUST_SECONDS)
    assert (status(exposed, {}), status(local, {})) == (401, 401)
    tokens.reset_tokens(exposed.runtime)
    time.sleep(tokens.TRUST_SECONDS)
    assert (status(exposed, {}), status(local, {})) == (401, 200)


def test_without_a_token_it_does_not_listen_beyond_loopback(new_database, tmp_path):
    outcome = run("serve", "--host", "0.0.0.0", "--port", "0", database_url=new_database(), data_dir=tmp_path)
    assert (outcome.returncode, outcome.stdout) == (2, "")
    assert "motifbase token create" in outcome.stderr
    for file in ("Dockerfile", "docker-compose.yml"):
        text = (ROOT / file).read_text()
        assert "token create" in text
        assert "anonymous" not in text.lower()


def test_a_command_holds_in_a_running_service_as_soon_as_it_returns(new_database, tmp_path):
    where = {"database_url": new_database(), "data_dir": tmp_path}
    with serve(**where) as (_, client):
        assert client.get("/v1/graphs").status_code == 200
        headers = bearer(run("token", "create", "ada", "--role", "writer", **where).stdout.strip())
        assert client.get("/v1/graphs").status_code == 401
        assert client.put("/v1/graphs/g", json=GRAPH, headers=headers).status_code == 201
        assert run("token", "revoke", "ada", **where).returncode == 0
        assert client.get("/v1/graphs", headers=headers).status_code == 401
        [listed] = json.loads(run("token", "list", "--json", **where).stdout)["tokens"]
        assert (listed["name"], listed["role"], bool(listed["revoked_at"])) == ("ada", "writer", True)
        assert run("token", "reset", "--yes", **where).stdout == "Forgot 1 token.\n"
        assert client.get("/v1/graphs/g").status_code == 200
