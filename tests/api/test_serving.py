import re
import socket
import threading
from contextlib import suppress

import pytest

from motifbase.api.serving import Server
from motifbase.service.runtime import Runtime
from tests.processes import wait_until

WHOLE, PART = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n", b"GET /healthz HTTP/1.1\r\nHost: l"


@pytest.fixture(scope="module")
def address(settings):
    with (
        Runtime(settings.model_copy(update={"stall_timeout": 0.5})) as runtime,
        socket.create_server(("127.0.0.1", 0)) as listener,
    ):
        server = Server(runtime)
        thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
        thread.start()
        wait_until(lambda: server.started)
        yield listener.getsockname()
        server.should_exit = True
        thread.join(60)


@pytest.mark.parametrize(("first", "then"), [(b"", b""), (b"", PART), (WHOLE, PART)], ids=["silent", "first", "second"])
def test_a_connection_that_never_finishes_its_headers_is_closed(address, first, then):
    with socket.create_connection(address, timeout=30) as peer:
        peer.sendall(first)
        received = b""
        while first and not received.endswith(b"}"):
            received += peer.recv(1000)
        peer.sendall(then)
        assert peer.recv(1000) == b""


def test_trickling_headers_gain_no_time(address):
    with socket.create_connection(address, timeout=0.1) as peer:
        peer.sendall(PART)

        def is_closed():
            with suppress(TimeoutError):
                try:
                    peer.sendall(b"o")
                    return peer.recv(1) == b""
                except ConnectionError:
                    return True

        assert wait_until(is_closed, 30)


def test_endless_headers_are_refused(address):
    with socket.create_connection(address, timeout=30) as peer:
        peer.sendall(PART.ljust((1 << 20) + 1, b"o"))
        assert peer.recv(1000).startswith(b"HTTP/1.1 400")


def test_a_short_answer_arrives_in_one_piece(address):
    with socket.create_connection(address, timeout=30) as peer:
        for _ in range(20):
            peer.sendall(WHOLE)
            assert peer.recv(1000).endswith(b"}")


@pytest.mark.parametrize("connection", [b"close", b"keep-alive"])
def test_a_head_with_no_body_is_not_held_back(address, connection):
    with socket.create_connection(address, timeout=30) as peer:
        peer.sendall(b"HEAD /nothing HTTP/1.1\r\nHost: localhost\r\nConnection: %b\r\n\r\n" % connection)
        assert (head := peer.recv(1000)).startswith(b"HTTP/1.1 404") and head.endswith(b"\r\n\r\n")


@pytest.mark.parametrize(("body", "status"), [(b"[]", b"422"), (b"[", b"408")])
def test_a_body_that_follows_its_head_is_waited_for_but_not_for_ever(address, body, status):
    with socket.create_connection(address, timeout=30) as peer:
        head = (
            b"POST /v1/graphs/g/query HTTP/1.1\r\nHost: localhost\r\nContent-Length: 2\r\nExpect: 100-continue\r\n\r\n"
        )
        peer.sendall(WHOLE)
        assert peer.recv(1000).endswith(b"}")
        peer.sendall(head)
        assert peer.recv(1000).startswith(b"HTTP/1.1 100")
        peer.sendall(body)
        assert peer.recv(1000).startswith(b"HTTP/1.1 " + status)


def statuses(address, data):
    """Of all that comes until the service closes the connection."""
    with socket.create_connection(address, timeout=30) as peer:
        peer.sendall(data)
        return [int(status) for status in re.findall(rb"HTTP/1.1 (\d+)", peer.makefile("rb").read())]


POST = b"POST /v1/graphs/g/query HTTP/1.1\r\nHost: localhost\r\n"
LAST = WHOLE.replace(b"\r\n\r\n", b"\r\nConnection: close\r\n\r\n")
UNREAD = b"POST /nothing HTTP/1.1\r\nHost: localhost\r\nContent-Length: 5000000\r\n%b\r\n" + b" " * 5_000_000
CHUNKED = b'Transfer-Encoding: chunked\r\n\r\n9\r\n{"query":\r\nb\r\n"RETURN 1"}\r\n0\r\nOrigin: trailer\r\n\r\n'
EXCHANGES = {
    "pipelined": (WHOLE + POST + b"Content-Length: 2\r\n\r\n[]" + 50 * WHOLE + LAST + WHOLE, [200, 422] + 51 * [200]),
    "chunked, with a trailer": (POST + CHUNKED + LAST, [404, 200]),
    "an unread body": (UNREAD % b"" + LAST, [404, 200]),
    "an unread body, closing": (UNREAD % b"Connection: close\r\n", [404]),
    "a body that is not asked for": (POST + b"Content-Length: 9999999999\r\nExpect: 100-continue\r\n\r\n", [413]),
    "HTTP/1.0": (b"GET /healthz HTTP/1.0\r\nConnection: keep-alive\r\n\r\n", [200]),
    "an upgrade": (WHOLE.replace(b"\r\n\r\n", b"\r\nConnection: upgrade\r\nUpgrade: h2c\r\n\r\n"), [200]),
    "not HTTP": (b"hello\r\n\r\n", [400]),
    "a path that is not ASCII": ("GET /é HTTP/1.1\r\n\r\n".encode(), [400]),
    "two lengths": (POST + b"Content-Length: 2\r\n" + CHUNKED, [400]),
}


@pytest.mark.parametrize("name", EXCHANGES)
def test_requests_on_one_connection_are_answered_in_order(address, name):
    data, expected = EXCHANGES[name]
    assert statuses(address, data) == expected
