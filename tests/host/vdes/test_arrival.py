import numpy as np
import pytest

from rmode_host import vdes
from rmode_host.arrival_methods import BitRate
from rmode_sim.vdes import Burst, Echo, baseband, doppler, toa_bound_m
from tests.host.vdes.scenes import SEQUENCES, C, other_makers_burst, sequence

ONE, RATE_HZ = SEQUENCES["1"], vdes.BASEBAND_HZ


def heard(rng, cn0_dbhz, rate_hz=RATE_HZ, bits=ONE, **fields):
    fields = {"offset_hz": rng.uniform(-500, 500), "phase_rad": rng.uniform(0, 7)} | fields
    burst = Burst(bits, rng.uniform(1e-3, 1.1e-3), cn0_dbhz, **fields)
    return burst, baseband([burst], rate_hz, int(0.0275 * rate_hz), rng)


def errors_and_arrivals(scenes, rate_hz=RATE_HZ, **options):
    pairs = [(b, vdes.estimate_arrival(x, rate_hz, b.sequence, **options)) for b, x in scenes]
    return np.array([(a.toa_s - b.toa_s) * C for b, a in pairs]), [a for _, a in pairs]


def echo(rng, delay_s, down_db, most_hz=0):
    gain = 10 ** (-down_db / 20) * np.exp(2j * np.pi * rng.random())
    return Echo(delay_s, gain, most_hz and rng.uniform(-most_hz, most_hz))


@pytest.mark.parametrize(("cn0_dbhz", "rate_hz"), [(50, 100_000), (86, 171_234.5)])
def test_errors_are_at_the_bound_and_sigma_says_so(cn0_dbhz, rate_hz):
    rng = np.random.default_rng(1)
    scenes = [heard(rng, cn0_dbhz, rate_hz) for _ in range(100)]
    errors, arrivals = errors_and_arrivals(scenes, rate_hz)
    bound_m = toa_bound_m(scenes[0][0])
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(bound_m, rel=0.2)
    assert np.median([each.sigma_m for each in arrivals]) == pytest.approx(bound_m, rel=0.03)
    assert np.mean([each.cn0_dbhz for each in arrivals]) == pytest.approx(cn0_dbhz, abs=0.1)
    assert arrivals[0].offset_hz == pytest.approx(scenes[0][0].offset_hz, abs=1.5)


@pytest.mark.parametrize(
    ("ramp", "span"),
    [(np.zeros(32), 5), (np.ones(32), 8), (np.linspace(0, 1, 32) * 1j ** np.arange(32), 6)],
)
def test_neither_the_ramps_nor_a_short_pulse_move_the_time(ramp, span):
    rng = np.random.default_rng(2)
    clean = 10 ** (86 / 20) * other_makers_burst(ONE, ramp, span)
    errors = []
    for _ in range(12):
        arrival = vdes.estimate_arrival(
            clean + baseband([], 307_200, len(clean), rng), 307_200, ONE
        )
        errors.append((arrival.toa_s - (32 + span) / 76_800) * C)
        assert arrival.sigma_m < 0.6
    assert abs(np.mean(errors)) < 0.3


@pytest.mark.parametrize("paths", [[(20, 10)], [(26, 30)], [(15, 6), (70, 12)], [(40, -3)]])
def test_echoes_that_stand_apart_are_taken_out(paths):
    rng = np.random.default_rng(3)
    scenes = [
        heard(rng, 86, echoes=tuple(echo(rng, 1e-6 * us, db) for us, db in paths)) for _ in range(8)
    ]
    errors, arrivals = errors_and_arrivals(scenes)
    assert {each.echoes for each in arrivals} == {"resolved"}
    assert np.abs(errors / [toa_bound_m(burst) for burst, _ in scenes]).max() < 4


@pytest.mark.parametrize("spread_s", [3e-6, 20e-6])
def test_sigma_covers_five_echoes_that_cannot_be_resolved(spread_s):
    rng = np.random.default_rng(4)
    scenes = [
        heard(rng, 86, echoes=tuple(echo(rng, rng.uniform(0, spread_s), 30) for _ in range(5)))
        for _ in range(50)
    ]
    errors, arrivals = errors_and_arrivals(scenes, expect_echoes=True)
    scores = errors / [each.sigma_m for each in arrivals]
    assert np.abs(scores).max() < 4
    assert 0.4 < np.sqrt(np.mean(scores**2)) < 1.1


def timed(timer, samples):
    (sighting,) = vdes.find_bursts(samples, RATE_HZ, SEQUENCES)
    return timer.time(samples, RATE_HZ, sighting).arrival


def test_an_echo_that_turns_into_phase_and_out_of_sight_is_remembered():
    rng, timer = np.random.default_rng(5), vdes.BurstTimer(SEQUENCES)
    for gain in 0.03j, 0.02 + 0.02j, 0.03:
        burst, samples = heard(rng, 86, echoes=(Echo(5e-7, gain),))
        arrival = timed(timer, samples)
    alone = vdes.estimate_arrival(samples, RATE_HZ, ONE)
    assert (alone.toa_s - burst.toa_s) * C > 8 * alone.sigma_m
    assert abs(arrival.toa_s - burst.toa_s) * C < 2 * arrival.sigma_m


HARBOUR_S = 2e-6, 5e-6, 11e-6, 17e-6, 24e-6


def timed_in_turn(scenes):
    """The errors and arrivals, once the timer has heard ten."""
    timer = vdes.BurstTimer(SEQUENCES)
    pairs = [(burst, timed(timer, samples)) for burst, samples in scenes][10:]
    return np.array([(a.toa_s - b.toa_s) * C for b, a in pairs]), [a for _, a in pairs]


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_an_echo_that_turns_during_the_burst_is_still_taken_out():
    rng = np.random.default_rng(8)
    scenes = [
        heard(rng, 86, echoes=(echo(rng, 30e-6, 10)._replace(offset_hz=11),)) for _ in range(8)
    ]
    errors, arrivals = errors_and_arrivals(scenes)
    assert {each.echoes for each in arrivals} == {"resolved"}
    assert rms(errors) < 3 * toa_bound_m(scenes[0][0])
    assert np.mean([each.cn0_dbhz for each in arrivals]) == pytest.approx(86, abs=0.3)
    assert all(abs(e.symbol_rate_ppm) < 4 * e.symbol_rate_sigma_ppm < 4 for e in arrivals)


def test_under_way_sigma_is_the_size_of_the_errors_and_little_of_it_is_steady():
    rng = np.random.default_rng(9)
    errors, arrivals = timed_in_turn(
        heard(rng, 86, echoes=tuple(echo(rng, s, 30, most_hz=11) for s in HARBOUR_S))
        for _ in range(70)
    )
    sigmas_m, steady_m = np.array([(each.sigma_m, each.steady_m) for each in arrivals]).T
    assert rms(errors) < 16
    assert 0.7 < rms(errors / sigmas_m) < 1.15
    assert np.median(steady_m / sigmas_m) < 0.3


@pytest.mark.parametrize("seed", range(3))
def test_the_error_from_echoes_that_stand_still_is_within_the_steady_part(seed):
    rng = np.random.default_rng(seed)
    echoes = tuple(echo(rng, delay_s, 30) for delay_s in HARBOUR_S)
    errors, arrivals = timed_in_turn(heard(rng, 86, echoes=echoes) for _ in range(25))
    assert abs(errors.mean()) < 3 * min(each.steady_m for each in arrivals)
    assert all(each.steady_m >= 0.4 * each.sigma_m for each in arrivals)


def test_a_wrong_symbol_rate_that_moving_echoes_hide_is_within_sigma_from_the_first_burst():
    rng, timer = np.random.default_rng(10), vdes.BurstTimer(SEQUENCES)
    for _ in range(10):
        echoes = tuple(echo(rng, delay_s, 20, most_hz=11) for delay_s in HARBOUR_S)
        burst, samples = heard(rng, 86, echoes=echoes, symbol_rate_ppm=20)
        arrival = timed(timer, samples)
        assert abs(arrival.toa_s - burst.toa_s) * C < 4 * arrival.sigma_m


@pytest.mark.parametrize(
    ("offset_hz", "ppm"), [(400, 0), doppler(900), (0, -3), (6500, 40)], ids=str
)
def test_the_symbol_rate_is_learnt_whether_or_not_it_follows_the_carrier(offset_hz, ppm):
    rng, timer = np.random.default_rng(6), vdes.BurstTimer(SEQUENCES)
    scenes = [heard(rng, 80, offset_hz=offset_hz, symbol_rate_ppm=ppm) for _ in range(20)]
    arrivals = [(timed(timer, samples), burst) for burst, samples in scenes]
    errors = [(arrival.toa_s - burst.toa_s) * C for arrival, burst in arrivals]
    assert np.sqrt(np.mean(np.square(errors))) < 1.6 * toa_bound_m(scenes[0][0])


def test_a_fitted_symbol_rate_doubles_sigma():
    burst, samples = heard(np.random.default_rng(7), 80, symbol_rate_ppm=1)
    arrival = timed(vdes.BurstTimer(SEQUENCES, BitRate.FIT), samples)
    assert arrival.sigma_m == pytest.approx(2 * toa_bound_m(burst), rel=0.15)


@pytest.mark.parametrize(
    "alternating",
    [slice(0), slice(938), slice(939, None), np.arange(1877) // 8 % 2 == 1],
    ids=["none", "first", "last", "in runs"],
)
def test_a_station_is_never_taken_for_one_that_shares_its_alternating_symbols(alternating):
    rng = np.random.default_rng(8)
    stations = {name: sequence(rng, alternating) for name in "abc"}
    for cn0_dbhz in 50, 50, 65, 100:
        _, samples = heard(rng, cn0_dbhz, bits=stations["b"])
        assert [each.station for each in vdes.find_bursts(samples, RATE_HZ, stations)] == ["b"]
        assert vdes.estimate_arrival(samples, RATE_HZ, stations["a"]) is None


@pytest.mark.parametrize("samples", [np.zeros(5000), np.ones(5000), np.ones(10), np.zeros(0)])
def test_silence_and_a_bare_carrier_hold_no_burst(samples):
    assert vdes.estimate_arrival(samples, RATE_HZ, ONE) is None
