"""The whole AIS station at the true rates, compiled, through its pins."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from rmode_gateware.ais_frames import AisSettings, BurstReport, Channels, SnapshotPrefix
from rmode_gateware.frames import AisFrame, Kind, SetChannels, SetSnapshots, encode
from rmode_gateware.plan import if_word_of
from rmode_gateware.stations.ais import DEFAULT_AIS_SETTINGS, AisStation
from rmode_sim.ais import Burst, random_message, real_if
from rmode_sim.golden.ais import AisReceiverModel, AisStationModel
from rmode_sim.rtl import CompiledRtl, Design

SLOT_S = 256 / 9600
ADC_PER_UNIT = 400 / 10 ** (86 / 20)


def adc(bursts, seconds, first=0, if_hz=455e3):
    rng = np.random.default_rng(1)
    samples = real_if(bursts, if_hz, round(seconds * 1e7), rng, first)
    return np.rint(ADC_PER_UNIT * samples).astype(np.int16)


def frames_of(sent):
    """Each frame's kind and payload."""
    frames = []
    while sent:
        length = int.from_bytes(sent[4:6], "little")
        frames.append((sent[3], sent[6 : 6 + length]))
        sent = sent[10 + length :]
    return frames


def bursts_of(frames):
    size = BurstReport.size()
    return [(p[: -size - 2], BurstReport.unpack(p[-size:])) for k, p in frames if k == Kind.BURST]


def arrival_s(report):
    time, sums = report.arrival, report.crossings
    return time.second + time.half_slot / 75 + (time.ticks + sums.r / sums.count / 64) / 30e6


@cache
def design():
    return Design(AisStation())


def station():
    rtl = CompiledRtl(design())
    rtl.hold(pll_locked=1)
    return rtl, rtl.attach_uart("uart_rx", "uart_tx", 10)


def test_adjacent_slots_on_both_channels_and_across_a_pps_match_the_model_and_the_truth():
    rng = np.random.default_rng(1)
    bursts = [
        Burst(
            random_message(rng),
            toa_s=(slot + 1 / 8) * SLOT_S + channel * 1e-4,
            cn0_dbhz=86 - 20 * ((slot + channel) % 2),
            offset_hz=50e3 * channel - 25e3 + rng.uniform(-500, 500),
            first_training_bit=channel,
            polarity=(-1) ** slot,
        )
        for slot in range(36, 39)
        for channel in range(2)
    ]
    samples = np.pad(adc(bursts, 0.1, first=9_500_000), (9_500_000, 1_000_000))
    rtl, uart = station()
    rtl.run(len(samples), {"sample": samples, "gnss_pps": np.arange(len(samples)) % 10**7 == 0})
    frames = frames_of(uart.read())
    assert sorted(frames) == sorted(frames_of(AisStationModel().feed(samples)))

    heard = bursts_of(frames)
    assert {message for message, _ in heard} == {burst.message for burst in bursts}
    for burst in bursts:
        report = dict(heard)[burst.message]
        assert report.channel == (burst.offset_hz > 0)
        sigma_m = 12.3 * 10 ** ((86 - burst.cn0_dbhz) / 20)
        assert 3e8 * abs(arrival_s(report) - burst.toa_s) < 4 * sigma_m


@pytest.mark.parametrize(
    "burst",
    [
        # With this noise the detector fires again five samples later, on the other training phase.
        Burst(bytes(5), 0.003518, 60, 24_600, first_training_bit=1),
        # This message ends much as a preamble does.
        Burst(bytes.fromhex("04ba9515940f1d2144fe452a6df79af7898b5437a8"), 0.00694597, 86, 25_500),
    ],
)
def test_a_weak_second_match_of_the_preamble_does_not_displace_its_burst(burst):
    samples = adc([burst], 0.07)
    rtl, uart = station()
    rtl.run(len(samples), {"sample": samples})
    sent = uart.read()
    assert [message for message, _ in bursts_of(frames_of(sent))] == [burst.message]
    assert sent == AisStationModel().feed(samples)


def test_a_full_link_drops_whole_snapshots_and_counts_them_and_commands_are_obeyed():
    rng = np.random.default_rng(2)
    pair = [
        Burst(random_message(rng, 1008), SLOT_S / 8, 80, offset_hz) for offset_hz in (-25e3, 25e3)
    ]
    # 455 kHz fits a whole number of times into these 120 ms, so the capture can repeat.
    samples = np.tile(adc(pair, 0.12), 5)
    rtl, uart = station()
    uart.write(encode(SetChannels(Channels.A)) + encode(SetSnapshots(0)))
    rtl.run(len(samples), {"sample": samples})
    rtl.hold(sample=0)
    rtl.run(4_100_000)
    frames = frames_of(uart.read())

    reports = [report for _, report in bursts_of(frames)]
    assert len(reports) == 10
    for channel in range(2):
        times_s = [arrival_s(report) for report in reports if report.channel == channel]
        assert [b - a for a, b in pairwise(times_s)] == pytest.approx([0.12] * 4, abs=1e-8)
    received = dict.fromkeys(((r.channel, r.serial) for r in reports), 0)
    for payload in (payload for kind, payload in frames if kind == Kind.SNAPSHOT):
        prefix = SnapshotPrefix.unpack(payload)
        assert prefix.first == received[prefix.channel, prefix.serial]
        received[prefix.channel, prefix.serial] += (len(payload) - 4) // 3
    assert list(received.values()) == [report.snapshot_samples for report in reports]
    [counts] = [AisFrame.unpack(payload).counts for kind, payload in frames if kind == Kind.AIS]
    assert 0 < counts.dropped_snapshots == list(received.values()).count(0) < 10
    assert (counts.bursts, counts.dropped_bursts) == (10, 0)

    alone = [Burst(random_message(rng), 0.004, 80, offset_hz) for offset_hz in (0, 50e3)]
    rtl.run(400_000, {"sample": adc(alone, 0.04)})
    rtl.run(20_000)
    [(message, report)] = bursts_of(frames := frames_of(uart.read()))
    assert (message, report.channel, report.snapshot_samples) == (alone[0].message, 0, 0)
    assert len(frames) == 1


@pytest.mark.parametrize(
    ("settings", "if_hz", "offset_hz", "channel"),
    [
        (AisSettings(if_word_of(455e3), Channels.B, 1), 455e3, 0, 1),
        (AisSettings(if_word_of(10.7e6), Channels.BOTH, 1), 10.7e6, -24.1e3, 0),
        (AisSettings(if_word_of(9.545e6), Channels.BOTH, 1), -455e3, 25.9e3, 1),
    ],
)
def test_the_model_hears_a_lone_channel_another_if_and_an_inverted_spectrum(
    settings, if_hz, offset_hz, channel
):
    burst = Burst(random_message(np.random.default_rng(3)), 0.005, 86, offset_hz)
    delayed = np.pad(adc([burst], 0.04, if_hz=if_hz), (7, 0))
    [heard] = AisReceiverModel(settings, adc_latency=7).feed(delayed)
    assert (heard.frame[:-2], heard.report.channel) == (burst.message, channel)
    assert 3e8 * abs(arrival_s(heard.report) - burst.toa_s) < 4 * 12.3


def test_the_model_gives_the_same_bursts_from_blocks_of_any_size():
    rng = np.random.default_rng(4)
    samples = adc([Burst(random_message(rng), 0.005, 70, 25e3)], 0.04)
    model, cuts = AisReceiverModel(DEFAULT_AIS_SETTINGS), np.sort(rng.integers(0, 400_000, 900))
    pieces = [burst for block in np.split(samples, cuts) for burst in model.feed(block)]
    assert len(pieces) == 1
    assert pieces == AisReceiverModel(DEFAULT_AIS_SETTINGS).feed(samples)
