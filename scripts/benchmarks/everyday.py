"""An application's everyday queries on a generated shop, beside Ladybug and DuckDB, which run in this process.

Each run draws new parameters, and its answer is held to DuckDB's. Ladybug's time counts only if it always agrees too.
"""

import math
import re
import tempfile
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from scripts.benchmarks.everyday_queries import ANCHORED, BARE_LOOKUP, WHOLE_GRAPH, Query, used_by
from scripts.benchmarks.everyday_systems import Ask, DuckDB, Ladybug, Library, Served, agrees
from scripts.benchmarks.harness import print_table, running_service
from scripts.benchmarks.peers import Measurement, duration
from scripts.benchmarks.shop_generator import Shop, online_shop
from scripts.benchmarks.timing import parser_for

SECTIONS = "service", "library", "growth", "database", "edits"
_FEWEST_RUNS, _MOST_RUNS = 4, 40


class Times(NamedTuple):
    """In milliseconds. Not a number for a peer that failed or was wrong."""

    first: float
    # The median
    later: float


class Race:
    """Runs queries on one shop, for some seconds each."""

    def __init__(self, shop: Shop, seed: int, seconds: float, only: str) -> None:
        self.shop, self.duckdb, self._rng = shop, DuckDB(shop), np.random.default_rng(seed)
        self._seconds, self._only = seconds, re.compile(only)

    def run(self, queries: dict[str, Query], ours: Sequence[Ask], peers: Sequence[Ask] = ()) -> dict[str, list[Times]]:
        """For each query: the times of ours, of the peers, and of DuckDB."""
        return {name: self._times(query, ours, peers) for name, query in queries.items() if self._only.search(name)}

    def _times(self, query: Query, ours: Sequence[Ask], peers: Sequence[Ask]) -> list[Times]:
        runs: list[list[float]] = []
        spent = 0.0
        while len(runs) < _FEWEST_RUNS or (len(runs) < _MOST_RUNS and spent < self._seconds):
            parameters = self.shop.parameters(self._rng)
            answers = [ask(query, parameters) for ask in (*ours, *peers, self.duckdb.ask)]
            expected = answers[-1].answer
            for found, _ in answers[: len(ours)]:
                if not agrees(found, expected):
                    asked = f"{query.cypher} with {used_by(query.cypher, parameters)}"
                    raise SystemExit(f"{asked} gives {found!r:.300}, and DuckDB {expected!r:.300}.")
            spent += sum(each.seconds for each in answers)
            runs.append(
                [each.seconds if each is answers[-1] or agrees(each.answer, expected) else math.nan for each in answers]
            )
        return [Times(each[0], float(np.median(each[1:]))) for each in 1000 * np.array(runs).T]

    def after_an_edit(self, served: Served) -> Ask:
        """Before each run, a new customer comes and the drawn one views the drawn product."""
        customers = len(self.shop.vertices["Customer"])

        def like_another(label: str, **changed: int) -> dict[str, Any]:
            table = (self.shop.vertices | self.shop.edges)[label]
            [row] = table.slice(self._rng.integers(len(table)), 1).to_pylist()
            self.duckdb.add(label, added := pa.Table.from_pylist([row | changed], table.schema))
            return self.shop.as_imported(label, added).to_pylist()[0]

        def ask(query: Query, parameters: dict[str, Any]) -> Measurement:
            nonlocal customers
            view = like_another("VIEWED", source=parameters["customer"], target=parameters["product"])
            served.add(like_another("Customer", num=customers), view)
            customers += 1
            return served.ask(query, parameters)

        return ask


def main(arguments: list[str]) -> None:
    parser = parser_for(__doc__, cap=5)
    parser.add_argument("--scale", type=float, default=1, help="the shop's size; `growth` sets it beside a tenth of it")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--sections", nargs="+", choices=SECTIONS, default=SECTIONS)
    parser.add_argument("--only", default="", help="a regular expression that picks queries by name")
    parser.add_argument("--seconds", type=float, default=0.6, help="for the runs of one query in one section")
    options = parser.parse_args(arguments)

    def race_on(share: float) -> Race:
        shop = online_shop(options.scale * share * (0.02 if options.quick else 1), options.seed)
        return Race(shop, options.seed, 0 if options.quick else options.seconds, options.only)

    race, sections = race_on(1), set(options.sections)
    with running_service(threads=2) as service, tempfile.TemporaryDirectory() as temporary:
        served = Served(service, "shop", race.shop, folder := Path(temporary))
        print("\n{vertex_count:,} vertices and {edge_count:,} edges.".format(**served.imported.answer))
        print(f"The import takes {served.imported}, and loading the graph {duration(served.loaded.seconds)}.")
        if sections & {"service", "library"}:
            ladybug = Ladybug(race.shop, folder, options.cap)
            ratio = served.imported.seconds / ladybug.imported.seconds
            print(f"Ladybug's import takes {ladybug.imported}, so ours is {ratio:.2f}× as long.")
        if "service" in sections:
            _beside_peers("Over HTTP", race.run(ANCHORED | WHOLE_GRAPH, [served.ask], [ladybug.ask]))
        if "library" in sections:
            library = Library(served.files)
            title = f"Through the library, which reads the files in {library.loaded}"
            _beside_peers(title, race.run(ANCHORED | WHOLE_GRAPH, [library.ask], [ladybug.ask]))
        if "growth" in sections:
            tenth = race_on(0.1)
            small = tenth.run(ANCHORED, [Served(service, "tenth", tenth.shop, folder).ask])
            times = {name: [small[name][0], each[0]] for name, each in race.run(ANCHORED, [served.ask]).items()}
            _beside_itself("On a graph ten times the size", "a tenth", "the whole", times)
        if "database" in sections:
            times = race.run(ANCHORED, [partial(served.ask, storage=each) for each in ("memory", "database")])
            _beside_itself("On database storage", "memory", "database", times)
        if "edits" in sections:
            times = race.run(ANCHORED, [race.after_an_edit(served), served.ask])
            _beside_itself("After an edit", "once more", "just after", {n: each[1::-1] for n, each in times.items()})


def _beside_peers(title: str, times: dict[str, list[Times]]) -> None:
    ratios = {name: Times(*np.nanmin(peers, axis=0) / ours) for name, (ours, *peers) in times.items()}
    rows = (
        [name, ours.first, np.nanmin(peers, axis=0)[0], ours.later, *map(_later, peers), f"{ratios[name].later:.2f}×"]
        for name, (ours, *peers) in times.items()
    )
    columns = ["query", "first run", "the better peer's", "later runs", "Ladybug", "DuckDB", "against the better"]
    print_table(f"{title}, in milliseconds", columns, rows)
    print("\nAgainst the better peer of each row, in the geometric mean:")
    for kind, names in ("all", ratios), ("anchored", ANCHORED), ("whole-graph", WHOLE_GRAPH):
        if chosen := [ratios[name] for name in names if name in ratios]:
            first, later = map(geometric_mean, zip(*chosen, strict=True))
            print(f"- {kind}: {later:.2f}×, and on first runs {first:.2f}×")
    _print_extreme(
        "The least, but for the bare lookup,", min, ((r.later, n) for n, r in ratios.items() if n != BARE_LOOKUP)
    )


def _beside_itself(title: str, usual: str, other: str, times: dict[str, list[Times]]) -> None:
    ratios = {name: each[1].later / each[0].later for name, each in times.items()}
    rows = ([name, each[0].later, each[1].later, f"{ratios[name]:.2f}×", each[1].first] for name, each in times.items())
    print_table(f"{title}, in milliseconds", ["query", usual, other, "as long", f"{other}, first run"], rows)
    if ratios:
        print(f"\n{geometric_mean(ratios.values()):.2f}× as long in the geometric mean.")
    _print_extreme("The most", max, zip(ratios.values(), ratios, strict=True))


def _print_extreme(words: str, pick: Callable[..., Any], ratios: Iterable[tuple[float, str]]) -> None:
    if extreme := pick(ratios, default=None):
        print("{} is {:.2f}×, for {!r}.".format(words, *extreme))


def _later(peer: Times) -> float | str:
    return "failed or wrong" if math.isnan(peer.later) else peer.later
