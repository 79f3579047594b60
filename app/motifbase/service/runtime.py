"""What lives as long as the process: the settings, the database, and the parts that use cases share."""

import threading
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeVar

from motifbase.model.errors import Unavailable
from motifbase.service.duties import Duties
from motifbase.service.imports import spool
from motifbase.settings import Settings
from motifbase.storage.graphs import catalog
from motifbase.storage.mapped.folders import CopyFolders
from motifbase.storage.packed.converting import convert_earlier_graphs
from motifbase.storage.packed.repacking import repack_due
from motifbase.storage.postgres.database import Database
from motifbase.storage.postgres.embedded import EmbeddedServer
from motifbase.storage.postgres.migrating import migrate

Part = TypeVar("Part")

_PACKING_SECONDS = 10.0


class Runtime:
    """Starts or joins the embedded database unless another is named, and migrates it."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.limits = settings.limits
        self._parts: dict[Callable[..., Any], Any] = {}
        self.duties = Duties()
        self._parts_lock = threading.RLock()
        self._spool_dir = settings.data_dir.expanduser().absolute() / "spool"
        with ExitStack() as cleanup:
            url, embedded = settings.database_url, None
            if url is None:
                embedded = EmbeddedServer(settings.data_dir)
                cleanup.callback(embedded.close)
                url = embedded.url
            self.schema_revision = migrate(url)
            self.database = Database(url, settings.pool_size, settings.pool_timeout)
            cleanup.callback(self.database.close)
            convert_earlier_graphs(self.database)
            self.copy_folders = CopyFolders(settings.data_dir, self.database, settings.max_mapped_bytes)
            cleanup.callback((duties := self.duties).close)
            if embedded:
                duties.add("Restarting PostgreSQL", embedded.revive)
            duties.add("Removing old uploads", partial(spool.sweep, self._spool_dir))
            duties.add("Removing old copies", self.copy_folders.sweep)
            duties.add("Dropping old graphs", partial(catalog.drop_retired, self.database))
            duties.add("Packing properties", partial(repack_due, self.database, duties.closing), _PACKING_SECONDS)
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
