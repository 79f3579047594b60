"""Comparing two graphs: isomorphism, common subgraphs, distance and extension.

The algorithms run in this process on one thread, from graphs in memory to answers in memory, as networkx does. Times
are processor time, except for isomorphism, where BLISS runs in another process.
"""

import argparse
import signal
import time
import tracemalloc
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from random import Random
from statistics import mean, median, stdev
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from motifbase.kernels.pausing import run_through
from motifbase.language.pattern_object import pattern_from_object
from motifbase.model.arrays import GraphArrays
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TooLarge
from motifbase.model.limits import MIB, Limits
from motifbase.similarity.alignment.objective import Objective
from motifbase.similarity.alignment.overlap import overlap_of
from motifbase.similarity.common.search import CommonSubgraphs, Parameters
from motifbase.similarity.edit import distance, extension
from motifbase.similarity.encoding import encode
from motifbase.similarity.isomorphism import decision
from motifbase.similarity.isomorphism.bliss_pool import BlissPool
from motifbase.similarity.progress import Progress
from motifbase.similarity.schedule import Schedule
from motifbase.similarity.warmup import compile_kernels
from scripts.benchmarks import similarity_graphs as graphs
from scripts.benchmarks import similarity_near_copies
from scripts.benchmarks.harness import SHARED, print_table
from scripts.benchmarks.similarity_graphs import as_arrays, as_object, random_graph

# (vertices, edges, labels), and the seconds that were published for implicit Koch, on other hardware
COMMON_CASES = {(500, 500, 5): 2.0, (5000, 10000, 40): 0.8, (40000, 100000, 9999): 1.5, (150, 4500, 150): 14.0}
ISMAGS_SECONDS = 5.0
EXPLICIT_SECONDS = 60.0
# Of everything that is timed beside something else
REPEATS = 3
# DePiero and Krout's mean and deviation. Their abstract does not give the density of the graphs.
PUBLISHED_LERP = "49.74 ± 0.46"


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=SHARED / "data")
    parser.add_argument("--quick", action="store_true", help="a smoke run")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args(arguments)
    compile_kernels()
    with closing(BlissPool()) as bliss:
        common_subgraphs(Random(options.seed), bliss, options.quick)
        lerp_against_exact(Random(options.seed), bliss, options.quick)
        lerp_at_scale(Random(options.seed), bliss)
        lerp_as_published(Random(options.seed), options.quick)
        similarity_near_copies.report(Random(options.seed), bliss, options.quick)
        if not options.data.exists():
            print(f"\n{options.data} is missing, so CFI, MUTAG and Wikispeedia are skipped.")
            return
        cfi_pairs(Random(options.seed), bliss, options.data, options.quick)
        maximum_against_ismags(Random(options.seed), bliss, options.data, options.quick)
        extensions(Random(options.seed), options.data, options.quick)


def timed(
    work: Callable[[], Any], repeats: int = 1, clock: Callable[[], float] = time.thread_time
) -> tuple[Any, float]:
    """The result, and the median time."""
    times = []
    for _ in range(repeats):
        start = clock()
        result = work()
        times.append(clock() - start)
    return result, median(times)


class Listed(NamedTuple):
    algorithm: str
    status: str | None
    mappings: int
    # Of the set of mappings, whatever their order; 0 unless asked for
    checksum: int
    last_size: int


def list_common(
    left: GraphArrays, right: GraphArrays, bliss: BlissPool, checked: bool = False, **parameters: Any
) -> Listed:
    search = CommonSubgraphs(left, right, Parameters(**parameters), bliss, Limits(), Deadline(EXPLICIT_SECONDS))
    checksum = 0
    while search.status is None:
        start, lefts, rights = search.advance()
        if checked and len(lefts):
            pairs = (lefts.astype(np.uint64) << 32 | rights.astype(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
            checksum += int((np.add.reduceat(pairs ^ pairs >> 29, start[:-1]) ** 3).sum())
    return Listed(search.algorithm, search.status, search.count, checksum % 2**64, len(lefts))


def common_subgraphs(rng: Random, bliss: BlissPool, quick: bool) -> None:
    """Each algorithm's mappings are checked in a run of their own, and the timed runs only list them."""
    rows = []
    for case, published in ({(100, 100, 5): "", (60, 700, 60): ""} if quick else COMMON_CASES).items():
        run = partial(list_common, *(as_arrays(random_graph(rng, *case)) for _ in range(2)), bliss)
        tracemalloc.start()
        expected = run(checked=True, algorithm="koch-implicit")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert expected.status == "complete"
        implicit = timed(partial(run, algorithm="koch-implicit"), REPEATS)[1]
        auto, auto_seconds = timed(run, REPEATS)
        assert auto.mappings == expected.mappings
        try:
            found = run(checked=True, algorithm="koch")
        except TooLarge:
            shown, ratio, best = "refused", "", implicit
        else:
            assert found.status != "complete" or found.checksum == expected.checksum, f"the searches disagree on {case}"
            found, explicit = timed(partial(run, algorithm="koch"), REPEATS)
            sign = "" if found.status == "complete" else "> "
            shown, ratio, best = f"{sign}{explicit:.3g}", f"{sign}{explicit / implicit:.3g}×", min(implicit, explicit)
        choice = f"{auto.algorithm}, {auto_seconds / best:.2f}×"
        rows.append([case, expected.mappings, implicit, published, peak / MIB, shown, ratio, choice])
    columns = ["vertices, edges, labels", "mappings", "implicit s", "published s", "implicit MiB", "explicit s"]
    columns += ["explicit / implicit", "auto / the better"]
    print_table("Every maximal common connected subgraph of two random graphs", columns, rows)


def measure(left: nx.Graph, right: nx.Graph, algorithm: Any, bliss: BlissPool) -> tuple[distance.Distance, float]:
    pair = as_arrays(left), as_arrays(right)
    return timed(lambda: run_through(distance.solve(*pair, algorithm, bliss, Limits(), Deadline(60))))


def lerp_against_exact(rng: Random, bliss: BlissPool, quick: bool) -> None:
    exact, approximate = [], []
    for _ in range(10 if quick else 200):
        labels, directed = rng.choice((0, 0, 3)), rng.random() < 0.5
        sizes = rng.randint(8, 14), rng.randint(8, 14)
        pair = [random_graph(rng, size, rng.randint(size, 3 * size), labels, directed) for size in sizes]
        exact.append(measure(*pair, "exact", bliss))
        approximate.append(measure(*pair, "lerp", bliss))
        assert exact[-1][0].exact
        assert approximate[-1][0].lower_bound <= exact[-1][0].distance <= approximate[-1][0].distance
    excess = [
        (found.distance - best.distance, best.distance)
        for (best, _), (found, _) in zip(exact, approximate, strict=True)
    ]
    shares = [over / best for over, best in excess]
    rows = [
        ["mean exact distance", mean(float(best) for _, best in excess)],
        ["pairs on which lerp is optimal", f"{shares.count(0)} of {len(shares)}"],
        ["mean excess", f"{mean(over for over, _ in excess):.2f} edits, {mean(shares):.1%}"],
        ["worst excess", f"{max(excess)[0]} edits, {max(shares):.1%}"],
    ]
    for name, results in (("exact", exact), ("lerp", approximate)):
        times = [1000 * seconds for _, seconds in results]
        rows.append([f"{name}: median and worst ms", f"{median(times):.1f}, {max(times):,.1f}"])
    print_table("lerp against exact, on random pairs of 8 to 14 vertices", ["figure", "value"], rows)


def lerp_at_scale(rng: Random, bliss: BlissPool) -> None:
    rows = []
    for edges, moves in ((1500, 10), (5000, 250), (5000, None), (50_000, 500)):
        left = random_graph(rng, 1000, edges)
        right = random_graph(rng, 1000, edges) if moves is None else graphs.rewired(left, rng, moves)
        found, seconds = measure(left, right, "lerp", bliss)
        other = "unrelated" if moves is None else f"a shuffled copy within {2 * moves:,} edits"
        rows.append([edges, other, found.distance, found.lower_bound, seconds])
    print_table("lerp at 1,000 vertices", ["edges", "the other graph", "distance", "lower bound", "seconds"], rows)


def lerp_as_published(rng: Random, quick: bool) -> None:
    def common_vertices(*pair: GraphArrays) -> tuple[int, int]:
        overlap = overlap_of(encode(pair, Limits(), Deadline()))
        schedule = Schedule(Objective(overlap, Progress(overlap.pins, 0, 50), induced=True), Limits(), Deadline())
        run_through(schedule.approximate())
        return schedule.reports["lerp"]["found"], schedule.objective.progress.score

    rows = []
    for density in (0.1, 0.2, 0.3):
        pairs = (map(as_arrays, graphs.planted(rng, 50, 100, density, 4)) for _ in range(5 if quick else 100))
        sizes, times = zip(*(timed(partial(common_vertices, *pair)) for pair in pairs), strict=True)
        spreads = (f"{mean(step):.2f} ± {stdev(step):.2f}" for step in zip(*sizes, strict=True))
        rows.append([density, PUBLISHED_LERP, *spreads, 1000 * median(times)])
    columns = ["edge probability", "published", "lerp alone", "with the local search", "median ms"]
    print_table("Vertices found of a common 50, between graphs of 50 and 100 with four colours", columns, rows)


def cfi_pairs(rng: Random, bliss: BlissPool, data: Path, quick: bool) -> None:
    every = nx.read_graph6(data / "isomorphism" / "brec-cfi-pairs.g6")[: 10 if quick else None]
    copies = [(graph, graphs.shuffled(graph, rng)) for graph in every]
    rows = []

    def compare(*pair: GraphArrays) -> bool:
        return run_through(decision.solve(*pair, "auto", bliss, Limits(), Deadline(60))).isomorphic

    compare(*map(as_arrays, copies[0]))
    for name, pairs, same in (
        ("CFI pairs told apart", zip(every[::2], every[1::2], strict=True), False),
        ("shuffled copies recognised", copies, True),
    ):
        answers, times = zip(
            *(timed(partial(compare, *map(as_arrays, pair)), clock=time.perf_counter) for pair in pairs), strict=True
        )
        rows.append([name, f"{answers.count(same)} of {len(answers)}", 1000 * median(times), 1000 * max(times)])
    print_table("Isomorphism", ["question", "right", "median ms", "worst ms"], rows)


def ismags_size(larger: nx.Graph, smaller: nx.Graph) -> int | None:
    """None if it takes too long."""

    def give_up(*_: object) -> None:
        raise TimeoutError

    signal.signal(signal.SIGPROF, give_up)
    signal.setitimer(signal.ITIMER_PROF, ISMAGS_SECONDS)
    try:
        nodes, edges = nx.isomorphism.categorical_node_match, nx.isomorphism.categorical_edge_match
        matcher = nx.isomorphism.ISMAGS(larger, smaller, nodes("label", None), edges("label", None))
        return len(next(matcher.largest_common_subgraph(), ()))
    except TimeoutError:
        return None
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def maximum_against_ismags(rng: Random, bliss: BlissPool, data: Path, quick: bool) -> None:
    molecules, finished, unfinished = graphs.molecules(data), [], []
    for _ in range(3 if quick else 30):
        # Both get the larger molecule first, which ISMAGS needs, and the same numbers for its atoms.
        pair = sorted(map(nx.convert_node_labels_to_integers, rng.sample(molecules, 2)), key=len, reverse=True)
        found, ours = timed(partial(list_common, *map(as_arrays, pair), bliss, maximum=True, connected=False), REPEATS)
        size, theirs = timed(partial(ismags_size, *pair), REPEATS)
        assert found.status == "complete"
        assert size in (None, found.last_size), "ISMAGS disagrees"
        (unfinished if size is None else finished).append((ours, theirs))
    rows = []
    for name, times, sign in (
        ("ISMAGS finished, with the same size", finished, ""),
        (f"ISMAGS was stopped after {ISMAGS_SECONDS:g} s", unfinished, "> "),
        ("all", finished + unfinished, "> " if unfinished else ""),
    ):
        if times:
            ours, theirs = map(sum, zip(*times, strict=True))
            middle = median(other / own for own, other in times)
            rows.append([name, len(times), ours, theirs, f"{sign}{theirs / ours:,.0f}×", f"{sign}{middle:,.0f}×"])
    columns = ["pairs", "count", "auto s", "ISMAGS s", "ratio of totals", "median ratio"]
    print_table("A largest common subgraph of two MUTAG molecules, connected or not", columns, rows)


def extensions(rng: Random, data: Path, quick: bool) -> None:
    links = graphs.wikispeedia(data)
    host, rows, timeout = as_arrays(links), [], 1 if quick else 10
    for name, shape, pins in (
        ("cycle", nx.cycle_graph(10, nx.DiGraph), 0),
        ("random, 30 edges", random_graph(rng, 10, 30, directed=True), 0),
        ("cycle", nx.cycle_graph(10, nx.DiGraph), 5),
        ("random, 30 edges", random_graph(rng, 10, 30, directed=True), 3),
        ("random, 30 edges", random_graph(rng, 10, 30, directed=True), 6),
        ("complete, 90 edges", nx.complete_graph(10, nx.DiGraph), 0),
        ("complete, 90 edges", nx.complete_graph(10, nx.DiGraph), 2),
    ):
        nx.set_node_attributes(shape, dict(enumerate(rng.sample(list(links), pins))), "host_id")
        pattern, row = pattern_from_object(as_object(shape), Limits()), [name, pins]
        for algorithm in ("lerp", "exact"):
            found, seconds = timed(
                partial(run_through, extension.solve(host, False, pattern, algorithm, Limits(), Deadline(timeout)))
            )
            missing = [ends for ends in shape.edges if not links.has_edge(*(found.embedding[str(end)] for end in ends))]
            assert len(missing) == len(found.edges) == found.cost - len(found.vertices)
            row += [f"{found.cost}" if found.exact else f"{found.lower_bound} to {found.cost}", seconds]
        rows.append(row)
    columns = [
        "pattern",
        "pins to random articles",
        "lerp cost",
        "lerp s",
        "exact cost",
        f"exact s (timeout {timeout})",
    ]
    print_table("Extending Wikispeedia by a pattern of 10 vertices", columns, rows)
