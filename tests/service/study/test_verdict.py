import pytest

from motifbase.model.graph import GraphInfo
from motifbase.model.limits import MIB
from motifbase.service.graphs.footprints import Footprint
from motifbase.service.study.report import Subject, build_report
from motifbase.service.study.rows import Row
from motifbase.service.study.verdict import Space
from tests import strategies

ROOMY = Space(
    Footprint(40 * MIB, True, 2048 * MIB), derived=0, lists=24 * MIB, database_budget=64 * MIB, search_limit=2048 * MIB
)
TIGHT = ROOMY._replace(copy=Footprint(40 * MIB, True, 32 * MIB))


def runs(engine, *ranges, **fields):
    """A row for each pattern, from its least and greatest time. None is a timeout."""
    rows = [Row(f"p{n}", 1, 0, *engine.split(), "full", "timeout", **fields) for n in range(len(ranges))]
    for row, times in zip(rows, ranges, strict=True):
        if times:
            row.status, row.median_seconds, (row.min_seconds, row.max_seconds) = "complete", sum(times) / 2, times
    return rows


def report_of(*engines, space=ROOMY, repeats=3):
    rows = [row for rows in engines for row in rows]
    request = {"mode": "monomorphism", "distinct": False, "limit": None, "timeout": 100, "repeats": repeats}
    subjects = {row.pattern: Subject(strategies.pattern("a"), "(a)") for row in rows}
    return build_report(request, GraphInfo(1, "g", 1, True, False, 5, 0, 5, False, False), subjects, rows, 1.0, space)


def verdict_of(*engines, **options):
    return report_of(*engines, **options)["verdict"]


def test_clear_winners_are_named():
    auto = runs("auto memory", (1, 3), chosen="plan")
    verdict = verdict_of(auto, runs("plan memory", (1, 3)), runs("vf2 memory", (5, 7)), runs("sql database", (19, 21)))
    assert (verdict["storage"], verdict["algorithm"], verdict["settings"]) == ("memory", "plan", [])
    assert verdict["text"] == [
        "In memory the graph takes 40 MiB, within the budget of 2 GiB for all graphs.",
        'Choose storage "memory": in the database the fastest algorithm takes 10.0 times as long.',
        'Choose algorithm "plan": in memory the next best, vf2, takes 3.0 times as long.',
        'The default, "auto", took plan, and need not be overridden.',
        "No setting needs to change.",
    ]


def test_overlapping_ranges_have_no_winner():
    in_memory = runs("vf2 memory", (3, 5)), runs("plan memory", (1, 3)), runs("ullmann memory", (3.1, 4))
    report = report_of(*in_memory, runs("plan database", (2, 9)))
    verdict, [pattern] = report["verdict"], report["patterns"]
    assert (verdict["storage"], verdict["algorithm"], verdict["leaders"]) == (None, None, ["plan", "vf2"])
    assert (pattern["fastest_in_memory"], pattern["leaders_in_memory"]) == (None, ["plan", "vf2"])
    assert pattern["fastest_in_database"] == "plan"


def test_a_timeout_loses_and_auto_is_overridden_where_it_chose_badly():
    auto, plan = runs("auto memory", (1, 1), None, chosen="plan"), runs("plan memory", (1, 1), None)
    verdict = verdict_of(auto, plan, runs("vf2 memory", (8, 9), (8, 9)), runs("vf2-textbook memory", (1, 1), (1, 1)))
    assert verdict["algorithm"] == "vf2"
    assert "took plan, and finishes 1 of 2 patterns, against 2, so name the algorithm" in verdict["text"][3]


def test_each_pattern_weighs_the_same():
    verdict = verdict_of(runs("plan memory", (1, 1), (20, 20)), runs("vf2 memory", (8, 8), (10, 10)))
    assert verdict["algorithm"] == "plan" and "2.00 times" in verdict["text"][2]


def test_a_large_cache_needs_a_search_limit_of_twice_its_size():
    stored = runs("plan database", (6, 7), resident_bytes=60 * MIB)
    verdict = verdict_of(stored, space=ROOMY._replace(lists=1600 * MIB))
    advised = {each["name"]: each["value"] for each in verdict["settings"]}
    assert advised == {"MOTIFBASE_DATABASE_CACHE_BYTES": "2000MiB", "MOTIFBASE_MAX_SEARCH_BYTES": "4000MiB"}


@pytest.mark.parametrize(
    ("memory", "resident", "lists", "advised"),
    [
        ((1, 2), 0, 24, {"MEMORY": "50MiB"}),
        (None, 60, 24, {"MEMORY": "50MiB"}),
        (None, 1, 80, {"MEMORY": "50MiB"}),
        (None, 60, 80, {"MEMORY": "50MiB", "DATABASE": "100MiB"}),
        ((8, 9), 0, 24, {}),
    ],
)
def test_a_graph_that_does_not_fit_stays_in_the_database(memory, resident, lists, advised):
    stored = runs("sql database", (4, 5)), runs("plan database", (6, 7), resident_bytes=resident * MIB)
    verdict = verdict_of(runs("plan memory", memory), *stored, space=TIGHT._replace(lists=lists * MIB))
    assert (verdict["fits"], verdict["storage"], verdict["algorithm"]) == (False, "database", "sql")
    assert {each["name"].split("_")[1]: each["value"] for each in verdict["settings"]} == advised


@pytest.mark.parametrize(
    ("engines", "said"),
    [
        ([runs("plan memory", None)], "Raise the timeout"),
        ([runs("plan memory", (1, 1), count=1), runs("vf2 memory", (2, 2), count=2)], "The answers differ"),
    ],
)
def test_nothing_is_advised_without_sound_runs(engines, said):
    verdict = verdict_of(*engines)
    assert (verdict["storage"], verdict["algorithm"], said in verdict["text"][-1]) == (None, None, True)


def test_derived_lists_count_towards_the_advised_budget():
    verdict = verdict_of(runs("plan memory", (1, 2)), space=ROOMY._replace(derived=2040 * MIB))
    assert (verdict["fits"], [each["value"] for each in verdict["settings"]]) == (True, ["2600MiB"])


def test_one_repeat_is_warned_of():
    assert "no spread" in " ".join(verdict_of(runs("plan memory", (1, 1)), repeats=1)["text"])


def test_a_baselines_timeout_is_a_lower_bound_on_the_gain():
    ours = runs("vf2 database", (1, 1), (4, 4), None)
    report = report_of(
        ours, runs("vf2-textbook database", (4, 4), None, None), runs("vf2 edge-table", (1, 3), (1, 3), None)
    )
    found = [(gain["speedup"], gain["at_least"], gain["compared"], gain["winner"]) for gain in report["gains"]]
    assert found == [(10, True, 2, "ours"), (1, False, 2, None)]
