import json
from contextlib import closing

import psycopg
import pytest
from hypothesis import given
from hypothesis import strategies as st

from motifbase.language.values import OPERATORS
from motifbase.model.pattern import Condition
from motifbase.storage.postgres.conditions import Parameters, where_sql
from motifbase.storage.postgres.json_numbers import keeping_floats
from tests.strategies import seeded

TEXTS = [
    "",
    "a",
    "A",
    "ab",
    "b",
    "Z",
    "é",
    "e\u0301",
    "\uffff",
    "😀",
    "%",
    "a%",
    "_",
    "\\",
    "'",
    '"',
    "1",
    "true",
    "$1",
]
NUMBERS = [0, -0.0, 1, 1.0, -1, 0.1, 0.1 + 0.2, 0.3, 5e-324, 2**53, 2**53 + 1, 2.0**53, 2**64 + 1, 1e23, 10**23]
NUMBERS += [int(1e23), 1e300, 10**300, -1e300, 10**400]
SCALARS = [*TEXTS, *NUMBERS, True, False]
OTHERS = [None, [], ["a"], [1], {}, {"a": 1}]

texts = st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=3)
scalars = st.one_of(texts, st.booleans(), st.integers(), st.floats(allow_nan=False, allow_infinity=False))


@pytest.fixture(scope="module")
def cursor(postgres):
    with closing(psycopg.connect(postgres.url, autocommit=True)) as connection:
        yield psycopg.RawCursor(connection)


def assert_agreement(cursor, condition, values):
    """SQL agrees with `holds`, both of a value as it was given and as it is read back."""
    parameters = Parameters()
    objects = [keeping_floats(json.dumps({condition.property: value})) for value in values]
    rows = cursor.execute(
        f"SELECT ({where_sql(frozenset([condition]), 'p', parameters)}) IS TRUE, p "
        f"FROM unnest({parameters.add((*objects, '{}'), 'jsonb[]')}) p",
        parameters.values,
    ).fetchall()
    for value, (met, stored) in zip([*values, None], rows, strict=True):
        assert met == condition.holds(value) == condition.holds(stored.get(condition.property)), (condition, value)


@pytest.mark.parametrize("operator", OPERATORS)
def test_awkward_values(cursor, operator):
    wanted = {"in": [(), tuple(SCALARS), *zip(SCALARS)], "contains": TEXTS, "starts_with": TEXTS}
    for value in wanted.get(operator, SCALARS):
        assert_agreement(cursor, Condition("0", operator, value), SCALARS + OTHERS)


@seeded(200)
@given(texts, st.sampled_from(OPERATORS[:6]), st.lists(scalars, min_size=1, max_size=8))
def test_any_values(cursor, name, operator, values):
    assert_agreement(cursor, Condition(name, operator, values[0]), values)
    assert_agreement(cursor, Condition(name, "in", tuple(values[::2])), values)
