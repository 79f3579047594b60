"""A private PostgreSQL in the data folder. The first process to need it starts it, and the last to leave stops it.

It listens only on a socket inside its own folder, which no other user can enter.
"""

import fcntl
import hashlib
import os
import shutil
import signal
import subprocess
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

import psutil

from motifbase.kernels.cores import usable_cores
from motifbase.model.errors import Unavailable
from motifbase.model.limits import GIB, MIB
from motifbase.model.memory import usable_memory
from motifbase.storage.postgres.server_account import MAJOR_VERSION, Account, hand_to_server, lend_for_initdb

# A socket's path ends at 103 bytes on macOS, and its file's name takes 14.
_LONGEST_SOCKET_FOLDER = 88
# Recovery after a crash replays up to max_wal_size.
_START_SECONDS = 600
_STOP_SECONDS = 60
_LOG_BYTES = 16 * MIB


def server_folder(data_dir: Path) -> Path:
    return data_dir / "postgresql"


class EmbeddedServer:
    def __init__(self, data_dir: Path, configuration: Mapping[str, str] | None = None) -> None:
        self._data_dir = data_dir.expanduser().resolve()
        self._folder = server_folder(self._data_dir)
        self._log = self._data_dir / "postgresql.log"
        self._configuration = configuration or {}
        self._child: subprocess.Popen[bytes] | None = None
        try:
            self._data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Each user holds a shared lock, which the system releases however the process ends.
            self._users = os.open(self._data_dir / "users.lock", os.O_CREAT | os.O_RDWR, 0o600)
            with ExitStack() as on_failure:
                on_failure.callback(self.close)
                with self._turn():
                    fcntl.flock(self._users, fcntl.LOCK_SH)
                    self._start()
                self.url = f"postgresql://postgres@/postgres?port=5432&host={quote(str(self._socket_folder()))}"
                on_failure.pop_all()
        except OSError as error:
            raise Unavailable(
                f"Cannot run the embedded database in {self._data_dir}: {error}. "
                "Choose another --data-dir, or set MOTIFBASE_DATABASE_URL."
            ) from error

    def revive(self) -> None:
        """Start the server again if it has died."""
        if self.process() is None:
            with self._turn():
                self._start()

    def close(self) -> None:
        with self._turn():
            try:
                fcntl.flock(self._users, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                pass
            else:
                self._stop()
            finally:
                os.close(self._users)

    def process(self) -> psutil.Process | None:
        """The running server. After a reboot the recorded id may be any other process's."""
        if self._child and self._child.poll() is None:
            return psutil.Process(self._child.pid)
        with suppress(IndexError, ValueError, OSError, psutil.Error):
            process = psutil.Process(int(self._status()[0]))
            if process.status() != psutil.STATUS_ZOMBIE and self._marker in process.cmdline():
                return process
        return None

    @property
    def _marker(self) -> str:
        return f"--cluster_name=motifbase-{hashlib.sha256(bytes(self._folder)).hexdigest()[:16]}"

    @contextmanager
    def _turn(self) -> Iterator[None]:
        descriptor = os.open(self._data_dir / "start.lock", os.O_CREAT | os.O_RDWR, 0o600)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            yield
        finally:
            os.close(descriptor)

    def _status(self) -> list[str]:
        try:
            return (self._folder / "postmaster.pid").read_text(errors="replace").split("\n")
        except FileNotFoundError:
            return []

    def _start(self) -> None:
        if not self._folder.exists():
            self._create()
        version = (self._folder / "PG_VERSION").read_text().strip()
        if version != str(MAJOR_VERSION):
            raise Unavailable(
                f"{self._folder} was written by PostgreSQL {version}, and this release embeds {MAJOR_VERSION}. "
                "Open it with the release that wrote it. Nothing was changed."
            )
        launched = None
        give_up = time.monotonic() + _START_SECONDS
        while True:
            if process := self.process():
                status = [line.strip() for line in self._status()]
                if status[:1] == [str(process.pid)] and "ready" in status[7:]:
                    return
            elif launched is None:
                launched = self._child = self._launch()
            if (launched and launched.poll() is not None) or time.monotonic() > give_up:
                last_words = " ".join(self._log.read_text(errors="replace").splitlines()[-4:])
                raise Unavailable(f"The embedded database did not start. {self._log} ends: {last_words}")
            time.sleep(0.02)

    def _create(self) -> None:
        # Renamed when whole, so an interrupted first start leaves nothing that the next would trip over.
        partial = self._folder.with_suffix(".partial")
        shutil.rmtree(partial, ignore_errors=True)
        partial.mkdir(mode=0o700)
        lend_for_initdb(partial)
        arguments = ["--username=postgres", "--auth-local=trust", "--auth-host=reject", "--encoding=UTF8", "--locale=C"]
        arguments += ["--no-sync"] * (self._configuration.get("fsync") == "off")
        arguments += [f"--set={name}={value}" for name, value in _tuning().items()]
        with Account(partial).start("initdb", *arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as initdb:
            _, complaint = initdb.communicate()
        if initdb.returncode:
            raise Unavailable(f"The embedded database could not be created: {complaint.decode(errors='replace')}")
        hand_to_server(partial)
        partial.rename(self._folder)

    def _launch(self) -> subprocess.Popen[bytes]:
        if self._folder.stat().st_uid == 0:
            # Restored from a copy that did not keep its owner
            hand_to_server(self._folder)
        self._forget_reused_id()
        if self._log.exists() and self._log.stat().st_size > _LOG_BYTES:
            self._log.replace(self._log.with_suffix(".log.old"))
        private = {"listen_addresses": "", "unix_socket_directories": ".", "unix_socket_permissions": "0700"}
        options = [f"--{name}={value}" for name, value in {**private, "port": 5432, **self._configuration}.items()]
        with open(os.open(self._log, os.O_CREAT | os.O_WRONLY | os.O_APPEND, 0o600), "ab") as log:
            return Account(self._folder).start("postgres", self._marker, *options, stdout=log, stderr=log)

    def _forget_reused_id(self) -> None:
        """In a restarted container the recorded id is often another process's, and PostgreSQL would not start."""
        with suppress(IndexError, ValueError, psutil.Error):
            recorded = psutil.Process(int(self._status()[0]))
            if recorded.status() == psutil.STATUS_ZOMBIE or recorded.name() != "postgres":
                for name in ("postmaster.pid", ".s.PGSQL.5432.lock"):
                    (self._folder / name).unlink(missing_ok=True)

    def _stop(self) -> None:
        # A fast shutdown; failing that, an immediate one, from which the next start recovers.
        for request in (signal.SIGINT, signal.SIGQUIT):
            if process := self.process():
                with suppress(psutil.NoSuchProcess):
                    process.send_signal(request)
            give_up = time.monotonic() + _STOP_SECONDS
            while self.process() and time.monotonic() < give_up:
                time.sleep(0.02)
        with suppress(OSError):
            self._shortcut.unlink()

    @property
    def _shortcut(self) -> Path:
        return Path("/tmp", f"{self._marker.partition('=')[2]}-{os.geteuid()}")

    def _socket_folder(self) -> Path:
        """The server's folder, or a link to it if libpq could not take its path."""
        if len(bytes(self._folder)) <= _LONGEST_SOCKET_FOLDER and "," not in str(self._folder):
            return self._folder
        with suppress(FileExistsError):
            self._shortcut.symlink_to(self._folder)
        if self._shortcut.lstat().st_uid != os.geteuid() or self._shortcut.resolve() != self._folder:
            raise Unavailable(f"{self._shortcut} is in the way. Remove it, or choose a shorter --data-dir.")
        return self._shortcut


def _tuning() -> dict[str, str]:
    """Written into postgresql.conf once, where an operator may change it."""
    memory = usable_memory()

    def share(divisor: int, most: int) -> str:
        return f"{max(min(memory // divisor, most) // MIB, 16)}MB"

    return {
        "shared_buffers": share(8, 2 * GIB),
        "effective_cache_size": share(2, memory),
        "maintenance_work_mem": share(16, GIB),
        # For an index. With the process that leads them, they take all cores, as far as max_worker_processes allows.
        "max_parallel_maintenance_workers": str(max(2, usable_cores() - 1)),
        "work_mem": share(256, 64 * MIB),
        # A load into tables that its own transaction created then skips the write-ahead log.
        "wal_level": "minimal",
        "max_wal_senders": "0",
        "max_wal_size": "2GB",
        # A minute of edits can leave hundreds of megabytes of dead rows.
        "autovacuum_naptime": "10s",
        "max_connections": "200",
        # pg_dump locks four tables a graph.
        "max_locks_per_transaction": "256",
        "random_page_cost": "1.1",
        "jit": "off",
        "log_checkpoints": "off",
    }
