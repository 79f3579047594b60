"""Whether the data folder's disk will hold an import, judged while its files are still being read."""

import shutil

from motifbase.assembly.staging import SPOOLED_COPIES, Staging
from motifbase.model.errors import Unavailable
from motifbase.model.limits import MIB

# In PostgreSQL at its fullest, while both indexes of the edges are sorted; and for each byte of an id or of properties
_EDGE_BYTES, _VERTEX_BYTES, _TEXT_BYTES = 125, 220, 2


def check_disk(staging: Staging, holds_database: bool) -> None:
    """Only the rows so far count, so that no import is refused on a guess. Repeats count too."""
    needed = SPOOLED_COPIES * staging.spooled_bytes
    if holds_database:
        texts = staging.ids.text_bytes + staging.spooled_bytes - 8 * staging.edges.rows
        needed = _EDGE_BYTES * staging.edges.rows + _VERTEX_BYTES * len(staging.ids) + _TEXT_BYTES * texts
    free = shutil.disk_usage(staging.workspace.folder).free + staging.spooled_bytes
    if needed > free:
        raise Unavailable(
            f"The first {staging.edges.rows:,} edges and {len(staging.ids):,} vertices already need about "
            f"{needed // MIB:,} MiB of disk, and the data folder has {free // MIB:,} MiB. "
            "Free some space there, or choose another --data-dir. Nothing was stored.",
            "data_folder",
        )
