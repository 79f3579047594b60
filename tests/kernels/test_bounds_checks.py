"""Runs only with --bounds-checks, and proves that such a run checks indices under each of our decorators."""

import numpy as np
import pytest

from motifbase.kernels.compilation import borrowing_kernel, helper, kernel


@kernel
def read(array, index):
    return array[index]


@borrowing_kernel
def write(array, index):
    array[index] = 1


@helper
def element(array, index):
    return array[index]


@borrowing_kernel
def read_through_helper(array, index):
    return element(array, index)


@pytest.mark.parametrize("index", [4, -5])
@pytest.mark.parametrize("access", [read, write, read_through_helper], ids=["kernel", "borrowing_kernel", "helper"])
def test_an_index_out_of_range_raises(access, index):
    # The middle of a longer array, so that an unchecked access does no harm
    array = np.zeros(12, np.int64)[4:8]
    access(array, 3)
    with pytest.raises(IndexError):
        access(array, index)
