"""Backups of the schema `motifbase`, made and restored by the pg_dump and pg_restore that come with the package."""

import os
import shutil
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, cast

from psycopg import sql
from psycopg.conninfo import make_conninfo

from motifbase.model.errors import Conflict, InvalidInput, Unavailable
from motifbase.storage.postgres.connections import connect, parameters
from motifbase.storage.postgres.server_account import installed_programs
from motifbase.storage.postgres.tables import SCHEMA

_MAGIC = b"PGDMP"
_ATTEMPTS = 5
_TABLES = "SELECT tablename FROM pg_tables WHERE schemaname = %s"


def back_up(url: str, file: Path) -> None:
    """One consistent state, taken while services run. The file appears only when it is whole."""
    with connect(url) as connection:
        if not connection.execute(_TABLES, [SCHEMA]).rowcount:
            raise InvalidInput("This database holds nothing of Motifbase. Check --data-dir and MOTIFBASE_DATABASE_URL.")
    with tempfile.TemporaryDirectory(prefix=f".{file.name}-", dir=file.parent) as folder:
        partial = Path(folder, "partial")
        partial.touch(mode=0o600)
        for attempts_left in reversed(range(_ATTEMPTS)):
            with _start("pg_dump", url, "--format=custom", f"--schema={SCHEMA}", f"--file={partial}") as dump:
                complaint = dump.communicate()[1]
            if not dump.returncode:
                break
            # A retired graph may be dropped between pg_dump's listing of the tables and its locking them.
            if not attempts_left or b"LOCK TABLE" not in complaint:
                raise Unavailable(f"The backup failed: {_one_line(complaint)}")
        partial.replace(file)


def restore(url: str, file: Path) -> None:
    """In one transaction, into a database that holds nothing of Motifbase."""
    with file.open("rb") as source:
        if source.read(len(_MAGIC)) != _MAGIC:
            raise InvalidInput(f"{file} is not a file that `motifbase backup` wrote.")
    with connect(url, autocommit=True) as connection:
        if connection.execute(_TABLES, [SCHEMA]).rowcount:
            raise Conflict(
                "This database holds Motifbase's tables already, and nothing was changed. "
                "Restore into a new --data-dir or an empty database."
            )
        # IF NOT EXISTS would need the right to create it even where it exists.
        if not connection.execute("SELECT FROM pg_namespace WHERE nspname = %s", [SCHEMA]).rowcount:
            connection.execute(f"CREATE SCHEMA {SCHEMA}")
        _replay(url, file)
        if not (tables := [sql.Identifier(SCHEMA, name) for (name,) in connection.execute(_TABLES, [SCHEMA])]):
            raise InvalidInput(f"{file} holds nothing of Motifbase.")
        # Searches in the database rely on statistics and on index-only scans.
        connection.execute(sql.SQL("VACUUM (ANALYZE) {}").format(sql.SQL(", ").join(tables)))


def _replay(url: str, file: Path) -> None:
    """Through psql, because pg_restore itself would send a setting that servers before PostgreSQL 17 refuse."""
    options = ["--single-transaction", "--no-owner", "--no-privileges", "--no-tablespaces", f"--schema={SCHEMA}"]
    with (
        _start("pg_restore", None, *options, "--file=-", str(file.absolute()), stdout=subprocess.PIPE) as reader,
        _start("psql", url, "--no-psqlrc", "--quiet", "--set=ON_ERROR_STOP=1", stdin=subprocess.PIPE) as writer,
    ):
        script, commands = cast(IO[bytes], reader.stdout), cast(IO[bytes], writer.stdin)
        # A script that breaks off lacks its COMMIT, and so changes nothing.
        with suppress(BrokenPipeError):
            for line in script:
                if line.startswith(b"SET transaction_timeout"):
                    break
                commands.write(line)
            shutil.copyfileobj(script, commands)
        script.close()
        complaints = [process.communicate()[1] for process in (writer, reader)]
    if reader.returncode or writer.returncode:
        raise InvalidInput(f"{file} could not be restored, and nothing was stored: {_one_line(b' '.join(complaints))}")


def _start(program: str, url: str | None, *arguments: str, **pipes: Any) -> subprocess.Popen[bytes]:
    command, environment = [str(installed_programs() / program), *arguments], dict(os.environ)
    if url:
        given = parameters(url)
        # Other users can read a command line.
        if password := given.pop("password", None):
            environment["PGPASSWORD"] = password
        command += ["--no-password", f"--dbname={make_conninfo(**given)}"]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE} | pipes
    return subprocess.Popen(command, env=environment, **pipes)


def _one_line(complaint: bytes) -> str:
    return " ".join(complaint.decode(errors="replace").split())[:1000]
