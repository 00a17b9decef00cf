from dataclasses import replace

import numpy as np
import pytest

from rmode_host.loran import Piece, Source, receive
from rmode_sim.loran import Air, Transmitter, Wave, bound_of
from tests.host.loran.scenes import (
    ANTHORN,
    DELAY_S,
    MASTER,
    MESSAGES,
    SECONDARY,
    arrivals_in,
    column,
    messages_in,
    results_of,
)


def assert_true_to_sigma(arrivals, most_sigma_ns, delay_s=DELAY_S):
    sigmas_ns = column(arrivals, "sigma_ns")
    assert sigmas_ns.max() < most_sigma_ns
    assert np.abs((column(arrivals, "delay_ns") - delay_s * 1e9) / sigmas_ns).max() < 4


def altered(air, seconds, change):
    samples = change(np.concatenate(list(air.seconds(seconds, np.random.default_rng(3)))))
    rows = samples.astype(np.complex64).view(np.float32).reshape(-1, 2)
    pieces = [
        Piece(each, air.start_gps_ns + second * 10**9, True)
        for second, each in enumerate(np.split(rows, seconds))
    ]
    return list(receive([Source(pieces, air.rate_hz)], gris=[6731]))


def test_the_bound_is_the_textbooks():
    # In a wide band, a pulse's rms bandwidth is 1 / (√3 π 65 µs).
    snr = 2 * 8 / 0.06731 * 10**2.5
    bound = bound_of(SECONDARY, 500_000)
    assert bound.carrier_s == pytest.approx(1 / (2 * np.pi * 1e5 * snr**0.5), rel=0.001)
    assert bound.envelope_s == pytest.approx(3**0.5 * 65e-6 / 2 / snr**0.5, rel=0.002)


def test_an_unlisted_chain_is_found_under_a_far_stronger_one_with_no_ghosts():
    faint = [Transmitter(5432, 3e-3, 0), Transmitter(5432, 2e-3, 0, 20e-3)]
    results = results_of(Air([replace(SECONDARY, snr_db=40), *faint]), gris=())
    assert {each.station for each in results} == {"6731Y", "5432M", "5432S1"}
    assert_true_to_sigma(arrivals_in(results, "5432M"), 8000, 3e-3)
    unlisted = arrivals_in(results, "5432S1")
    assert {each.delay_ns for each in unlisted} == {None}
    assert column(unlisted, "difference_ns") == pytest.approx(19e6, abs=40e3)


def test_noise_with_crashes_and_mains_pulses_holds_no_station():
    def buzzing(samples):
        return samples + 30 * (np.arange(len(samples)) % 120 == 0)

    samples = buzzing(
        np.concatenate(list(Air([], crashes_per_s=20).seconds(5, np.random.default_rng(4))))
    )
    assert (
        list(
            receive(
                [
                    Source(
                        [Piece(samples.astype(np.complex64).view(np.float32).reshape(-1, 2))],
                        12_000,
                    )
                ]
            )
        )
        == []
    )


@pytest.mark.parametrize("sky", [(), (Wave(103e-6, 0),), (Wave(62e-6, -6),), (Wave(250e-6, 10),)])
def test_the_ground_wave_is_timed_at_the_bound(sky):
    sent = replace(SECONDARY, sky=sky)
    arrivals = arrivals_in(results_of(Air([sent]), 10), "6731Y")
    assert len(arrivals) == 10
    assert_true_to_sigma(arrivals, 1.25e9 * bound_of(sent, 12_000).envelope_s)
    assert not any(each.cycle_identified for each in arrivals)
    found = arrivals[0].sky_delay_us, arrivals[0].sky_db
    assert found == (
        pytest.approx((sky[0].delay_s * 1e6, sky[0].level_db), abs=1) if sky else (None, None)
    )


@pytest.mark.parametrize("ecd_s", [-2e-6, 2e-6])
def test_a_wide_band_gives_the_carriers_own_cycle(ecd_s):
    sent = replace(SECONDARY, sky=[Wave(42e-6, 6)], ecd_s=ecd_s)
    arrivals = arrivals_in(results_of(Air([sent], 48_000), 4), "6731Y")
    assert all(each.cycle_identified for each in arrivals)
    assert_true_to_sigma(arrivals, 30)


def test_a_weak_station_in_a_wide_band_keeps_to_its_envelope():
    arrivals = arrivals_in(results_of(Air([replace(MASTER, snr_db=-3)], 48_000), 4), "6731M")
    assert not any(each.cycle_identified for each in arrivals)
    assert_true_to_sigma(arrivals, 8000)


def test_the_oscillators_phase_slips_no_station_against_another():
    air = Air([replace(MASTER, ecd_s=1e-6), replace(SECONDARY, ecd_s=-1e-6)], 48_000)
    arrivals = arrivals_in(altered(air, 3, np.negative), "6731Y")
    assert all(each.cycle_identified for each in arrivals)
    assert column(arrivals, "difference_ns") == pytest.approx(27_300e3, abs=60)


def test_crashes_and_a_carrier_cost_little():
    def whistling(samples):
        return samples + 10 * np.exp(2j * np.pi * 0.1234 * np.arange(len(samples)))

    results = altered(replace(ANTHORN, crashes_per_s=10), 7, whistling)
    assert_true_to_sigma(
        arrivals_in(results, "6731Y")[:-1], 1.5e9 * bound_of(SECONDARY, 12_000).envelope_s
    )
    assert set(messages_in(results)) == set(MESSAGES)


def test_a_station_that_stops_gives_no_more_ranges():
    def stopping(samples):
        samples[5 * 12_000 :] = (
            np.random.default_rng(5).normal(0, 0.5**0.5, 6 * 12_000).view(complex)
        )
        return samples

    arrivals = arrivals_in(altered(Air([MASTER]), 8, stopping), "6731M")
    assert [each.delay_ns is not None for each in arrivals] == [
        each.time_s < 5.4 for each in arrivals
    ]
    assert_true_to_sigma(arrivals[:5], 600)


@pytest.mark.parametrize("clock_error", [4e-6, -60e-6])
def test_a_crystal_that_is_off_loses_no_message_between_windows(clock_error):
    results = results_of(replace(ANTHORN, clock_error=clock_error), 23)
    assert messages_in(results) == [*MESSAGES * 6][:11]
    arrivals = arrivals_in(results, "6731Y")
    assert np.diff(column(arrivals, "time_s")) == pytest.approx(1)
    assert column(arrivals, "difference_ns") == pytest.approx(27_300e3, abs=2000)


def test_a_station_beyond_the_ground_waves_reach_says_so_in_its_sigma():
    arrivals = arrivals_in(results_of(Air([replace(MASTER, delay_s=11e-3, snr_db=10)]), 3), "6731M")
    assert (
        column(arrivals, "sigma_ns").min()
        > 50e3
        > 3e3
        > column(arrivals, "envelope_sigma_ns").max()
    )


@pytest.mark.parametrize("sky_s", [100e-6, 102.5e-6, 105e-6, 107.5e-6])
def test_a_pulse_of_another_shape_is_still_parted_from_its_sky_wave(sky_s):
    def misshapen(samples):
        hertz = np.fft.fftfreq(len(samples), 1 / 12_000)
        tail = 0.1j * np.exp(-2j * np.pi * hertz * 130e-6)
        return np.fft.ifft(np.fft.fft(samples) * np.exp(hertz / 12_000) * (1 + tail))

    air = Air([replace(MASTER, snr_db=30, sky=[Wave(sky_s, 0)])])
    assert_true_to_sigma(arrivals_in(altered(air, 3, misshapen), "6731M"), 8000)


def test_a_recording_may_end_with_no_second_left_to_report():
    air = replace(ANTHORN, start_gps_ns=ANTHORN.start_gps_ns + 500_000_000)
    assert len(arrivals_in(results_of(air, 12), "6731Y")) == 12


@pytest.mark.parametrize("sky_s", [103e-6, 250e-6])
def test_with_next_to_no_noise_there_is_no_ghost(sky_s):
    results = results_of(Air([replace(SECONDARY, snr_db=120, sky=[Wave(sky_s, 0)])]), 4)
    assert {each.station for each in results} == {"6731Y"}
    assert_true_to_sigma(arrivals_in(results, "6731Y"), 100)
