"""Backing up and restoring. Neither migrates, so a backup before an upgrade holds the old schema."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from motifbase.service.data_folder import require_database
from motifbase.settings import Settings
from motifbase.storage.postgres import backup
from motifbase.storage.postgres.embedded import EmbeddedServer


def back_up(settings: Settings, file: Path) -> None:
    require_database(settings)
    with _database_url(settings) as url:
        backup.back_up(url, file)


def restore(settings: Settings, file: Path) -> None:
    with _database_url(settings) as url:
        backup.restore(url, file)


@contextmanager
def _database_url(settings: Settings) -> Iterator[str]:
    if settings.database_url:
        yield settings.database_url
    else:
        with closing(EmbeddedServer(settings.data_dir)) as server:
            yield server.url
