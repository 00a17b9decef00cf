"""An error that is the same in every range, as from a fixed echo, is never averaged away."""

import numpy as np
import pytest

from rmode_host.navigation import Dynamics, FilterSettings, filtered_fixes, monitor_corrections
from rmode_host.navigation.files.ranges import RangeLog
from rmode_host.navigation.files.stations import StationNames
from rmode_sim.bench.fix.scenes import BAY, MOORING, epochs_of, true_distances_m
from tests.host.navigation.scenes import column, errors_m, flat

STEADY_M = 8.0
BIASES_M = np.array([20.0, -16.0, 9.0, -4.0])


def ranges_at_the_mooring(count, steady_m):
    true_m = true_distances_m(BAY[:count], *np.array([MOORING]).T)
    noise_m = np.random.default_rng(0).normal(0, 6, (300, count))
    ranges = flat(epochs_of(BAY[:count], true_m + BIASES_M[:count] + noise_m))
    return [each._replace(sigma_m=16.0, steady_m=steady_m) for each in ranges]


@pytest.mark.parametrize(("steady_m", "covered"), [(STEADY_M, True), (0.0, False)])
def test_a_monitors_sigma_holds_it(steady_m, covered):
    ranges = ranges_at_the_mooring(3, steady_m)
    last = list(monitor_corrections(BAY[:3], ranges, MOORING, clock_m=0))[-3:]
    assert all(abs(each.delay_m) < 3 * each.sigma_m for each in last) == covered


@pytest.mark.parametrize("count", [3, 4])
@pytest.mark.parametrize(("steady_m", "covered"), [(STEADY_M, True), (0.0, False)])
def test_a_filters_sigma_holds_it(count, steady_m, covered):
    at_rest = FilterSettings(dynamics=Dynamics(velocity_walk_m_s=0.001))
    ranges = ranges_at_the_mooring(count, steady_m)
    fixes = list(filtered_fixes(BAY[:count], ranges, None, at_rest))[-50:]
    sigmas_m = np.hypot(column(fixes, "sigma_east_m"), column(fixes, "sigma_north_m"))
    assert all(fix.usable for fix in fixes)
    assert (errors_m(fixes, *MOORING) < 3 * sigmas_m).all() == covered


def test_it_is_read_from_a_table_and_may_be_left_empty(tmp_path):
    (path := tmp_path / "ranges.csv").write_text(
        "utc,station,pseudorange_m,sigma_m,steady_m\n"
        f"2026-03-18T13:28:00Z,{BAY[0].name},3000,16,8.5\n"
        f"2026-03-18T13:28:01Z,{BAY[1].name},4000,0.4,\n"
    )
    assert [each.steady_m for each in RangeLog(path, StationNames(BAY))] == [8.5, 0]
