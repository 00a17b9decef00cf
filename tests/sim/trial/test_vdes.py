"""The chain on VDES, with a two-way ASF station, for a minute."""

import numpy as np
import pytest

from rmode_sim.trial import GnssOutage, Mode, error_budget, run_trial, score
from rmode_sim.trial.asf_station import measured_path
from rmode_sim.trial.chain import run_then_jammed
from rmode_sim.trial.two_way import two_way_corrections
from rmode_sim.trial.world import World
from tests.sim.trial.scenes import scenario_of


def under_way(name, **changes):
    scenario = scenario_of(name, settle_s=30, duration_s=30, **changes)
    return scenario.model_copy(update={"ship": scenario.ship[1:]})


@pytest.fixture(scope="module")
def trials():
    return run_then_jammed(under_way("xinghai-bay-vdes"), GnssOutage(from_s=0))


def test_a_rolling_ship_is_within_three_metres_every_second_with_gnss_or_without(trials):
    for trial in trials:
        filtered = score(trial.world, trial.ships[0], Mode.FILTERED)
        assert filtered.times_s[filtered.valid].tolist() == list(range(30, 60))
        assert filtered.accuracy().p95_m < 3
        assert filtered.misleading == 0


def test_bursts_that_were_timed_once_are_those_of_a_whole_run_with_the_outage(trials):
    plain, jammed = trials
    whole = run_trial(jammed.world.scenario, modes=[], quiet=True)
    plain_m, jammed_m, whole_m = (
        np.array([each.pseudorange_m for each in trial.ships[0].ranges])
        for trial in (plain, jammed, whole)
    )
    assert np.abs(jammed_m - whole_m).max() < 0.01 < np.abs(plain_m - whole_m).max() / 5


def test_a_burst_is_timed_to_the_bound_of_its_own_cn0(trials):
    world, log = trials[0].world, trials[0].ships[0]
    bounds_m = 0.36 * 10 ** ((86 - world.paths["ship Under way"].cn0_dbhz) / 20)
    noise = error_budget(world, log, score(world, log, Mode.FILTERED))[-2]
    assert noise.range_m == pytest.approx(np.sqrt(np.mean(bounds_m**2)), rel=0.25)


def test_two_way_asf_is_free_of_the_clocks_and_the_calibration():
    path = {"calibration_ns": 500, "time_transfer": False}
    world = World(under_way("xinghai-bay-vdes", asf_station=path))
    measured_m = [each[0].delay_m for each in two_way_corrections(world)]
    errors_m = measured_m - measured_path(world, np.arange(61.0))[1]
    assert np.sqrt(np.mean(errors_m**2)) < 0.3


@pytest.mark.parametrize(("transfers", "least_ns", "most_ns"), [(True, 0, 2), (False, 5, 1000)])
def test_time_transfer_keeps_a_station_on_the_hub_s_time_with_no_gnss(transfers, least_ns, most_ns):
    scenario = scenario_of(
        "short",
        duration_s=2000,
        signal={"interval_s": 15},
        asf_station={"two_way": True, "time_transfer": transfers, "calibration_ns": 0},
        fault=[{"kind": "gnss-outage", "from_s": 0}],
    )
    clocks = World(scenario).clocks
    hub, remote = (clocks[f"station {name}"].run.error_ns for name in ("Lingjing", "Fujiazhuang"))
    assert least_ns <= np.abs(remote - hub)[-1000:].max() < most_ns


def test_among_echoes_the_fixes_stay_valid_and_within_their_bounds():
    trial = run_trial(under_way("harbour"), modes=[Mode.FILTERED], quiet=True)
    filtered = score(trial.world, trial.ships[0], Mode.FILTERED)
    assert filtered.accuracy().rms_m > 5
    assert filtered.availability_pct >= 95
    assert filtered.misleading == 0
