"""Keeps a command that is meant for a service's database from making a new one in a folder named by mistake."""

import shlex

from motifbase.kernels.folder import cache_root
from motifbase.model.errors import InvalidInput
from motifbase.settings import ENV_PREFIX, Settings
from motifbase.storage.postgres.embedded import server_folder


def require_database(settings: Settings, or_empty_folder: bool = False) -> None:
    """An empty folder, such as a container's new volume, was made for the purpose."""
    folder = settings.data_dir.expanduser()
    if settings.database_url:
        return
    try:
        if server_folder(folder).exists():
            return
        if or_empty_folder and folder.is_dir() and set(folder.iterdir()) <= {cache_root()}:
            return
    except OSError as error:
        raise InvalidInput(f"Cannot look into {folder}: {error.strerror}. Run this as the service's user.") from None
    raise InvalidInput(
        f"There is no database in {folder}, and nothing was changed. Give the service's own --data-dir or "
        f"{ENV_PREFIX}DATABASE_URL. To begin a new database there, first run "
        f"`motifbase migrate --data-dir {shlex.quote(str(folder))}`."
    )
