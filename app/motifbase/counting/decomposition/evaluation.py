"""Works out sums. Whichever threads need a table share out its pieces, and wait for one another at its end."""

import operator
import threading
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from motifbase.counting.decomposition.algebra.shapes import Shape
from motifbase.counting.decomposition.algebra.symbols import EVERY_VERTEX, Unsupported
from motifbase.counting.decomposition.folding import Folding
from motifbase.counting.decomposition.sums.simple import Along, Mixture, Operands, Product, Sum, Worker
from motifbase.counting.decomposition.sums.walks import Walk
from motifbase.counting.exact import NO_MODULUS, Counts, exactly, is_exact
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.matching.candidates.search_space import whole_views
from motifbase.matching.problem import Resources
from motifbase.model.arrays import Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.memory import Reservation
from motifbase.model.messages import hinted

_WAIT_SECONDS = 0.001
# There must be room for so many threads. More take part only if they find room too.
_THREADS = 2


class Term(NamedTuple):
    coefficient: int
    # The one that is open, or else costs most
    main: Sum
    # The other components, which have nothing open
    factors: tuple[Sum, ...]


def terms_of(expanded: dict[Shape, int], folding: Folding) -> list[Term]:
    terms = []
    for shape, coefficient in expanded.items():
        main, *others = sorted(folding.factors(shape), key=lambda each: (-each.shape.open, -each.cost))
        parts = main.parts if isinstance(main, Mixture) else {main: 1}
        terms += [Term(coefficient * times, part, tuple(others)) for part, times in parts.items()]
    return terms


def with_joined_walks(terms: list[Term]) -> list[Term]:
    """Cycles that differ only in their directions and weights have most of their rows in common."""
    joined: list[Term] = []
    for term in sorted(terms, key=lambda term: -term.main.cost):
        for place, (coefficient, main, factors) in enumerate(joined if isinstance(term.main, Walk) else ()):
            may_join = isinstance(main, Walk) and not main.shape.open and factors == term.factors
            if may_join and (both := cast(Walk, main).joined(cast(Walk, term.main))):
                both.coefficients = [*(coefficient * each for each in main.coefficients), term.coefficient]
                joined[place] = Term(1, both, factors)
                break
        else:
            joined.append(term)
    return joined


def _joint_tables(sums: list[Sum]) -> dict[Sum, Walk]:
    """For each walk that shares rows with others and has a table, the one walk that fills all their tables."""
    # Walks that wait for equally many others in a row do not wait for one another.
    stages: dict[Sum, int] = {}
    for each in sums:
        stages[each] = max((stages[source] + isinstance(source, Walk) for source in each.inputs), default=0)
    joints: dict[Walk, list[Sum]] = {}
    for walk in sorted((each for each in sums if isinstance(each, Walk) and each.shape.open), key=lambda w: -w.cost):
        for joint, (first, *_) in joints.items():
            if stages[first] == stages[walk] and (both := joint.joined(walk)):
                joints[both] = [*joints.pop(joint), walk]
                break
        else:
            joints[walk] = [walk]
    return {walk: joint for joint, walks in joints.items() if len(walks) > 1 for walk in walks}


def all_sums(terms: Iterable[Term]) -> list[Sum]:
    """Each after its inputs."""
    found: dict[Sum, None] = {}
    for term in terms:
        for each in (*term.factors, term.main):
            _add_after_inputs(each, found)
    return list(found)


def absorb_passes(terms: list[Term]) -> None:
    """A pass along the edges that only one product reads needs no table."""
    sums = all_sums(terms)
    readers = Counter(source for each in sums for source in each.inputs) + Counter(term.main for term in terms)
    for product in (each for each in sums if isinstance(each, Product)):
        product.absorb([each for each in product.inputs if isinstance(each, Along) and readers[each] == 1])


def _passes_over_entries(sums: list[Sum]) -> int:
    absorbed = (each for product in sums if isinstance(product, Product) for each in product.passes)
    return sum(isinstance(each, Along) and not each.only_lengths for each in (*sums, *absorbed))


def _add_after_inputs(each: Sum, found: dict[Sum, None]) -> None:
    if each not in found:
        for source in each.inputs:
            _add_after_inputs(source, found)
        found[each] = None


class _Work:
    def __init__(self, pieces: int, result: Any) -> None:
        self.result, self.over, self.lock = result, threading.Event(), threading.Lock()
        self._untaken, self._unfinished = deque(range(pieces)), pieces

    def pieces(self) -> Iterator[int]:
        with suppress(IndexError):
            while True:
                yield self._untaken.popleft()

    def finish(self, pieces: int) -> bool:
        """Whether these were the last. The caller holds the lock."""
        self._unfinished -= pieces
        return not self._unfinished

    def wait(self) -> Pausable[Any]:
        while not self.over.wait(_WAIT_SECONDS):
            yield Pause.SHORT
        return self.result


class Evaluation:
    """Threads may share it, each with a Worker of its own. They must run whatever they begin to its end."""

    def __init__(
        self, sums: list[Sum], folding: Folding, resources: Resources, deadline: Deadline, chosen: int = 0
    ) -> None:
        """Blocks. Raises Unsupported if the lists or the tables do not fit. Bundles have `chosen` edges in all."""
        symbols, info = folding.symbols, folding.symbols.host.info
        self._bound, self._choice_bits = info.number_bound, chosen * info.edge_count.bit_length()
        relations = dict.fromkeys(symbols.relations[link] for link in sorted({k for each in sums for k in each.links}))
        self._resources, can_page = resources, all(each.can_page for each in sums)
        of_vertices = {each.shape: symbols.table_length(each.shape.domains[0]) for each in sums if each.shape.open == 1}
        entries = partial(folding.statistics.entries, domain=EVERY_VERTEX)
        of_entries = {each.shape: entries(each.shape.links[0][1]) for each in sums if each.shape.open == 2}
        prefers_pages = can_page and not symbols.host.in_memory and _passes_over_entries(sums) <= 1
        self._joints = _joint_tables(sums)
        if not self._have_room(sums, lengths := of_vertices | of_entries):
            self._joints = {}
        is_whole = not prefers_pages and self._have_room(sums, lengths)
        views = whole_views(symbols.host, list(relations), resources, deadline) if is_whole else None
        if is_whole and not (views or can_page):
            raise Unsupported(
                hinted("its lists do not fit in {MOTIFBASE_DATABASE_CACHE_BYTES} or {MOTIFBASE_MAX_SEARCH_BYTES}")
            )
        # Pages are cut by the vertices' degrees, which take as much as a table.
        if not (views or (can_page and self._have_room(sums, of_vertices, self._bound))):
            raise Unsupported(hinted("its tables need more memory than {MOTIFBASE_MAX_SEARCH_BYTES} allows"))
        self._operands = Operands(symbols, views, resources.supply(symbols.host))
        self._reserved = resources.reserve(self.table_bytes)
        self._tables: dict[tuple[Sum, float], _Work] = {}
        self._totals: dict[Sum, _Work] = {}
        self._prepared: dict[tuple[Sum, float], Any] = {}

    def _have_room(self, sums: list[Sum], lengths: Mapping[Shape, float], more: int = 0) -> bool:
        """Settles what tables of these lengths and one more take, and each worker beside them."""
        sums = list({self._joints.get(each, each): None for each in sums})
        cells = [more, *(sum(lengths.get(shape, 0) for shape in each.shapes) for each in sums)]
        scratch = 8 * max(cells) + self._bound * max((each.scratch_bytes for each in sums), default=0)
        self.table_bytes, self.worker_bytes = 8 * int(sum(cells)), int(scratch)
        return self.table_bytes + _THREADS * scratch <= self._resources.memory.spare

    def new_worker(self) -> Worker:
        worker = Worker()
        worker.kept[Reservation] = self._resources.reserve(self.worker_bytes)
        return worker

    def most_bits(self, size: int) -> int:
        """Of any count of a shape with so many vertices."""
        return size * self._bound.bit_length() + self._choice_bits

    def coefficient(self, term: Term, worker: Worker) -> Pausable[int]:
        """With the counts of its other components."""
        product = term.coefficient
        for factor in term.factors:
            product *= yield from self.total(factor, worker)
        return product

    def piece(self, each: Sum, piece: int, worker: Worker) -> Pausable[int]:
        """A part of a sum that has nothing open."""

        def work(modulus: float) -> Pausable[Counts]:
            given, table = (yield from self.given(each, modulus, worker)), np.zeros(len(each.coefficients))
            yield from each.add(piece, self._operands, given, table, modulus, worker)
            return table

        counts = yield from exactly(work, self.most_bits(max(shape.size for shape in each.shapes)))
        return sum(map(operator.mul, each.coefficients, counts.tolist()))

    def help_with(self, each: Sum, worker: Worker) -> Pausable[_Work]:
        """Do pieces of a sum that has nothing open, until none is left."""
        work = self._totals.setdefault(each, _Work(each.pieces, 0))
        for piece in work.pieces():
            count = yield from self.piece(each, piece, worker)
            with work.lock:
                work.result += count
                if work.finish(1):
                    work.over.set()
        return work

    def total(self, each: Sum, worker: Worker) -> Pausable[int]:
        if not isinstance(each, Mixture):
            return (yield from (yield from self.help_with(each, worker)).wait())
        total = 0
        for part, times in each.parts.items():
            total += times * (yield from self.total(part, worker))
        return total

    def counts(self, each: Sum, vertices: slice | Int32s, worker: Worker) -> Pausable[np.ndarray]:
        """Of a sum that has one vertex open, as far as its table goes."""

        def work(modulus: float) -> Pausable[Counts]:
            return (yield from self._table(each, modulus, worker))[vertices]

        return (yield from exactly(work, self.most_bits(each.shape.size)))

    def given(self, each: Sum, modulus: float, worker: Worker) -> Pausable[Any]:
        """What its pieces take, once the tables of its inputs are done."""
        if (each, modulus) not in self._prepared:
            tables = []
            for source in each.inputs:
                tables.append((yield from self._table(source, modulus, worker)))
            self._prepared.setdefault((each, modulus), each.prepare(self._operands, tables))
        return self._prepared[each, modulus]

    def _table(self, each: Sum, modulus: float, worker: Worker) -> Pausable[Counts]:
        """With a modulus, its counts are below that."""
        if joint := self._joints.get(each):
            start = sum(map(self._operands.table_length, joint.shapes[: joint.shapes.index(each.shape)]))
            return (yield from self._table(joint, modulus, worker))[start : start + each.length(self._operands)]
        work = self._tables.get((each, modulus))
        if work and work.over.is_set():
            return work.result
        if modulus and not work:
            self._reserved.grow(8 * each.length(self._operands))
        if modulus and is_exact(rough := (yield from self._table(each, NO_MODULUS, worker))):
            work = self._tables[each, modulus] = _Work(0, rough % modulus)
            work.over.set()
            return work.result
        given, length = (yield from self.given(each, modulus, worker)), each.length(self._operands)
        work = self._tables.setdefault((each, modulus), _Work(each.pieces, np.zeros(length)))
        own, done = work.result, 0
        for piece in work.pieces():
            if each.scatters and not done:
                own = np.zeros(length)
            yield from each.add(piece, self._operands, given, own, modulus, worker)
            done += 1
        if done:
            with work.lock:
                if each.scatters:
                    work.result += own
                if work.finish(done):
                    work.result = work.result % modulus if modulus else work.result
                    work.over.set()
        return (yield from work.wait())
