"""What lives as long as the process: the settings, the database, and the parts that use cases share."""

import logging
import threading
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeVar

from motifbase.model.errors import Busy, TimedOut, Unavailable
from motifbase.service.imports import spool
from motifbase.settings import Settings
from motifbase.storage.graphs import catalog
from motifbase.storage.mapped.folders import CopyFolders
from motifbase.storage.packed.converting import convert_earlier_graphs
from motifbase.storage.packed.repacking import repack_due
from motifbase.storage.postgres.database import Database
from motifbase.storage.postgres.embedded import EmbeddedServer
from motifbase.storage.postgres.faults import ReadOnly
from motifbase.storage.postgres.migrating import migrate

Part = TypeVar("Part")

_HOUSEKEEPING_SECONDS, _PACKING_SECONDS = 2.0, 10.0
# Between attempts to keep house in a read-only database, each of which renews connections
READ_ONLY_SECONDS = 10.0

logger = logging.getLogger(__name__)


class Runtime:
    """Starts or joins the embedded database unless another is named, and migrates it."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.limits = settings.limits
        self._parts: dict[Callable[..., Any], Any] = {}
        # What parts add to the housekeeping
        self.chores: list[Callable[[], None]] = []
        self._parts_lock = threading.RLock()
        self._spool_dir = settings.data_dir.expanduser().absolute() / "spool"
        self._closing = threading.Event()
        self._embedded: EmbeddedServer | None = None
        with ExitStack() as cleanup:
            url = settings.database_url
            if url is None:
                self._embedded = EmbeddedServer(settings.data_dir)
                cleanup.callback(self._embedded.close)
                url = self._embedded.url
            self.schema_revision = migrate(url)
            self.database = Database(url, settings.pool_size, settings.pool_timeout)
            cleanup.callback(self.database.close)
            convert_earlier_graphs(self.database)
            self.copy_folders = CopyFolders(settings.data_dir, self.database, settings.max_mapped_bytes)
            # Packing may take minutes, for which the rest must not wait.
            packing = partial(repack_due, self.database, self._closing), _PACKING_SECONDS
            for chore in (self._keep_house, _HOUSEKEEPING_SECONDS), packing:
                housekeeper = threading.Thread(target=self._repeat, args=chore, name="housekeeper", daemon=True)
                housekeeper.start()
                cleanup.callback(housekeeper.join, 10)
                cleanup.callback(self._closing.set)
            self._cleanup = cleanup.pop_all()

    def part(self, kind: Callable[["Runtime"], Part]) -> Part:
        """The one instance of `kind(runtime)`. If it has a `close`, that is called at shutdown, newest part first."""
        if kind not in self._parts:
            with self._parts_lock:
                if kind not in self._parts:
                    part = self._parts[kind] = kind(self)
                    if hasattr(part, "close"):
                        self._cleanup.callback(part.close)
        return self._parts[kind]

    @property
    def spool_dir(self) -> Path:
        """Where uploads wait. The system's temporary folder will not do: it is often held in memory."""
        try:
            self._spool_dir.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._spool_dir.mkdir(mode=0o700, exist_ok=True)
        except OSError as error:
            raise Unavailable(
                f"Imports need a writable data folder ({error.strerror}). Set --data-dir.", "data_folder"
            ) from error
        return self._spool_dir

    def close(self) -> None:
        self._cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _keep_house(self) -> None:
        if self._embedded:
            self._embedded.revive()
        spool.sweep(self._spool_dir)
        for chore in self.copy_folders.sweep, *self.chores:
            chore()
        catalog.drop_retired(self.database)

    def _repeat(self, chore: Callable[[], None], seconds: float) -> None:
        while not self._closing.is_set():
            try:
                chore()
            except ReadOnly:
                self._closing.wait(READ_ONLY_SECONDS)
            except (Busy, TimedOut, Unavailable):
                pass
            except Exception:
                logger.exception("Housekeeping failed, and will be tried again")
            self._closing.wait(seconds)
