import numpy as np

from motifbase.graph.overlay.sharing import Growing, Revision
from tests.strategies import seeded_random


def test_a_revision_takes_over_the_buffer_of_one_that_nobody_reads():
    revision = Revision(np.zeros(1000, np.int64))
    address = revision.array.ctypes.data
    for step in range(1, 5):
        revision = revision.changed(np.array([step]), np.array([step]))
        assert (revision.array.ctypes.data, revision.nbytes) == (address, 8000)
    assert revision.array[:6].tolist() == [0, 1, 2, 3, 4, 0]


def test_whoever_holds_a_slice_keeps_its_values():
    rng, expected = seeded_random("revisions"), np.zeros((2, 8), np.int32)
    revision, held = Revision(expected.copy()), []
    for step in range(300):
        held = [each for each in held if rng.random() < 0.7]
        held += [(revision.array[1][2:], expected[1][2:].copy())]
        place = rng.randrange(16)
        revision, expected.flat[place] = revision.changed(np.array([place]), np.array([step])), step
        if rng.random() < 0.05:
            revision.shed()
        assert np.array_equal(revision.array, expected)
        assert all(np.array_equal(*each) for each in held)
        assert revision.nbytes <= (len(held) + 4) * expected.nbytes


def test_a_growing_array_keeps_its_beginnings():
    growing, seen = Growing(np.zeros(0, np.int32)), []
    for first in range(0, 900, 30):
        growing.extend(np.arange(first, first + 30))
        seen.append(growing.array)
    assert [each.tolist() for each in seen] == [list(range(length)) for length in range(30, 901, 30)]
