import pytest

from motifbase.settings import Settings
from tests.processes import wait_until
from tests.sources import BANK, Shop, logical_server


@pytest.fixture(scope="module")
def source_server():
    with logical_server() as url:
        yield url


@pytest.fixture(scope="module")
def shop(source_server):
    return Shop(source_server)


@pytest.fixture(scope="module")
def settings(settings, shop):
    return Settings(**settings.model_dump() | {"sources": shop.setting, "link_interval": 0.2})


@pytest.fixture
def bank(shop, client):
    """The source with the tables of BANK. Afterwards all graphs are deleted, which must leave nothing in it."""
    shop.start_with(BANK)
    yield shop
    for graph in client.get("/v1/graphs").json()["graphs"]:
        client.delete(f"/v1/graphs/{graph['name']}")
    wait_until(lambda: not shop.leftovers(), 20)
