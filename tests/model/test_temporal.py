import datetime as dt
import random

import pytest

from motifbase.model.errors import InvalidInput
from motifbase.model.queries.temporal import DAY, Duration, LocalDateTime, between
from motifbase.model.queries.time_reading import parsed_instant
from tests.execution.tables import answer, new_context, value_of

TEXTS = {
    "date('2021-W01-3')": "2021-01-06",
    "date('2020366')": "2020-12-31",
    "date('2021-03')": "2021-03-01",
    "date('2021-03-04T23:00-05:00')": "2021-03-04",
    "localdatetime('2021-03-04 05:06:00')": "2021-03-04T05:06",
    "localdatetime('20210304T050610,5')": "2021-03-04T05:06:10.500",
    "datetime('2021-03-04')": "2021-03-04T00:00Z",
    "datetime('2021-03-04 05:06:07.000000008-0330')": "2021-03-04T05:06:07.000000008-03:30",
    "datetime('2021-07-01T12:00[Europe/Malta]')": "2021-07-01T12:00+02:00[Europe/Malta]",
    "datetime('2021-03-28T02:30[Europe/Malta]')": "2021-03-28T03:30+02:00[Europe/Malta]",
    "datetime('2021-10-31T02:30[Europe/Malta]')": "2021-10-31T02:30+02:00[Europe/Malta]",
    "datetime('2021-10-31T02:30+01:00[Europe/Malta]')": "2021-10-31T02:30+01:00[Europe/Malta]",
    "date({year: 2021, quarter: 2, dayOfQuarter: 32})": "2021-05-02",
    "date({date: date('2021-01-31'), month: 2})": "2021-02-28",
    "date({date: date('2019-12-31'), week: 2})": "2020-01-07",
    "localdatetime({year: 7, hour: 1, millisecond: 2, nanosecond: 3})": "0007-01-01T01:00:00.002000003",
    "datetime({epochMillis: -1})": "1969-12-31T23:59:59.999Z",
    "datetime({datetime: datetime('2021-01-01T00:30Z'), timezone: '-01:00'})": "2020-12-31T23:30-01:00",
    "datetime({datetime: localdatetime('2021-01-01T00:30'), timezone: '-01:00'})": "2021-01-01T00:30-01:00",
    "date.truncate('week', '2021-01-01')": "2020-12-28",
    "date.truncate('weekYear', date('2021-01-01'), {day: 5})": "2019-12-05",
    "date.truncate('century', date('1999-05-05'))": "1900-01-01",
    "datetime.truncate('quarter', datetime('2021-05-05T10:00[Europe/Malta]'))": "2021-04-01T00:00+02:00[Europe/Malta]",
    "localdatetime.truncate('millisecond', '2021T10:00:00.1239', {nanosecond: 4})": "2021-01-01T10:00:00.123000004",
    "duration('P1.5Y2W')": "P1Y6M14D",
    "duration('-PT90M0.25S')": "PT-1H-30M-0.25S",
    "duration('P0001-02-03T04:05:06')": "P1Y2M3DT4H5M6S",
    "duration({months: 0.5})": "P15DT5H14M33S",
    "duration({seconds: 0.1}) * 0": "PT0S",
    "duration('P1D') / 4 + 2 * duration('PT10S')": "PT6H20S",
    "date('2020-01-31') + duration('P1M1DT47H')": "2020-03-02",
    "datetime('2021-03-27T12:00[Europe/Malta]') + duration('P1D')": "2021-03-28T12:00+02:00[Europe/Malta]",
    "datetime('2021-03-27T12:00[Europe/Malta]') + duration('PT24H')": "2021-03-28T13:00+02:00[Europe/Malta]",
    "date('2021-03-01') - date('2020-01-01')": "P425D",
    "datetime('2021-01-01T00:00Z') - datetime('2021-01-02T03:00+01:00')": "P-1DT-2H",
    "duration.between(date('2020-01-15'), localdatetime('2021-03-14T06:00'))": "P1Y1M27DT6H",
    "duration.inMonths('2020-03-15', '2020-01-16')": "P-1M",
    "duration.inSeconds(datetime('2021-03-28T00:00[Europe/Malta]'), date('2021-03-29'))": "PT23H",
}


@pytest.mark.parametrize("expression", TEXTS)
def test_text(expression):
    assert value_of(f"toString({expression})") == TEXTS[expression]


def components(expression, names):
    return value_of(str([f"{expression}.{name}" for name in names.split()]).replace('"', ""))


def test_components():
    moment = "datetime('2021-01-03T04:05:06.007008009+01:30')"
    parts = "year quarter weekYear week dayOfWeek ordinalDay hour second microsecond offset offsetMinutes epochSeconds"
    expected = [2021, 1, 2020, 53, 7, 3, 4, 6, 7008, "+01:30", 90, 1609641306]
    assert components(moment, parts) == expected
    parts = "years monthsOfYear weeks daysOfWeek minutes minutesOfHour seconds millisecondsOfSecond"
    assert components("duration('P-14M9DT61M1.5S')", parts) == [
        -1,
        -2,
        1,
        2,
        61,
        1,
        3661,
        500,
    ]


@pytest.mark.parametrize(
    ("comparison", "expected"),
    [
        ("datetime('2021-01-01T12:00+02:00') < datetime('2021-01-01T11:00Z')", True),
        ("datetime('2021-01-01T12:00+01:00') = datetime('2021-01-01T11:00Z')", True),
        ("datetime('2021-01-01T12:00+01:00') <= datetime('2021-01-01T11:00Z')", True),
        ("localdatetime('2021-01-01T11:00') = datetime('2021-01-01T12:00+01:00')", True),
        ("date('2021') = localdatetime('2021')", True),
        ("date('2021') < datetime('2022')", True),
        ("date('2021-01-01') < '2021-01-01 00:01'", True),
        ("'2021-01-01T03:00+05:00' >= date('2021-01-01')", False),
        ("'2021-01-01' IN [1, date('2021')] AND date('2021') IN ['x', '20210101']", True),
        ("['2021-01-01'] = [date('2021')]", True),
        ("'soon' = date('2021')", False),
        ("'soon' < date('2021')", None),
        ("'2021-02-30' < date('2022')", None),
        ("2021 < date('2022')", None),
        ("date('2021') = duration('P1D')", False),
        ("duration('PT60M') = duration('PT1H')", True),
        ("duration('P1D') = duration('PT24H')", True),
        ("duration('P2D') <= duration('PT48H')", True),
        ("duration('P1D') < 'PT25H'", True),
        ("duration('P1Y') > duration('P364D')", True),
        ("duration('P1M') = duration('P30D')", False),
        ("duration.between(date('2026-01-01'), date('2026-02-02')) > duration('P30D')", True),
        ("duration.between(date('2026-02-01'), date('2026-03-02')) > duration('P30D')", False),
        ("duration.between(date('2026-03-02'), date('2026-02-01')) = duration('-P29D')", True),
        ("duration.between(date('2026-02-01'), date('2026-03-01')) + duration('P2D') >= duration('P30D')", True),
        ("duration.between(date('2026-02-01'), date('2026-03-01')) = duration('P1M')", True),
    ],
)
def test_comparison(comparison, expected):
    assert value_of(comparison) is expected


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("duration('P1M') > duration('P30D')", "Months differ in length"),
        ("date('2021') > duration('P30D')", "Compare a date with a date"),
        ("date('31/12/2021')", "Cannot read the string '31/12/2021' as a date"),
        ("date('2021-02-30')", "'2021-02-30' as a date. There is no such day"),
        ("datetime('2021-02-03T24:00')", "hour must be from 0 to 23"),
        ("datetime('2021-02-03T10:00[Mars/Olympus]')", "no time zone"),
        ("datetime({year: 2021, timezone: 'Europe'})", "no time zone"),
        ("datetime('2021-02-03T10:00+05:00[Europe/Malta]')", "offset is not the zone's"),
        ("date({year: 2021, day: 3})", "needs 'month' too"),
        ("date({year: 2021, month: 1, week: 3})", "at most one of"),
        ("date({year: 2021, ordinalDay: 366})", "no such day"),
        ("date({year: 2021, moth: 1})", "no field 'moth'"),
        ("date({year: 9223372036854775807})", "no such day"),
        ("date('9999-12-31') + duration('P1D')", "years 1 to 9999"),
        ("datetime('2021T10[Europe/Malta]') + duration({days: 9223372036854775807})", "years 1 to 9999"),
        ("date('2021').hour", "A date has no component 'hour'"),
        ("duration('P')", "as a duration"),
        ("duration('P1D') * 1e300", "64 bits"),
        ("duration('P1D') / 0", "Division by zero"),
    ],
)
def test_refusal(expression, message):
    with pytest.raises(InvalidInput, match=message):
        value_of(expression)


def test_the_duration_between_two_moments_leads_from_one_to_the_other():
    rng = random.Random(3)
    for _ in range(300):
        start, end = (LocalDateTime(rng.randrange(-900 * DAY, 900 * DAY, 1000)) for _ in range(2))
        assert start + between(start, end, months=True, days=True, time=True) == end
        assert dt.datetime.fromisoformat(str(end)) == dt.datetime(1970, 1, 1) + dt.timedelta(
            microseconds=end.local // 1000
        )


def test_aggregates_of_temporal_values():
    text = "UNWIND ['P1D', 'PT12H', 'P1D'] AS t WITH duration(t) AS d RETURN sum(d), avg(d), min(d), count(DISTINCT d)"
    assert answer(text) == [(Duration(0, 2, DAY // 2), Duration(0, 0, DAY * 5 // 6), Duration(0, 0, DAY // 2), 2)]


def test_now_is_one_moment_from_the_first_to_the_last_row():
    context = new_context()
    text = "UNWIND range(1, 70000) AS i RETURN DISTINCT datetime(), timestamp()"
    [(moment, milliseconds)] = answer(text, context)
    assert (moment.epoch, milliseconds) == (context.now, context.now // 10**6)


def test_each_text_is_read_once():
    parsed_instant.cache_clear()
    text = "UNWIND range(1, 3000) AS i RETURN date('2020-00' + toString(1 + i % 3)).day AS day, count(*) ORDER BY day"
    assert answer(text) == [(1, 1000), (2, 1000), (3, 1000)]
    assert parsed_instant.cache_info()[:2] == (0, 3)
