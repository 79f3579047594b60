"""A comparison means the same for a single value, a typed column, a mixed column and in SQL."""

import json
import math
from contextlib import closing
from typing import get_args

import numpy as np
import psycopg
import pyarrow as pa
import pytest

from motifbase.graph.overlay.columns import PatchedColumn
from motifbase.graph.properties.columns import column_of
from motifbase.language.values import OPERATORS, checked_condition, written_condition
from motifbase.model.arrays import MixedColumn, typed
from motifbase.model.comparing import values as comparing
from motifbase.model.comparing.columns import PYTHON_TYPES, TypedValues
from motifbase.model.comparing.text_times import MOST_EPOCH, Readings, epochs_of
from motifbase.model.comparing.usual_times import DATE, LOCAL, OTHER, ZONED
from motifbase.model.comparing.values import TEXT_TESTS, TIME_SORTS, Members, Operator, verdict
from motifbase.model.pattern import Condition, is_plain
from motifbase.model.queries.temporal import Date, DateTime, LocalDateTime, between
from motifbase.model.queries.time_reading import READERS, parsed_instant, read_like
from motifbase.storage.postgres.conditions import Parameters, where_sql
from motifbase.storage.postgres.json_numbers import keeping_floats
from tests import strategies
from tests.strategies import seeded_random

date, datetime, time, duration = map(READERS.get, ("date", "datetime", "time", "duration"))

TEXTS = ["", "a", "A", "ab", "b", "Z", "é", "e\u0301", "\uffff", "😀", "%", "a%", "_", "\\", "'", '"', "1", "true"]
INTEGERS = [0, 1, -1, 2, 2026, 2**53, 2**53 + 1, 2**63 - 1, -(2**63), 2**62, 4611686018427388000]
INTEGERS += [2**63, 2**64 + 1, 10**23, int(1e23), 10**300, 10**400, -(10**400)]
DOUBLES = [-0.0, 1.0, 0.1, 0.1 + 0.2, 0.3, 1.5, -0.5, 5e-324, 2.0**53, 2.0**62, 2.0**63, -(2.0**63), 1e23, 1e300]
DOUBLES += [-1e300, 1.7976931348623157e308, math.inf, -math.inf]
OTHERS = [None, [], ["a"], [1], {}, {"a": 1}]

YEARS = ["2026", "2026", "2024", "2020", "1969", "1900", "1677", "2262", "0001", "9999", "0000", "٢٠٢٦"]
DAYS = ["-03-01", "-03-01", "-02-28", "-02-29", "-12-31", "-01-01", "0301", "-03", "", "-W09-7", "W097", "-w53", "-Q1"]
DAYS += ["-W52-6", "-W01-1", "-Q1-60", "-Q1-91", "-060", "366", "-02-30", "-13-01", "-00", "-03-00", "-W00", "-W09-8"]
CLOCKS = ["00:00", "05:00", "05:00:00", "05:00:00.5", "05:00:00.000000001", "23:59:59.999999", "00:00:00.1234567"]
CLOCKS += ["05", "0500", "050000,5", "23:59:60", "24:00", "05:60", "05:00:00.0000000001"]
ZONES = ["", "", "Z", "+05:00", "-0530", "+05", "+14:59", "z", " +00:00", "-18:00", "+18:01", "+00:57:44", "+05:60"]
ZONES += ["+01:00[Europe/Malta]", "Z[Nowhere]", "[Europe/Malta]", "\n"]
AMOUNTS = ["0", "1", "1", "12", "24", "28", "30", "31", "365", "366", "-1", "+2", "1.5", "-0,25", "0.3333333333333333"]
AMOUNTS += ["0.0000000005", "9" * 15, "1" * 16, "0." + "7" * 30]
DURATIONS = ["P", "PT", "P1DT", "P0001-02-03", "-P00000100T24:00:00,5", "pt1h", "PT1ſ", "P1M", "P30D", "P1Y", "P365D"]


def random_text(rng, sort):
    def one(choices):
        return rng.choice(choices[: rng.choice([6, 99])])

    def amounts(units):
        return "".join(one(AMOUNTS) + unit for unit in units if rng.random() < 0.3)

    if sort == "duration":
        made = f"{rng.choice(['', '', '-'])}P{amounts('YMWD')}T{amounts('HMS')}".removesuffix("T")
        return made if rng.random() < 0.8 else rng.choice(DURATIONS)
    clock = one(CLOCKS) + one(ZONES)
    return clock if sort == "time" else one(YEARS) + one(DAYS) + rng.choice(["", f"T{clock}", one("TTT   t") + clock])


def random_values(rng):
    """What a property holds, and what it is compared with."""
    texts = [random_text(rng, sort) for sort in TIME_SORTS for _ in range(100)]
    times = [found for text in texts for sort in TIME_SORTS if (found := read_like(text, sort))]
    numbers = [rng.choice([int, float])(rng.uniform(-1, 1) * 2 ** rng.randint(-9, 70)) for _ in range(20)]
    plain = [*TEXTS, *INTEGERS, *DOUBLES, *numbers, True, False]
    return [*plain, *texts, *OTHERS], [*rng.sample(plain, 20), *rng.sample(times, 20), *rng.sample(texts, 2)]


def operands(rng, sign, wanted):
    if sign == "in":
        return [(), tuple(wanted), *(tuple(rng.sample(wanted, rng.randint(1, 4))) for _ in range(20))]
    return [each for each in wanted if type(each) is str] if sign in TEXT_TESTS else wanted


def of_one_type(values):
    for arrow_type, kind in PYTHON_TYPES.items():
        own = [value for value in values if type(value) is kind and (kind is not int or -(2**63) <= value < 2**63)]
        yield arrow_type, [*own, None] * (1 + 12 // len(own))


@pytest.fixture(scope="module")
def cursor(postgres):
    with closing(psycopg.connect(postgres.url, autocommit=True)) as connection:
        connection.execute("SET TIME ZONE INTERVAL '+09:00' HOUR TO MINUTE")
        yield psycopg.RawCursor(connection)


def met_in_sql(cursor, condition, values):
    parameters = Parameters()
    texts = (json.dumps({condition.property: value}).replace("Infinity", "1e309") for value in values)
    rows = cursor.execute(
        f"SELECT ({where_sql(frozenset([condition]), 'p', parameters)}) IS TRUE "
        f"FROM unnest({parameters.add((*map(keeping_floats, texts), '{}'), 'jsonb[]')}) p",
        parameters.values,
    ).fetchall()
    assert rows.pop() == (False,)
    return [met for (met,) in rows]


def assert_same(found, expected, values, *about):
    assert [value for value, one, other in zip(values, found, expected, strict=True) if one != other] == [], about


@pytest.mark.parametrize("sign", get_args(Operator))
def test_every_form_agrees(cursor, sign):
    rng = seeded_random(sign)
    for _ in range(1 if strategies.quick else 3):
        values, wanted = random_values(rng)
        everything = np.arange(len(values), dtype=np.int32)
        mixed = column_of(MixedColumn(everything, values))
        patched = PatchedColumn(column_of(typed([1] * len(values)))).patched(everything, everything, values)
        sparse = column_of(MixedColumn(everything, values * 5))
        columns = [(own, column_of(typed(own))) for _, own in of_one_type(values)]
        columns += ((values, column) for column in (mixed, patched, sparse))
        for value in operands(rng, sign, [each for each in wanted if type(each) is not float or is_plain(each)]):
            condition = Condition(rng.choice(TEXTS), sign, value)
            assert_same(met_in_sql(cursor, condition, values), map(condition.holds, values), values, "SQL", condition)
            for own, column in columns:
                for items in (range(len(own)), np.int32(rng.choices(range(len(own)), k=rng.choice([2, 20])))):
                    asked = [own[item] for item in items]
                    assert_same(column.satisfying(condition, items), map(condition.holds, asked), asked, condition)


@pytest.mark.parametrize("sign", get_args(Operator))
def test_columns_tell_false_from_null_as_single_values_do(sign):
    """Also for the values that only a read query has."""
    rng = seeded_random(sign)
    values, wanted = random_values(rng)
    spans = [between(date("2026-02-01"), date(end), months=True, days=True) for end in ("2026-03-01", "2027-02-01")]
    values += ["P1M", "P28D", "P30D", "P1Y", "P365D", "P366D"] + [math.nan] * (sign != "< or >")
    wanted += [*spans, math.nan, math.inf, *OTHERS]

    def one_by_one(value, operand):
        if sign != "in":
            return verdict(sign, value, operand)
        found = {verdict("=", value, item) for item in operand}
        assert value is None or Members(operand).have(value) == (True in found)
        return None if value is None else True in found or (None if None in found else False)

    for arrow_type, own in of_one_type(values):
        column = TypedValues(pa.array(own, arrow_type))
        for operand in operands(rng, sign, wanted) if sign == "in" else wanted:
            found = column.verdicts(sign, Members(operand) if sign == "in" else operand).to_pylist()
            assert_same(found, (one_by_one(value, operand) for value in own), own, operand)


@pytest.mark.parametrize(
    ("left", "sign", "right", "expected"),
    [
        (1, "=", 1.0, True),
        (1, "=", True, False),
        (2**62 + 1, ">", 2.0**62, True),
        (10**400, "<", math.inf, True),
        (math.nan, "<>", math.nan, True),
        (math.nan, ">=", 1, False),
        ("1", "<>", 1, True),
        ("1", "< or >", 1, None),
        ([1], "<>", 1, True),
        (None, "<>", 1, None),
        ("Z", "<", "a", True),
        (False, "<", True, True),
        (1, "contains", "1", None),
        ("2026-W09-7", "=", date("2026-03-01"), True),
        ("2026-03-01T10:00+05:00[Nowhere]", "=", datetime("2026-03-01T05:00Z"), True),
        ("2026-03-01T10:00[Europe/Malta]", ">", date("2026-01-01"), None),
        ("2026-02-30", "<>", date("2026-03-02"), True),
        ("2026-02-30", ">", date("2026-01-01"), None),
        (2026, "=", date("2026"), False),
        ("01:00+02:00", "=", time("23:00"), True),
        ("PT36H", "=", duration("P1.5D"), True),
        ("P1M", ">", duration("P27D"), True),
        ("P1M", ">", duration("P30D"), None),
        ("P1M", "<>", duration("P30D"), True),
    ],
)
def test_what_is_meant(left, sign, right, expected):
    assert verdict(sign, left, right) is expected


def mangled(rng, text):
    at = rng.randrange(len(text) + 1)
    return text[:at] + rng.choice(["", *"0123569-+:.TZ "]) + text[at + rng.randrange(2) :]


def test_epochs_are_those_of_single_texts():
    rng = seeded_random("epochs")
    texts = [random_text(rng, "date") for _ in range(5000)]
    texts += [f"{rng.randint(1670, 2270)}-{rng.randint(1, 12):02}-{rng.randint(27, 31)}" for _ in range(3000)]
    texts += [*(mangled(rng, text) for text in texts), "1900-02-29", "2000-02-29", "2100-03-01", "", None]
    column = pa.array(["skipped", *texts], pa.large_string())[1:]
    exact = [text and (moment := read_like(text, "date")) and moment.epoch if text else None for text in texts]
    epochs, known, is_exact = epochs_of(column)
    expected = [None if each is None else max(-MOST_EPOCH, min(each, MOST_EPOCH)) for each in exact]
    assert_same(np.where(known, epochs, None), expected, texts)
    assert not is_exact and epochs_of(column.filter(pa.array(abs(epochs) < MOST_EPOCH)))[2]
    kinds, (_, offsets, forms) = {DATE: Date, LOCAL: LocalDateTime, ZONED: DateTime}, Readings.of(column)
    for row in (usual := np.flatnonzero(forms > OTHER)):
        moment = parsed_instant(texts[row])
        assert (type(moment), getattr(moment, "zone", 0)) == (kinds[forms[row]], 60 * int(offsets[row])), texts[row]
    assert len(usual) > 3000


def test_a_large_column_is_not_read_value_by_value(monkeypatch):
    texts = [f"2026{month:02}01T05{minute:02}Z" for month in range(1, 13) for minute in range(60)]
    texts += [f"PT{hours}.5H" for hours in range(100)]
    mixed = MixedColumn(np.arange(len(texts) + 1, dtype=np.int32), [*texts, 5])
    monkeypatch.setattr(comparing, "read_like", None)
    for column in map(column_of, (typed(texts), mixed)):
        for value, expected in ((date("2026-12-01"), 60), (duration("P4D"), 4)):
            assert column.satisfying(Condition("p", ">", value), range(len(texts))).sum() == expected


@pytest.mark.parametrize("name", OPERATORS)
def test_a_condition_is_written_as_it_is_read(name):
    rng, sign = seeded_random(name), OPERATORS[name]
    wanted = [each for each in random_values(rng)[1] if type(each) is not float or is_plain(each)]
    for value in operands(rng, sign, [*wanted, datetime("2026-03-01T10:00[Europe/Malta]")]):
        condition = Condition("p", sign, value)
        read = checked_condition("p", *json.loads(json.dumps(written_condition(condition))))
        assert (read, read.values) == (condition, condition.values)
