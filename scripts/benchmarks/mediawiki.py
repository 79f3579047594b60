"""How fast MediaWiki dumps are tokenised and joined, and whether memory stays flat as the links grow."""

import argparse
import multiprocessing
import re
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.input.source import Source
from motifbase.formats.readers.mediawiki.dump import find_tables
from motifbase.formats.readers.mediawiki.tuples import INTEGER, TEXT
from motifbase.formats.readers.mediawiki.warmup import compile_kernels
from motifbase.formats.reading import read_graph
from motifbase.model.allowance import Allowance
from motifbase.model.importing import EdgeBatch, ImportOptions, ImportReport, Upload
from motifbase.model.limits import Limits
from scripts.benchmarks.harness import SHARED, print_table
from scripts.benchmarks.wiki_generator import write_dump

FIRST_TARGET_ID = 1 << 33
LINK_COLUMNS = {
    "linktarget": {"pl_from": INTEGER, "pl_from_namespace": INTEGER, "pl_target_id": INTEGER},
    "titles": {"pl_from": INTEGER, "pl_namespace": INTEGER, "pl_title": TEXT},
}
# The peer: the usual way to read a dump in Python
_ROW = re.compile(rb"\((\d+),(\d+),(\d+|'(?:[^'\\]|\\.)*')\)")


class Reading(NamedTuple):
    seconds: float
    edges: int
    checksum: int
    peak_megabytes: float


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=SHARED / "data", help="not used: the dumps are generated")
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args(arguments).quick
    pages, links = (20_000, 200_000) if quick else (500_000, 2_500_000)
    compile_kernels()
    tokenising, reading = [], []
    with tempfile.TemporaryDirectory(prefix="motifbase-benchmark-") as name:
        for schema in LINK_COLUMNS:
            for scale, packed in ((1, False), (4, False), (1, True)):
                files, expected = _write_wiki(Path(name), schema, pages, scale * links, packed)
                if scale == 1 and not packed:
                    tokenising.append([schema, links, *_tokenise(files[0], schema, links)])
                with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh_process:
                    result = fresh_process.submit(_read, files).result()
                if (result.edges, result.checksum) != expected:
                    raise AssertionError(f"read {result}, but the generated wiki has {expected}")
                rate = scale * links / result.seconds
                row = [schema, "gzip" if packed else "plain", scale * links, result.seconds, rate]
                reading.append([*row, result.peak_megabytes])
    columns = ["schema", "link rows", "rows a second", "times a Python regular expression"]
    print_table("Tokenising pagelinks", columns, tokenising)
    columns = [
        "schema",
        "files",
        "link rows",
        "seconds",
        "rows a second",
        "most MB between batches",
    ]
    print_table(f"From all the dumps of {pages:,} pages to resolved edges, without storing them", columns, reading)


def _write_wiki(folder: Path, schema: str, pages: int, links: int, packed: bool) -> tuple[list[Path], tuple[int, int]]:
    """Every fourth page redirects to the one before it, and one link in eleven leads nowhere."""
    rng, numbers, known = np.random.default_rng(1), np.arange(pages), np.arange(pages + pages // 10)
    titles = pc.binary_join_element_wise("'Plze\u0148\\'s_(a),(b)_", pa.array(known).cast(pa.string()), "'", "")
    is_redirect = numbers % 4 == 3
    sources, targets = rng.integers(pages, size=links), np.sort(rng.integers(len(known), size=links))
    named = titles.take(targets) if schema == "titles" else targets + FIRST_TARGET_ID
    redirects = numbers[is_redirect]
    tables = {
        "pagelinks": dict(zip(LINK_COLUMNS[schema], (sources + 1, "0", named), strict=True)),
        "page": {"page_id": numbers + 1, "page_namespace": "0", "page_title": titles[:pages]}
        | {"page_is_redirect": is_redirect.astype(int), "page_random": "0.5", "page_touched": "'20240101000000'"},
        "redirect": {"rd_from": redirects + 1, "rd_namespace": "0", "rd_title": titles.take(redirects - 1)},
    }
    if schema == "linktarget":
        tables["linktarget"] = {"lt_id": known + FIRST_TARGET_ID, "lt_namespace": "0", "lt_title": titles}
    resolved = targets - (targets % 4 == 3)
    kept = ~is_redirect[sources] & (targets < pages) & (sources != resolved)
    vertex_of = np.cumsum(~is_redirect) - 1
    expected = int(kept.sum()), _checksum(vertex_of[sources[kept]], vertex_of[resolved[kept]])
    suffix = ".sql.gz" if packed else ".sql"
    return [write_dump(folder / (name + suffix), name, [columns]) for name, columns in tables.items()], expected


def _checksum(sources: np.ndarray, targets: np.ndarray) -> int:
    return int((sources.astype(np.int64) * (targets + 7) % 1_000_003).sum())


def _tokenise(file: Path, schema: str, links: int) -> list[float]:
    (table,) = find_tables(
        Source(Upload(file), ImportOptions(), Limits(), ImportReport(), Allowance()), whole_file=False
    )
    started = time.perf_counter()
    ours = sum(int(rows.integers[0].sum()) for rows in table.rows(LINK_COLUMNS[schema]))
    seconds, started = time.perf_counter() - started, time.perf_counter()
    with file.open("rb") as lines:
        theirs = sum(int(row[0]) for line in lines for row in _ROW.findall(line))
    if ours != theirs:
        raise AssertionError("the tokenisers disagree")
    return [links / seconds, (time.perf_counter() - started) / seconds]


def _read(files: list[Path]) -> Reading:
    compile_kernels()
    pc.sum(pa.array([1]))
    process, edges, checksum, peak = psutil.Process(), 0, 0, 0
    started = time.perf_counter()
    for batch in read_graph([Upload(file) for file in files], ImportOptions(), Limits(), ImportReport(), Allowance()):
        if isinstance(batch, EdgeBatch):
            edges += len(batch.sources)
            checksum += _checksum(batch.sources.indices.to_numpy(), batch.targets.indices.to_numpy())
        peak = max(peak, process.memory_info().rss)
    return Reading(time.perf_counter() - started, edges, checksum, peak / 2**20)
