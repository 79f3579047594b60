import pytest

from motifbase.model.arrays import typed


@pytest.mark.parametrize("values", [[1, 1.0], [1, True], [2**63], [[1]], [None], []])
def test_values_that_no_one_type_holds_are_not_typed(values):
    assert typed(values) is None
