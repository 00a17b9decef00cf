import pytest

from rmode_host.broadcast import PrivateKey
from rmode_sim.bench.ship.scene import BAY, START_UTC
from rmode_sim.ship.voyage import VirtualVoyage


@pytest.fixture(scope="session")
def key():
    return PrivateKey.generate()


@pytest.fixture(scope="session")
def voyage(key):
    """The world, and 16 s of a board's bytes. GNSS runs off at 200 m/s in the last three."""
    virtual = VirtualVoyage(BAY, START_UTC, key, pull_m_s=200, pull_from_s=12)
    return virtual.world, list(virtual.pieces(16))
