"""All of a graph's tables, as Parquet, in one zip archive."""

import zipfile
from collections.abc import Iterator

from motifbase.formats.input.archives import MANIFEST
from motifbase.formats.readers.tables.exported import KEYS
from motifbase.formats.values import to_json
from motifbase.formats.writers import parquet_writer
from motifbase.formats.writers.columns import Batches
from motifbase.model.graph import GraphInfo


def write(info: GraphInfo, vertices: Batches, edges: Batches, members: Batches | None = None) -> Iterator[bytes]:
    pipe, tables = parquet_writer.Pipe(), {"members": members, "vertices": vertices, "edges": edges}
    said = {"directed": info.directed, "multigraph": info.multigraph, "collection": members is not None}
    # The tables are compressed already, but some tools take a streamed entry only if it is deflated.
    with zipfile.ZipFile(pipe, "w", zipfile.ZIP_DEFLATED, compresslevel=0) as archive:
        archive.writestr(zipfile.ZipInfo(MANIFEST), to_json(said) + "\n", zipfile.ZIP_DEFLATED)
        for name, batches in tables.items():
            if batches:
                with archive.open(f"{name}.parquet", "w", force_zip64=True) as entry:
                    for piece in parquet_writer.write(info, KEYS[name], batches):
                        entry.write(piece)
                        yield pipe.drain()
    yield pipe.drain()
