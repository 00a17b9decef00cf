import pytest

from rmode_host.station import Store
from rmode_sim.bench.station.scene import Scene


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "site.sqlite", create=True) as opened:
        yield opened


@pytest.fixture
def scene(store):
    """One remote, B, that has been measured for half a minute."""
    scene = Scene(store)
    scene.play(30)
    return scene
