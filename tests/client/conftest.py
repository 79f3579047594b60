import socket
import threading
from contextlib import ExitStack

import pytest

from motifbase import Client


@pytest.fixture(scope="module")
def api(service):
    with Client(service.url) as client:
        yield client


@pytest.fixture
def scripted():
    """scripted(*answers) is a Client of a server that sends these bytes, one for each request, and hangs up.

    It stands for what the real service cannot be made to do on cue. `client.heard` lists the requests' heads.
    """
    with ExitStack() as stack:

        def start(*answers, **options):
            listener = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
            client = stack.enter_context(Client(f"127.0.0.1:{listener.getsockname()[1]}", **options))
            client.heard = []
            threading.Thread(target=_answer, args=(listener, answers, client.heard), daemon=True).start()
            return client

        yield start


def _answer(listener, answers, heard):
    for answer in answers:
        try:
            connection, _ = listener.accept()
        except OSError:
            # The test has ended without asking for every answer.
            return
        with connection, connection.makefile("rb") as request:
            head = b"".join(iter(request.readline, b"\r\n")).decode()
            heard.append(head)
            request.read(int(head.lower().partition("content-length: ")[2].partition("\r")[0] or 0))
            connection.sendall(answer)
