import numpy as np
import pytest

from rmode_gateware.clock_plan import ClockState
from rmode_host.asf.two_way.clock import ClockOffset
from rmode_host.asf.two_way.comparison import GnssComparison
from rmode_host.asf.two_way.transfer import TimeTransfer
from rmode_sim.clock import OscillatorModel
from rmode_sim.clock.transfer import Transfer, run_transfer
from rmode_sim.engine import Engine


def without_gnss(seconds, **more):
    """The remote has three pulses, and the hub is 120 ns late and 1e-10 slow."""
    rng = np.random.default_rng(1)
    hub_ns = 120 - 1e9 * np.cumsum(OscillatorModel(offset=-1e-10).frequencies(seconds, rng))
    gnss_ns = np.where(np.arange(seconds) < 3, 0, np.nan)
    return Transfer(hub_ns, OscillatorModel(offset=0).frequencies(seconds, rng), gnss_ns, **more)


def test_the_rtl_keeps_the_hubs_time_and_holds_over_while_the_link_is_cut():
    scenario = without_gnss(9000, outages=[(7000, 7600)])
    run = run_transfer(scenario, Engine.RTL)
    error_ns = run.error_ns - scenario.hub_error_ns
    assert np.abs(error_ns[run.states == ClockState.TRANSFER]).max() < 25
    assert np.sqrt(np.mean(error_ns[6000:7000] ** 2)) < 1
    assert set(run.states[7010:7600]) == {ClockState.HOLDOVER}
    assert set(run.states[7700:]) == {ClockState.TRANSFER}
    assert np.abs(error_ns[7000:]).max() < 5
    assert np.abs(np.diff(run.error_ns[3:])).max() < 0.5
    assert np.nanmax(np.abs(run.asf_error_ns)) < 5


def test_a_rate_from_the_first_turns_after_a_holdover_does_not_lead_the_clock_away():
    transfer = TimeTransfer()
    transfer.command(0, ClockOffset(0, 0.3, 0, 0))
    offsets = [transfer.command(3600 + n, ClockOffset(0, 0.3, 0.15, 0)) for n in range(300)]
    assert {(each.offset, each.far) for each in offsets} == {(0, 0)}


def parted(comparison, late_ns, clock_ns=0.0, sigma_ns=0.3):
    """The remote's GNSS pulse is so late each second, and both clocks are on true time."""
    states = []
    for each in late_ns:
        comparison.add(ClockOffset(clock_ns, sigma_ns, 0, 0), 0.0, -each)
        states.append(comparison.parted)
    return states


def test_a_wild_pulse_raises_no_alarm_and_a_lasting_one_clears_after_a_minute():
    states = parted(GnssComparison(), [0, 900, 0, -80, -80, *[0] * 70])
    assert states == [False] * 4 + [True] * 60 + [False] * 11


@pytest.mark.parametrize("rate_ns_s", [0.01, 0.2, 5])
def test_with_no_calibration_a_pull_is_measured_from_the_first_minutes(rate_ns_s):
    pull_ns = rate_ns_s * np.maximum(np.arange(16_000) - 100, 0)
    states = parted(GnssComparison(calibrated=False), pull_ns, clock_ns=-412.5)
    assert 75 < pull_ns[states.index(True)] < 150


def test_an_offset_that_is_no_longer_sure_raises_no_alarm():
    assert not any(parted(GnssComparison(), [0] * 5, clock_ns=200, sigma_ns=100))
