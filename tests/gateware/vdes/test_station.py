"""The whole VDES station at the true rates, compiled, through its pins."""

from itertools import chain, islice, repeat

import numpy as np
import pytest

from rmode_gateware.frames import VdesFrame
from rmode_gateware.vdes_frames import VdesCounts
from rmode_host import vdes
from rmode_host.link import Deframer, Prefixed
from rmode_host.vdes.board import SnapshotTimer
from rmode_sim.channel.digitiser import digitised, envelope_blocks
from rmode_sim.engine import Engine
from rmode_sim.stations.vdes import vdes_station
from rmode_sim.vdes import Burst

SLOT_S, C = 60 / 2250, 299_792_458
SEQUENCES = vdes.station_sequences([])


@pytest.fixture(scope="module")
def heard():
    """Nine bursts in adjacent slots with a PPS among them, and both engines' records."""
    rng = np.random.default_rng(1)
    bursts = [
        Burst(
            SEQUENCES[name],
            1.0003 + (n - 3) * SLOT_S + rng.uniform(0, 1e-4),
            86 - 25 * (n % 2),
            rng.uniform(-500, 500),
        )
        for n, name in enumerate("123456781")
    ]
    silence = np.zeros(250_000, np.int16)
    blocks = digitised(islice(envelope_blocks(bursts, rng), 35, 48), 0.04, dither=rng)
    samples = list(chain(repeat(silence, 35), blocks, repeat(silence, 33)))
    records = {}
    for engine in Engine:
        station = vdes_station(engine)
        records[engine] = Deframer().feed(b"".join(map(station.feed, samples)))
    return bursts, records


def test_eight_adjacent_slots_match_the_model_and_a_ninth_is_dropped_whole(heard):
    rtl, model = ([r for r in heard[1][e] if isinstance(r, Prefixed)] for e in ("rtl", "model"))
    assert (len(rtl), rtl) == (8 * 40, model[: 8 * 40])
    *_, last = (each for each in heard[1]["rtl"] if isinstance(each, VdesFrame))
    assert last.counts == VdesCounts(snapshots=9, dropped_snapshots=1, clipped_samples=0)


def test_the_host_names_and_times_them_with_no_aligned_pps(heard):
    bursts, records = heard
    timer = SnapshotTimer(SEQUENCES)
    timed = [each for record in records["rtl"] for each in timer.feed(record)]
    assert [each.station for each in timed] == list("12345678")
    for each, burst in zip(timed, bursts, strict=False):
        assert (each.aligned, each.arrival.echoes) == (False, "none")
        assert abs(each.second + each.arrival.toa_s - burst.toa_s) * C < 3 * each.arrival.sigma_m
        assert each.arrival.cn0_dbhz == pytest.approx(burst.cn0_dbhz, abs=0.5)


def test_a_snapshot_that_lost_a_part_costs_only_its_own_burst(heard):
    records = [each for each in heard[1]["rtl"] if isinstance(each, Prefixed)]
    timer = SnapshotTimer(SEQUENCES)
    timed = [each for record in records[:20] + records[60:120] for each in timer.feed(record)]
    assert [each.station for each in timed] == ["3"]
