import numpy as np
import pytest

from rmode_gateware import vdes_plan as plan
from rmode_sim.vdes import Burst, Echo, baseband, toa_bound_m

SEQUENCE = plan.default_sequence("1")


@pytest.mark.parametrize(
    ("link_id", "word"), [(5, 0xD5ED7EBF), (11, 0xED2EC27C), (17, 0x873724E5), (19, 0x8F48241A)]
)
def test_link_ids_have_their_published_words(link_id, word):
    assert plan.link_id_word(link_id) == word


def test_odd_symbols_are_turned_back_by_an_eighth():
    assert plan.eighths([1, 1, 1, 1, 0, 1, 0, 1, 0, 0, 0, 0, 1, 0, 1, 0]) == list(
        map(int, "10325476")
    )


def test_default_sequences_differ_in_half_of_their_second_half():
    differing = np.not_equal(SEQUENCE, plan.default_sequence("2"))
    assert not differing[:1876].any()
    assert differing[1876:].mean() == pytest.approx(0.5, abs=0.04)


def test_the_spectral_sum_is_the_plans_sum_of_pulses():
    echo = Echo(2e-5, 0.3j, offset_hz=7)
    burst = Burst(SEQUENCE, 1.2345e-3, 0, 321, 0.4, symbol_rate_ppm=30, echoes=(echo,))
    samples = baseband([burst], 250_000, 7000, None)
    for index in (250, 309, 3000, 6550):
        since_s = index / 250_000 - burst.toa_s
        expected = sum(
            gain
            * np.exp(1j * (0.4 + 2 * np.pi * (321 + offset_hz) * since_s))
            * symbol
            * plan.pulse((since_s - delay_s) * 76_800 * 1.00003 - n)
            for delay_s, gain, offset_hz in (Echo(0, 1), echo)
            for n, symbol in enumerate(plan.burst_symbols(SEQUENCE), -32)
        )
        # The tails of the next period are 80 dB down.
        assert samples[index] == pytest.approx(expected, abs=1e-4)


def test_the_bound_follows_from_the_rms_bandwidth():
    # 29.9 kHz for half alternating symbols, and 25 ms at 60 dB-Hz.
    expected_m = 299_792_458 / (2 * np.pi * 29_900 * np.sqrt(2 * 1e6 * 0.025))
    assert toa_bound_m(Burst(SEQUENCE, 0, 60)) == pytest.approx(expected_m, rel=0.02)
    assert toa_bound_m(Burst(SEQUENCE, 0, 60, echoes=(Echo(3e-6, 0.1),))) > 10 * expected_m
