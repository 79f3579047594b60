"""Whatever can be imported, as the files of a multipart body."""

import io
import os
import tempfile
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any, Self, cast

from motifbase.client.connection import encode_json
from motifbase.client.conversion import graph_object
from motifbase.client.conversion.parts import DataFrame, PythonGraph, WholeGraph, one_kind_of_number
from motifbase.model.errors import InvalidInput

Source = str | os.PathLike[str] | bytes | IO[bytes] | Mapping[str, Any] | PythonGraph
Sources = Source | Sequence[Source]


class UploadBody:
    """The open files of one import. `on_progress` hears of the share that has been sent, or None if that is unknown."""

    def __init__(
        self, edges: Sources | None, vertices: Sources | None, on_progress: Callable[[float | None], None] | None
    ) -> None:
        self.files: list[tuple[str, tuple[str, _Watched, str]]] = []
        self.sources = [*_listed(edges), *_listed(vertices)]
        self.size: int | None = 0
        self._sent = 0
        self._on_progress = on_progress
        with ExitStack() as self._opened:
            for part, sources in (("edges", edges), ("vertices", vertices)):
                for source in _listed(sources):
                    self._add(part, *self._open(source, part))
            if not self.files:
                raise InvalidInput("There is nothing to import: give at least one file.")
            self._opened = self._opened.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._opened.close()

    def _add(self, part: str, name: str, file: IO[bytes]) -> None:
        watched = _Watched(file, self._count)
        self.size = None if self.size is None or watched.size is None else self.size + watched.size
        self.files.append((part, (name.encode(errors="replace").decode(), watched, "application/octet-stream")))

    def _count(self, sent: int) -> None:
        self._sent += sent
        if sent and self._on_progress:
            self._on_progress(self._sent / self.size if self.size else None)

    def _open(self, source: Source, part: str) -> tuple[str, IO[bytes]]:
        if isinstance(source, str | os.PathLike):
            path = Path(source).expanduser()
            return path.name, self._opened.enter_context(path.open("rb"))
        if isinstance(source, bytes):
            return part, io.BytesIO(source)
        if isinstance(source, Mapping | WholeGraph) or _is_edge_list(source):
            return "graph.json", io.BytesIO(encode_json(graph_object(source)))
        if isinstance(source, DataFrame):
            file = self._opened.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            _write_parquet(source, file)
            return f"{part}.parquet", file
        if isinstance(source, io.TextIOBase):
            raise InvalidInput('Open the file in binary mode ("rb"), or give its path.')
        if not hasattr(source, "read"):
            raise InvalidInput(
                f"A {type(source).__name__} cannot be imported. "
                "Give a path, bytes, a binary file, a graph object, a Python graph, a list of edges or a dataframe."
            )
        name = getattr(source, "name", None)
        return Path(name).name if isinstance(name, str) and name else part, cast(IO[bytes], source)


def _listed(sources: Sources | None) -> Sequence[Source]:
    if sources is None:
        return []
    are_several = isinstance(sources, Sequence) and not isinstance(sources, str | bytes) and not _is_edge_list(sources)
    return cast(Sequence[Source], sources if are_several else [sources])


def _is_edge_list(source: Any) -> bool:
    if not isinstance(source, Collection) or isinstance(source, str | bytes | Mapping | DataFrame):
        return False
    return isinstance(next(iter(source), None), tuple | list)


def _write_parquet(frame: Any, file: IO[bytes]) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        if hasattr(frame, "reset_index"):
            # In pandas a named index is a column, often the ids; an unnamed one only numbers the rows.
            named = [name for name in frame.index.names if name is not None and name not in frame.columns]
            frame = frame.reset_index(named) if named else frame
            names = list(map(str, frame.columns))
            if len(set(names)) < len(names):
                raise ValueError("two columns have the same name")
            table = pa.table([_column(series) for _, series in frame.items()], names)
        else:
            table = pa.table(frame)
        pq.write_table(table, file)
    except (pa.ArrowException, ValueError) as error:
        raise InvalidInput(f"The dataframe cannot be sent: {error}. Give each column one name and one type.") from error
    file.seek(0)


def _column(series: Any) -> Any:
    """Values of several types, such as amounts and the word `unknown`, travel as JSON."""
    import pyarrow as pa

    try:
        return pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        values = one_kind_of_number(series.where(series.notna(), None).tolist())
        return pa.array([None if value is None else encode_json(value).decode() for value in values], pa.json_())


class _Watched:
    """A file from its present position on, which reports what is read. httpx takes its length from `seek`."""

    def __init__(self, file: IO[bytes], on_read: Callable[[int], None]) -> None:
        self._file = file
        self._on_read = on_read
        self.size: int | None = None
        if file.seekable():
            start = file.tell()
            self.size = file.seek(0, os.SEEK_END) - start
            file.seek(start)

    def read(self, size: int = -1) -> bytes:
        chunk = self._file.read(size)
        self._on_read(len(chunk))
        return chunk

    def tell(self) -> int:
        return 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if self.size is None:
            raise io.UnsupportedOperation("a pipe has no length")
        return self.size if whence == os.SEEK_END else 0
