import numpy as np
import pytest
from scipy.signal import lfilter

from rmode_host import ais
from rmode_host.ais.baseband import Channels
from rmode_sim.ais import discriminate, random_burst
from tests.host.ais.scenes import C, columns, quantise, record

A, B = -25_000, 25_000


def receive(values, rate_hz, sources=None, block=20_000):
    blocks = (values[start : start + block] for start in range(0, len(values), block))
    return list(ais.receive(blocks, rate_hz, sources or ais.iq_sources(rate_hz)))


def check(found, bursts, most_m):
    bursts = sorted(bursts, key=lambda burst: burst.toa_s)
    assert [each.message for each in found] == [burst.message for burst in bursts]
    errors_m = [(f.arrival.toa_s - b.toa_s) * C for f, b in zip(found, bursts, strict=True)]
    assert np.abs(errors_m).max() < most_m


@pytest.mark.parametrize("block", [997, 20_000, 10**6])
@pytest.mark.parametrize("rate_hz", [96_000, 100_001])
def test_full_channels_lose_nothing_at_any_block_size(rate_hz, block):
    rng = np.random.default_rng(1)
    bursts = [
        random_burst(rng, 86, slot=slot, channel_hz=hz) for slot in range(12) for hz in (A, B)
    ]
    bursts += [random_burst(rng, 86, 1008, slot, A) for slot in (12, 17)]
    found = receive(columns(record(bursts, rate_hz, rng)), rate_hz, block=block)
    check(found, bursts, 40)
    letters = {burst.message: "AB"[burst.offset_hz > 0] for burst in bursts}
    assert {each.message: each.source.channel for each in found} == letters


def test_the_long_range_channels_are_heard_too():
    burst = random_burst(np.random.default_rng(2), 90, 96, channel_hz=156_825_000 - 159_400_000)
    sources = ais.iq_sources(6e6, 159.4e6)
    (found,) = receive(columns(record([burst], 6e6)), 6e6, sources, 50_001)
    assert ([each.channel for each in sources], found.source.channel) == (list("ABCD"), "D")
    check([found], [burst], 0.2)


@pytest.mark.parametrize("rate_hz", [60_000, 96_000])
def test_a_mirror_image_or_an_alias_is_not_a_second_burst(rate_hz):
    burst = random_burst(np.random.default_rng(3), 100, channel_hz=B)
    samples = record([burst], rate_hz)
    (found,) = receive(columns(samples + 0.02 * samples.conj()), rate_hz)
    assert found.source.channel == "B"


def test_a_weak_burst_survives_a_strong_one_on_the_other_channel():
    rng = np.random.default_rng(4)
    bursts = [random_burst(rng, 54, channel_hz=A), random_burst(rng, 124, channel_hz=B)]
    check(receive(columns(record(bursts, 192_000, rng)), 192_000), bursts, 1200)


@pytest.mark.parametrize("rate_hz", [96_000, 250_000, 288_000, 1_536_000, 2_400_000])
def test_nothing_far_from_a_channel_aliases_into_it(rate_hz):
    times_s = np.arange(rate_hz // 100) / rate_hz
    for tone_hz in np.linspace(-rate_hz / 2, rate_hz / 2, 151):
        tone = np.exp(2j * np.pi * tone_hz * times_s).astype(np.complex64)
        heard = Channels(rate_hz, [A, B]).feed(tone.view(np.float32))
        for channel_hz, samples in heard.items():
            away_hz = abs((tone_hz - channel_hz + rate_hz / 2) % rate_hz - rate_hz / 2)
            size = np.abs(samples[100:300])
            if away_hz <= 17_000:
                assert np.abs(size - 1).max() < 2e-4
            elif away_hz >= 31_000:
                assert size.max() < 1e-4


@pytest.mark.parametrize("dtype", ["u1", "i1", "i2"])
def test_integers_are_received_as_a_radio_stored_them(dtype):
    rng = np.random.default_rng(9)
    bursts = [random_burst(rng, 86, slot=slot, channel_hz=hz) for slot, hz in enumerate([0, 2 * B])]
    stored = np.frombuffer(quantise(columns(record(bursts, 768_000, rng)), dtype), dtype)
    sources = ais.iq_sources(768_000, 161.975e6)
    check(receive(stored.reshape(-1, 2), 768_000, sources, 4099), bursts, 40)


def test_samples_that_are_not_numbers_spoil_only_their_own_burst():
    rng = np.random.default_rng(10)
    bursts = [random_burst(rng, 86, slot=2 * slot) for slot in range(3)]
    samples = record(bursts, rng=rng)
    samples[[700, 3300]] = np.nan, np.inf
    check(receive(columns(samples), 48_000, [ais.Source()]), bursts[2:], 40)


def test_a_burst_survives_another_10_db_down_on_its_channel():
    rng = np.random.default_rng(5)
    for _ in range(20):
        burst, other = random_burst(rng, 80), random_burst(rng, 70, toa_s=rng.uniform(0, 0.02))
        found = receive(columns(record([burst, other], rng=rng)), 48_000, [ais.Source()])
        check(found, [burst], 5 * found[0].arrival.sigma_m)


def test_clipped_bursts_are_still_timed():
    rng = np.random.default_rng(6)
    bursts = [random_burst(rng, 86, slot=slot, channel_hz=A) for slot in range(10)]
    check(receive(columns(record(bursts, 250_000, rng)).clip(-4000, 4000), 250_000), bursts, 60)


@pytest.mark.parametrize(("rate_hz", "gain"), [(48_000, 1.0), (44_100, -1e-4), (25_000, 3.0)])
def test_audio_is_timed_whatever_its_gain_and_offset(rate_hz, gain):
    rng = np.random.default_rng(7)
    bursts = [random_burst(rng, 80, slot=2 * slot + 1, bit_rate_ppm=50) for slot in range(20)]
    bursts.append(random_burst(rng, 80, 1008, slot=41, offset_hz=1500))
    audio = gain * discriminate(record(bursts, rate_hz, rng), rate_hz)
    found = receive(audio[:, None], rate_hz, ais.audio_sources(1))
    check(found, bursts, 90)
    assert {each.arrival.offset_hz for each in found} == {None}


def test_a_coupling_capacitor_does_not_move_the_time():
    rng = np.random.default_rng(8)
    bursts = [random_burst(rng, 86, slot=2 * slot + 1) for slot in range(20)]
    audio = discriminate(record(bursts, rng=rng), 48_000)
    coupled = lfilter([1, -1], [1, -0.995], audio).astype(np.float32)
    check(receive(coupled[:, None], 48_000, ais.audio_sources(1)), bursts, 60)


def test_silence_and_a_bare_carrier_give_nothing():
    carrier = np.exp(2j * np.pi * B / 96_000 * np.arange(50_000)).astype(np.complex64)
    for values in np.zeros((50_000, 2), np.float32), columns(carrier):
        assert receive(values, 96_000, ais.iq_sources(96_000) + ais.audio_sources(2)) == []
