"""Each way to start an import ends its reader when it is given up."""

import socket

import psutil
import pytest

from tests.assembly.files.test_reading import seen, text  # noqa: F401
from tests.processes import wait_until

# They would take minutes.
BLANK_LINES = text("<a> <b> <c> .\n", "\n")["file"]


def check_ended(process, client, runtime):
    wait_until(lambda: not psutil.pid_exists(process.pid) and not list(runtime.spool_dir.glob("upload-*")))
    assert process.returncode == -9
    assert client.get("/v1/graphs/kept").json()["edge_count"] == 2


@pytest.fixture
def reader(client, seen):  # noqa: F811
    client.put("/v1/graphs/kept?replace=true", content="a b\nb c\n").raise_for_status()
    del seen["process"]
    return lambda: wait_until(lambda: seen.get("process"))


@pytest.mark.parametrize("call", ["PUT /kept?replace=true", "PUT /kept?dry_run=true", "POST /kept/append"])
def test_a_hang_up(client, runtime, reader, call):
    head = f"{call.replace('/', '/v1/graphs/', 1)} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(BLANK_LINES)}"
    with socket.create_connection((client.base_url.host, client.base_url.port)) as connection:
        connection.sendall(f"{head}\r\n\r\n".encode() + BLANK_LINES)
        process = reader()
    check_ended(process, client, runtime)


def test_a_cancelled_job(client, runtime, reader):
    job = client.put("/v1/graphs/kept?replace=true", content=BLANK_LINES, headers={"Prefer": "respond-async"}).json()
    process = reader()
    assert client.post(f"/v1/jobs/{job['id']}/cancel").json()["state"] == "cancelled"
    check_ended(process, client, runtime)
