"""An import's tables, in any mixture of delimited text, sheets and Parquet."""

from collections.abc import Iterator

from motifbase.formats.input.source import Source
from motifbase.formats.readers.tables.delimited import tables_among
from motifbase.formats.readers.tables.parquet import ParquetTable
from motifbase.formats.readers.tables.table import read_together
from motifbase.model.importing import Batch


def read_all(sources: list[Source]) -> Iterator[Batch]:
    typed = [source for source in sources if source.detected["format"] == "parquet"]
    tables = yield from tables_among([source for source in sources if source not in typed])
    yield from read_together([*tables, *map(ParquetTable, typed)])
