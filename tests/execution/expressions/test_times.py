"""Holds each function of a column of times to the general path."""

import datetime as dt

import numpy as np
import pyarrow as pa
import pytest

from motifbase.execution import columns
from motifbase.execution.batch import Batch
from motifbase.execution.expressions import calendar
from motifbase.execution.expressions.evaluation import evaluate
from motifbase.execution.expressions.functions.temporal import DIFFERENCES
from motifbase.execution.times import Times
from motifbase.graph.properties.columns import column_of
from motifbase.kernels.pausing import run_through
from motifbase.model.comparing.text_times import Readings
from motifbase.model.errors import InvalidInput
from motifbase.model.queries import expression as ex
from motifbase.model.queries.temporal import DAY, TIME_UNITS, Date, Instant
from motifbase.model.queries.time_reading import KINDS, READERS, parsed_duration, parsed_instant
from tests import strategies
from tests.execution.tables import answer, new_context
from tests.strategies import seeded_random

ROWS = 12
SIGNS = ["=", "<>", "<", "<=", ">", ">="]
DAYS = ["2024-01-31", "2024-02-29", "2024-03-01", "2024-03-31", "2023-02-28", "2021-01-03", "1969-12-31", "2024-12-30"]
CLOCKS = ["T00:00", "T23:59:59", " 05:00:10", "T05:00:00.5", "T05:00:00.00025", "T23:59:59.999999999"]
ZONES = ["Z", "+05:00", "-0330", "+18", "-00:00"]
ODD = ["9999-12-31", "0001-01-01T00:00Z", "1700-05-05", "2200-01-01T00:00", "2024-W09-7", "2024-03-31T01:30+00:57:44"]
ODD += ["2024-03-30T02:30[Europe/Malta]", "2024-03-30T02:30+01:00[Europe/Malta]", "1823-11-15", "2116-02-18T12:00-18"]
BAD = ["soon", "", "2023-02-29", "PT1H", "2024-03-30T02:30+05:00[Europe/Malta]"]
DURATIONS = ["P1D", "PT24H", "PT0S", "P1M", "-P1M", "P30D", "P1Y", "P1M-3DT5H", "-PT36H", "PT0.000000001S", "-PT0.5S"]
DURATIONS += ["P18Y", "P140Y", "P-140Y40000D", "P155Y-50000D", "P50000DT1200000H", "P8000Y", "P99999999999999D"]
UNITS = [*calendar.STARTS, *TIME_UNITS, "Month", "fortnight"]
OF_INSTANTS = [*calendar.COMPONENTS, *TIME_UNITS, "epochSeconds", "epochMillis", "offset", "offsetSeconds", "days"]
OF_DURATIONS = "years quarters months weeks days hours minutes seconds milliseconds microseconds nanoseconds year"
OF_DURATIONS += " quartersOfYear monthsOfYear monthsOfQuarter daysOfWeek minutesOfHour secondsOfMinute"
OF_DURATIONS += " millisecondsOfSecond microsecondsOfSecond nanosecondsOfSecond"


def random_texts(rng, length, is_usual=False):
    """Of one form or of several, near each other or not."""
    forms, zones = rng.choice([[0], [1], [2], [2], [0, 1, 2]]), rng.sample(ZONES, rng.choice([1, 3]))
    others = rng.choice([[], [None]] if is_usual else [[], [], [], [None], [None], ODD, ODD, BAD])
    years = rng.choice([0, 0, 30, 30, 30 if is_usual else 140])

    def text():
        far = dt.date(1970, 1, 1) + dt.timedelta(rng.randint(-365 * years, 365 * years))
        parts = str(far) if years else rng.choice(DAYS), rng.choice(CLOCKS), rng.choice(zones)
        return "".join(parts[: 1 + rng.choice(forms)])

    return [rng.choice(others) if others and rng.random() < 0.25 else text() for _ in range(length)]


def random_batch(rng, is_usual=False):
    def column():
        array = pa.array(texts := random_texts(rng, ROWS + 2, is_usual), pa.large_string())
        return rng.choice([texts, array, array.dictionary_encode()][is_usual:])[2:]

    amounts = [
        rng.choice([0, 1, -7, 10**4, 10**9, 10**12, -(2**63), None][: rng.choice([4] * 20 + [8])]) for _ in "." * ROWS
    ]
    return Batch.of(ROWS, {"s": column(), "t": column(), "n": pa.array(amounts, pa.int64())})


def call(name, *arguments):
    return ex.Call(name, tuple(each if isinstance(each, ex.Expression) else ex.Constant(each) for each in arguments))


def instant(rng, depth, or_text=False):
    choice, kind = rng.random(), rng.choice(list(KINDS))
    if or_text and choice < 0.3:
        return ex.Variable(rng.choice("st")) if choice < 0.2 else ex.Constant(rng.choice(random_texts(rng, 1)))
    if rng.random() < 0.15:
        odd = [None, 5, READERS["time"]("05:00"), *map(parsed_instant, ODD)]
        return ex.Constant(
            rng.choice(odd) if choice > 0.8 else parsed_instant(random_texts(rng, 1, True)[0] or DAYS[0])
        )
    if not depth:
        return call(kind, ex.Variable(rng.choice("st")))
    makers = [
        lambda: call(kind, instant(rng, depth - 1, True)),
        lambda: call("+", *[instant(rng, depth - 1), duration(rng, depth - 1)][:: rng.choice([1, -1])]),
        lambda: call("-", instant(rng, depth - 1), duration(rng, depth - 1)),
        lambda: call(f"{kind}.truncate", rng.choice(UNITS), instant(rng, depth - 1, True)),
        lambda: call("coalesce", instant(rng, depth - 1), instant(rng, depth - 1)),
        lambda: call("datetime", ex.MapOf((rng.choice(["epochSeconds", "epochMillis", "year"]),), (ex.Variable("n"),))),
    ]
    return rng.choice(makers)()


def duration(rng, depth):
    if rng.random() < (0.2 if depth else 0.7):
        return ex.Constant(parsed_duration(rng.choice(DURATIONS)))
    inner, units = max(depth - 1, 0), rng.sample(["days", "Days", "weeks", "hours", "nanoseconds", "months"], 2)
    makers = [
        lambda: call(rng.choice(list(DIFFERENCES)), instant(rng, inner, True), instant(rng, inner, True)),
        lambda: call("duration.between", instant(rng, inner, True), instant(rng, inner, True)),
        lambda: call("-", instant(rng, inner), instant(rng, inner)),
        lambda: call(rng.choice("+-"), duration(rng, inner), duration(rng, inner)),
        lambda: call("negate", duration(rng, inner)),
        lambda: call("duration", ex.MapOf(tuple(units), (ex.Variable("n"),) * 2)),
    ]
    return rng.choice(makers)()


def among(rng):
    return [rng.choice([day, parsed_instant(day), None, 1]) for day in rng.sample(DAYS + ODD, rng.randrange(6))]


USES = {
    "instants": lambda rng: instant(rng, 2),
    "durations": lambda rng: duration(rng, 2),
    "instants compared": lambda rng: call(rng.choice(SIGNS), instant(rng, 1, True), instant(rng, 0, True)),
    "durations compared": lambda rng: call(rng.choice(SIGNS), duration(rng, 1), duration(rng, rng.randrange(2))),
    "durations and text": lambda rng: call(rng.choice(SIGNS), duration(rng, 1), rng.choice(DURATIONS + BAD)),
    "unlike": lambda rng: call(
        rng.choice([*SIGNS, *"+-"]), *[duration(rng, 1), instant(rng, 0, True)][:: rng.choice([1, -1])]
    ),
    "in": lambda rng: call("in", instant(rng, 1), among(rng)),
    "components of instants": lambda rng: ex.Property(instant(rng, 1), rng.choice(OF_INSTANTS)),
    "components of durations": lambda rng: ex.Property(duration(rng, 1), rng.choice(OF_DURATIONS.split())),
    "text": lambda rng: call("tostring", rng.choice([instant, instant, duration])(rng, 1)),
}


def evaluated(expression, batch, vectorized=True):
    return run_through(evaluate(expression, batch, new_context(vectorized)))


def outcome(expression, batch, vectorized):
    try:
        values = columns.to_values(evaluated(expression, batch, vectorized))
    except InvalidInput:
        return "refused"
    return [(type(value), str(value), getattr(value, "sort_key", None)) for value in values]


@pytest.mark.parametrize("use", USES)
def test_both_paths_agree(use):
    rng, answered = seeded_random(use), 0
    for _ in range(cases := 300 if strategies.quick else 3000):
        expression, batch = USES[use](rng), random_batch(rng)
        general = outcome(expression, batch, False)
        assert outcome(expression, batch, True) == general, (expression, batch)
        answered += general != "refused"
    assert answered > cases / 5


@pytest.mark.parametrize(
    "time", ["date(s)", "datetime(s)", "localdatetime(s)", "date(s) - date(t)", "duration.between(s, t)"]
)
def test_groups_orders_and_sums_agree(time):
    rng, sums = seeded_random(time), ", sum(x), avg(x)" * (time.startswith("duration") or "-" in time)
    ends = ["DISTINCT x", "x, t ORDER BY x DESC", "x ORDER BY x LIMIT 5", f"t, min(x), max(x), count(DISTINCT x){sums}"]
    for _ in range(5 if strategies.quick else 30):
        # The same moment in two zones is one group, and has two places in a sort.
        lists = {
            "ss": [*random_texts(rng, 60, True), *["2024-01-01T05:00+05:00", "2024-01-01T00:00Z"] * rng.randrange(2)]
        }
        lists["ts"] = random_texts(rng, 3, True)
        for text in (f"UNWIND $ss AS s UNWIND $ts AS t WITH {time} AS x, t RETURN {end}" for end in ends):
            found, general = (
                [list(map(str, row)) for row in answer(text, new_context(each), **lists)] for each in (True, False)
            )
            assert found == general, (text, lists)


def test_the_calendar_is_right_on_every_day_of_some_years():
    days = np.concatenate([np.arange(-53_370, -52_600), np.arange(-1200, 1200), np.arange(47_000, 53_370, 3)])
    batch, dates = Batch.of(len(days), {"d": Times(Date, len(days), False, days * DAY)}), ex.Variable("d")
    truncations = (call("date.truncate", unit, dates) for unit in calendar.STARTS)
    for expression in (*(ex.Property(dates, name) for name in calendar.COMPONENTS), *truncations):
        assert outcome(expression, batch, True) == outcome(expression, batch, False), expression


@pytest.fixture
def instants_made(monkeypatch):
    made = []
    monkeypatch.setattr(Instant, "__post_init__", lambda self: made.append(self))
    return made


S, T = (call("datetime", ex.Variable(name)) for name in "st")


@pytest.mark.parametrize(
    "expression",
    [
        call("<", S, call("+", T, call("duration", "P1M1D"))),
        call("=", call("date", ex.Variable("s")), DAYS[0]),
        call(">", ex.Variable("s"), call("localdatetime", T)),
        call("in", call("date", S), DAYS),
        call("<>", call("duration.between", ex.Variable("s"), ex.Variable("t")), call("duration", "P18Y")),
        ex.Property(call("-", S, T), "hours"),
        ex.Property(call("datetime.truncate", "week", S), "epochSeconds"),
        call("tostring", call("datetime", ex.MapOf(("epochSeconds",), (ex.Property(S, "year"),)))),
    ],
)
def test_no_object_is_made_for_each_row(expression, instants_made):
    rng = seeded_random("objects")
    for _ in range(10):
        texts = {name: [text or DAYS[0] for text in random_texts(rng, 500, is_usual=True)] for name in "st"}
        instants_made.clear()
        evaluated(expression, Batch.of(500, {name: pa.array(each, pa.large_string()) for name, each in texts.items()}))
        assert len(instants_made) < 20


def test_a_few_odd_times_leave_the_others_as_integers(instants_made):
    texts = [f"{year}-01-01T00:00Z" for year in range(1830, 2100)] + ODD
    batch = Batch.of(len(texts), {"s": pa.array(texts, pa.large_string())})
    years = evaluated(ex.Property(S, "year"), batch)
    assert columns.to_values(years) == [int(text[:4]) for text in texts] and len(instants_made) < 4 * len(ODD)


def test_odd_times_do_not_bias_a_random_choice():
    choice = ex.Case((call("<", call("rand"), 0.8),), (ex.Constant("2024-01-01"),), ex.Constant("9999-01-01"))
    years = columns.to_values(evaluated(ex.Property(call("date", choice), "year"), Batch.of(20_000, {})))
    assert 3400 < years.count(9999) < 4600


def test_bad_text_is_named():
    batch = Batch.of(3, {"s": pa.array([DAYS[0], "2023-02-29", "soon"], pa.large_string())})
    with pytest.raises(InvalidInput, match="Cannot read the string '2023-02-29' as a date"):
        evaluated(S, batch)


def test_a_dictionary_is_read_once_and_only_when_much_of_it_is_asked_for(monkeypatch):
    size, read, reading = 40_000, [], Readings.of
    monkeypatch.setattr(Readings, "of", lambda texts: read.append(len(texts)) or reading(texts))
    stored = column_of(pa.array(np.arange(size).astype("M8[s]").astype(str), pa.large_string()).dictionary_encode())
    before = stored.nbytes

    def ask(rows):
        seconds = evaluated(ex.Property(S, "epochSeconds"), Batch.of(len(rows), {"s": stored.take(rows)}))
        assert seconds.to_pylist() == list(rows)

    for start in range(0, size, 1000):
        ask(range(start, start + 1000))
    assert (read, stored.nbytes) == ([1000] * 40, before)
    for start in range(0, size, 5000):
        ask(range(start, start + 5000))
    ask(range(7))
    assert read[40:] == [5000, size] and stored.nbytes > before + 8 * size
