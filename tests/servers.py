"""The system's PostgreSQL and PgBouncer, started for one test on loopback, with their default settings."""

import os
import pwd
import socket
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict

from tests.processes import wait_until

# Neither runs as root.
USER = pwd.getpwnam("nobody").pw_uid if os.geteuid() == 0 else os.geteuid()


@contextmanager
def system_postgres(standby_of=None, options=""):
    """The URL of the oldest PostgreSQL that the system has, on TCP, with a password."""
    found = [path for path in Path("/usr/lib/postgresql").glob("*/bin") if float(path.parent.name) >= 15]
    if not (programs := min((path for path in found if (path / "postgres").exists()), default=None)):
        pytest.skip("the system has no PostgreSQL 15 or newer")
    with _place() as (folder, port):

        def call(program, *arguments):
            subprocess.run([programs / program, "-D", "data", *arguments], cwd=folder, user=USER, check=True)

        if standby_of:
            call("pg_basebackup", "-d", standby_of, "--write-recovery-conf", "--checkpoint=fast", "--no-sync")
        else:
            _write(folder / "password", "p@ss")
            call("initdb", "-U", "owner", "-A", "scram-sha-256", "--pwfile=password", "-E", "UTF8", "--locale=C", "-N")
        call("pg_ctl", "start", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k '' {options}")
        try:
            yield _url(port)
        finally:
            call("pg_ctl", "stop", "-m", "immediate")


@contextmanager
def pgbouncer(url, mode):
    """The URL of a PgBouncer in front of a `system_postgres`."""
    if not (program := Path("/usr/sbin/pgbouncer")).exists():
        pytest.skip("the system has no PgBouncer")
    with _place() as (folder, port):
        _write(folder / "users", '"owner" "p@ss"\n')
        _write(
            folder / "ini",
            f"[databases]\npostgres = host=127.0.0.1 port={conninfo_to_dict(url)['port']}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            f"auth_type = plain\nauth_file = users\npool_mode = {mode}\n",
        )
        with subprocess.Popen([program, "-q", "ini"], cwd=folder, user=USER) as process:
            try:
                wait_until(lambda: answers(_url(port)), 30)
                yield _url(port)
            finally:
                process.kill()


@contextmanager
def _place():
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        os.chown(folder, USER, -1)
        yield Path(folder), port


def _write(file, text):
    file.write_text(text)
    file.chmod(0o644)


def _url(port):
    return f"postgresql://owner:p%40ss@127.0.0.1:{port}/postgres"


def answers(url):
    with suppress(psycopg.OperationalError), psycopg.connect(url):
        return True
    return False
