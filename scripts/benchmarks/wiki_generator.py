"""Seeded MediaWiki dumps of any size. Memory grows with the articles, and not with the links."""

import gzip
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.model.arrays import Texts
from motifbase.model.prefetching import prefetched

# A column is one text for all rows, or a value for each
Columns = dict[str, str | np.ndarray | pa.Array]

_ROWS_AN_INSERT, _ROWS_AT_ONCE = 25_000, 1_000_000
# As in link_generator.py: the spread of the links on a page, and how fame falls with rank
_LENGTH_SPREAD, _FAME_OFFSET, _FAME_EXPONENT = 1.05, 8, 0.85
# A topic is a run of so many consecutive articles.
_WITHIN_TOPIC, _TOPIC_SIZE = 0.35, 400
# Each article has one redirect, through which this share of its links come.
_REDIRECTED = 0.1


def generate_links(articles: int, links: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Sources and targets, in order, without loops or repeats. Every call gives the same."""
    if 10 * links > articles**2:
        raise ValueError(f"{articles:,} articles are too few for {links:,} links.")
    rng = np.random.default_rng(1)
    by_fame, lengths = rng.permutation(articles), rng.lognormal(0, _LENGTH_SPREAD, articles)
    least, most = np.array([_FAME_OFFSET, _FAME_OFFSET + articles]) ** (1 - _FAME_EXPONENT)
    parts = -(-links // _ROWS_AT_ONCE)
    for part, (first, stop) in enumerate(pairwise(articles * np.arange(parts + 1) // parts)):
        found, weights = np.empty(0, np.int64), lengths[first:stop]
        while missing := (links + part) // parts - len(found):
            sources = np.repeat(np.arange(first, stop), rng.multinomial(missing, weights / weights.sum()))
            ranks = rng.uniform(least, most, missing) ** (1 / (1 - _FAME_EXPONENT)) - _FAME_OFFSET
            nearby = (sources - sources % _TOPIC_SIZE + rng.integers(_TOPIC_SIZE, size=missing)) % articles
            targets = np.where(
                rng.random(missing) < _WITHIN_TOPIC, nearby, by_fame.take(ranks.astype(int), mode="clip")
            )
            drawn = np.sort((sources << 32 | targets)[sources != targets])
            found = np.sort(np.r_[found, drawn], kind="stable")
            found = found[np.diff(found, prepend=-1) > 0]
        yield found >> 32, found & 0xFFFFFFFF


def title_of(article: int) -> str:
    return f"Article_number_{article}"


def write_wiki(folder: Path, articles: int, links: int) -> list[Path]:
    """The four gzipped dumps. Those that are there already stay."""

    def titles(pages: np.ndarray) -> pa.Array:
        kinds = pc.if_else(pages < articles, "'Article_number_", "'Other_name_of_")
        return pc.binary_join_element_wise(kinds, pa.array(pages % articles).cast(pa.string()), "'", "")

    def pages(first: int) -> list[np.ndarray]:
        return np.array_split(np.arange(first, 2 * articles), -(-articles // _ROWS_AT_ONCE))

    def link_rows() -> Iterator[Columns]:
        rng = np.random.default_rng(2)
        for sources, targets in generate_links(articles, links):
            named = targets + articles * (rng.random(len(targets)) < _REDIRECTED)
            yield {"pl_from": sources + 1, "pl_from_namespace": "0", "pl_target_id": named + 1}

    tables: dict[str, Iterator[Columns]] = {
        "page": (
            {"page_id": some + 1, "page_namespace": "0", "page_title": titles(some)}
            | {"page_is_redirect": some // articles, "page_random": "0.5", "page_touched": "'20240101000000'"}
            for some in pages(0)
        ),
        "redirect": (
            {"rd_from": some + 1, "rd_namespace": "0", "rd_title": titles(some - articles)} for some in pages(articles)
        ),
        "linktarget": ({"lt_id": some + 1, "lt_namespace": "0", "lt_title": titles(some)} for some in pages(0)),
        "pagelinks": link_rows(),
    }
    files = [folder / f"wiki{articles}x{links}-{table}.sql.gz" for table in tables]
    for file, (table, chunks) in zip(files, tables.items(), strict=True):
        if not file.exists():
            write_dump(file.with_name("partial.gz"), table, chunks).rename(file)
    return files


def write_dump(path: Path, table: str, chunks: Iterable[Columns]) -> Path:
    first = next(chunks := iter(chunks))
    with gzip.open(path, "wb", compresslevel=1) if path.suffix == ".gz" else path.open("wb") as file:
        file.write(f"CREATE TABLE `{table}` ({', '.join(f'`{name}` blob' for name in first)});\n".encode())
        for rows in prefetched(map(_tuples, chain([first], chunks))):
            for start in range(0, len(rows), _ROWS_AN_INSERT):
                values = Texts.of(rows[start : start + _ROWS_AN_INSERT]).data[: -len("),(")]
                file.write(b"INSERT INTO `%b` VALUES (%b);\n" % (table.encode(), values.tobytes()))
    return path


def _tuples(columns: Columns) -> pa.Array:
    texts = [values if isinstance(values, str) else pa.array(values).cast(pa.string()) for values in columns.values()]
    return pc.binary_join_element_wise(pc.binary_join_element_wise(*texts, ","), "),(", "")
