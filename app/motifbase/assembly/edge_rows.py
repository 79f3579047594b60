"""The staged edges without their repeats, which model/repeats.py judges a few pairs of ends at a time."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import takewhile

import numpy as np
import pyarrow as pa

from motifbase.assembly.edge_ends import oriented
from motifbase.assembly.sorting import Sorted
from motifbase.assembly.staging import Staging
from motifbase.model import repeats
from motifbase.model.arrays import NO_LABEL, Bools, Int64s
from motifbase.model.importing import ImportReport, Part

# Of memory, for each row that is being judged
_JUDGED_BYTES = 130


class EdgeRows:
    """Settles whether the report's graph is a multigraph. Batches have `ends`, `label` and `properties`."""

    def __init__(self, staging: Staging, report: ImportReport) -> None:
        self._staging, self._report = staging, report
        self._part_stops = np.cumsum([part.edge_rows for part in report.parts])
        # Those that any edge needs
        self.columns = [name for name in ("ends", "label", "properties") if name in staging.edge_columns]
        # Whether the request or a file says that it is a multigraph
        self.declared = report.multigraph
        # The repeats of bare edges stay, since they are cheaper to drop once they are sorted. All others are meant.
        are_bare = self.columns == ["ends"] and not any(part.is_parallel for part in report.parts)
        self.keeps_repeats = bool(self.declared) or not are_bare
        # Of the rows that only a multigraph would have kept: how many, and the number and ends of the first
        self.lost_count, self.first_lost = 0, (staging.edges.rows, 0)
        self._dropped = Sorted(() if are_bare or self.declared else self._repeats(), staging.workspace)
        report.multigraph = bool(report.multigraph)

    def batches(self) -> Iterator[pa.RecordBatch]:
        """In the order and the direction of the files."""
        coming, dropped = self._dropped.batches(), np.empty(0, np.int64)
        for first, _, batch in self._staged():
            while (end := dropped.searchsorted(first + len(batch))) == len(dropped) and (more := next(coming, None)):
                dropped = np.append(dropped, more["row"].to_numpy())
            yield batch.take(np.delete(np.arange(len(batch)), dropped[:end] - first)) if end else batch
            dropped = dropped[end:]

    def close(self) -> None:
        self._staging.edges.close()
        self._dropped.close()

    def _staged(self) -> Iterator[tuple[int, Part, pa.RecordBatch]]:
        """Each batch after the number of its first row, and its part."""
        first = 0
        for batch in self._staging.edges:
            for name in self.columns[1:]:
                if name not in batch.schema.names:
                    default = pa.scalar(NO_LABEL, pa.int32()) if name == "label" else pa.scalar(None, pa.large_string())
                    batch = batch.append_column(name, pa.repeat(default, len(batch)))
            yield first, self._report.parts[self._part_stops.searchsorted(first, "right")], batch.select(self.columns)
            first += len(batch)

    def _repeats(self) -> Iterator[pa.RecordBatch]:
        report, said = self._report, self._report.multigraph
        with closing(Sorted(self._marked(), self._staging.workspace)) as by_ends:
            for batch in self._whole_pairs(by_ends.batches()):
                merging, rows = repeats.merge_edges(_as_judged(batch), said), batch["row"].to_numpy()
                report.multigraph = report.multigraph or merging.multigraph
                if len(lost := np.flatnonzero(merging.lost)):
                    first = lost[rows[lost].argmin()]
                    self.lost_count += len(lost)
                    self.first_lost = min(self.first_lost, (rows[first], batch["ends"][first].as_py()))
                yield pa.record_batch({"row": rows[~merging.kept]})

    def _marked(self) -> Iterator[pa.RecordBatch]:
        """With what their repeats are judged by. Properties matter only where an edge may be listed both ways."""
        directed = self._report.directed
        may_turn = not directed or any(part.is_mirrored for part in self._report.parts)
        for first, part, batch in self._staged():
            columns = dict(zip(batch.schema.names, batch.columns, strict=True))
            ends = columns["ends"] = oriented(given := batch["ends"].to_numpy(), directed)
            is_distinct = np.full(len(ends), part.is_parallel)
            if "properties" in columns:
                is_distinct |= columns["properties"].is_valid().to_numpy(zero_copy_only=False)
                if not may_turn:
                    del columns["properties"]
            is_turned = (
                np.full(len(ends), part.is_mirrored) if directed else (ends != given) & (not part.lists_edges_once)
            )
            rows = np.arange(first, first + len(ends))
            yield pa.record_batch(columns | {"row": rows, "is_distinct": is_distinct, "is_turned": is_turned})

    def _whole_pairs(self, by_ends: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        """The same rows, with all those of one pair of ends in one batch."""
        held, size = list[pa.RecordBatch](), 0
        for batch in by_ends:
            ends = batch["ends"].to_numpy()
            if start := ends.searchsorted(ends[-1]):
                yield pa.concat_batches([*held, batch[:start]])
                held, size = [], 0
            elif held and held[-1]["ends"][0].as_py() != ends[0]:
                yield pa.concat_batches(held)
                held, size = [], 0
            held.append(rest := batch[start:])
            self._staging.workspace.check(size := size + 2 * rest.nbytes + _JUDGED_BYTES * len(rest))
        if held:
            yield pa.concat_batches(held)


def ranked_properties(edges: Iterable[pa.RecordBatch]) -> Iterator[tuple[Int64s, pa.Array]]:
    rank = 0
    for batch in takewhile(lambda batch: "properties" in batch.schema.names, edges):
        yield np.arange(rank, rank := rank + len(batch)), batch["properties"]


def _as_judged(batch: pa.RecordBatch) -> repeats.EdgeRows:
    def column(name: str) -> np.ndarray:
        return batch[name].to_numpy(zero_copy_only=False)

    def properties(wanted: Bools) -> Iterator[tuple[Int64s, pa.Array]]:
        if "properties" in batch.schema.names:
            rows = np.flatnonzero(wanted & batch["properties"].is_valid().to_numpy(zero_copy_only=False))
            yield rows, batch["properties"].take(rows)

    labels = column("label") if "label" in batch.schema.names else None
    return repeats.EdgeRows(column("ends"), labels, column("is_distinct"), column("is_turned"), properties)
