from contextlib import closing

import pytest

from motifbase.similarity.isomorphism.bliss_pool import BlissPool


@pytest.fixture(scope="session")
def bliss():
    with closing(BlissPool()) as pool:
        yield pool
