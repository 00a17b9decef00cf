"""The doctor's verdicts on scripted boards."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rmode_gateware.adc_frames import AT_ONCE, USUAL_WIRING, AdcPrefix, AdcWiring, SendAdc
from rmode_gateware.clock_plan import ClockState, Oscillator
from rmode_gateware.frames import Doubts, Kind, SelfTestFrame, encode, envelope
from rmode_gateware.selftest_plan import SignalSettings, signal_delay_of
from rmode_gateware.supervisor_frames import ReferenceFault, SupervisorFrame
from rmode_host.doctor.adc_checks import AdcStudy, adc_checks
from rmode_host.doctor.diagnosis import judge
from rmode_host.doctor.evidence import AdcWords, gather
from rmode_host.link import Arrival
from rmode_host.link.deframe import EnvelopeSplitter
from tests.host.samples import NOON, gga, gnss_bytes, receiver_frame, rmc, transmitter_bytes

RELEASED = Path(__file__).parents[2] / "released" / "files"
CLOCKS = np.arange(4096)


def examine(pieces, written=None):
    """A board that sends these, one a second, and then nothing."""
    arrivals = (Arrival(data, n, NOON + n) for n, data in enumerate(pieces, 1))
    port = SimpleNamespace(
        baud=115200,
        read=lambda: next(arrivals, Arrival(b"", 0, 0)),
        write=(written if written is not None else []).append,
    )
    return {check.name: check for check in judge(gather(port, 6, 0.3)).checks}


def changed(record, path, value):
    name, _, rest = path.partition("__")
    return replace(record, **{name: changed(getattr(record, name), rest, value) if rest else value})


def seconds(gnss=lambda utc: rmc(utc).encode(), first=100, **changes):
    for second in range(first, first + 9):
        frame = receiver_frame(second)
        for path, value in changes.items():
            frame = changed(frame, path, value)
        yield gnss_bytes(second, gnss(NOON + second)) + encode(frame)


def tone(rms=400, mean=0, seed=0):
    noise = np.random.default_rng(seed).normal(0, 0.5, 4096)
    return np.rint(rms * 2**0.5 * np.cos(2 * np.pi * 0.0455 * CLOCKS) + mean + noise).astype(int)


def block_frames(words):
    parts = enumerate(np.asarray(words, "<u2").reshape(128, 32))
    return [envelope(Kind.ADC, bytes([n, 1]) + part.tobytes()) for n, part in parts]


def troubles(checks):
    return {name: check.result for name, check in checks.items() if check.result != "pass"}


def test_a_board_without_the_command_passes_all_but_its_adc_and_is_sent_nothing_else():
    written = []
    checks = examine(seconds(), written)
    assert troubles(checks) == {"adc_pins": "skip"}
    assert "this release" in checks["adc_pins"].advice
    assert set(written) == {encode(SendAdc(AT_ONCE))}


@pytest.mark.parametrize(("log", "kind"), [("receiver-1.bin", "a receiver"), ("ais-1.bin", "AIS")])
def test_a_released_boards_bytes_get_an_answer(log, kind):
    pieces = EnvelopeSplitter().feed((RELEASED / log).read_bytes())
    checks = examine(piece.raw for piece in pieces)
    assert kind in checks["link"].found
    assert [checks[name].result for name in ("pll", "adc_pins", "adc_clipping")] == [
        *("pass", "skip", "pass")
    ]


WARMING = {"status__clock__state": ClockState.WARM_UP}
LOST = {"report__valid": 0, "report__state": 1, "report__doubts": Doubts(1, 1, 0, 0, 0)}


@pytest.mark.parametrize(
    ("changes", "name", "result", "words"),
    [
        ({"status__health__pll_locked": 0}, "pll", "fail", "10 MHz"),
        ({"status__health__gnss_pps": 0}, "gnss_pps", "fail", "no pulse"),
        ({"status__clock__flags__doubled": 1}, "gnss_pps", "fail", "ring"),
        ({"status__clock__flags__no_fix": 1}, "gnss_pps", "wait", "fix"),
        ({"gnss": lambda utc: b""}, "gnss_serial", "warn", "gnss_rx"),
        ({"gnss": lambda utc: b"\x80\xf8\x00x" * 9}, "gnss_serial", "fail", "--gnss-baud"),
        ({"gnss": lambda utc: gga(utc).encode()}, "gnss_serial", "fail", "GGA, but no RMC"),
        ({"gnss": lambda utc: b"\xb5\x62\x0d\x01"}, "gnss_serial", "fail", "UBX, but no RMC"),
        ({"gnss": lambda utc: rmc(utc, "V").encode()}, "gnss_serial", "wait", "no fix"),
        (WARMING, "oscillator", "wait", "warm up"),
        ({**WARMING, "first": 2000}, "oscillator", "fail", "ID?"),
        ({**WARMING, "status__oscillator": Oscillator.FE5680A}, "oscillator", "wait", "lock pin"),
        ({"status__clock__flags__at_limit": 1}, "oscillator", "fail", "calibrating"),
        ({"status__oscillator": 9}, "oscillator", "skip", "kind 9"),
        ({"status__clock__state": ClockState.COARSE}, "clock", "wait", "align"),
        ({"status__clock__state": ClockState.FINE}, "clock", "wait", "17 minutes"),
        ({"status__clock__state": ClockState.HOLDOVER}, "clock", "warn", "restore"),
        ({"status__clock__state": 9}, "clock", "skip", "state 9"),
        ({"report__clipped_samples": 500_000}, "adc_clipping", "fail", "5 %"),
        ({"report__carrier_offset": 12_025_908}, "if", "warn", "--if-hz 455700"),
        (LOST, "signal", "fail", "searching"),
        ({"status__health__ready": 0}, "signal", "wait", "aligned"),
        ({"report__valid": 0, "report__doubts__slipped": 1}, "signal", "fail", "front end"),
    ],
)
def test_each_step_says_what_to_do(changes, name, result, words):
    check = examine(seconds(**changes))[name]
    assert check.result == result
    assert words in f"{check.found} {check.advice}"


SOUND = list(seconds())


def held(fault, reference_hz):
    return [encode(SupervisorFrame(0xAB, fault, reference_hz))] * 6


def self_test(made_ns):
    """It measures 30,712.85 ns."""
    signal = SignalSettings(signal_delay_of(made_ns), 0)
    frames = map(receiver_frame, range(9))
    return [encode(SelfTestFrame(**vars(frame), signal=signal)) for frame in frames]


@pytest.mark.parametrize(
    ("pieces", "name", "result", "words"),
    [
        ([], "link", "fail", "nothing came"),
        ([b"\xf0\x00" * 40], "link", "fail", "--baud"),
        ([b"half a frame" + SOUND[0], *SOUND[1:]], "link", "pass", "115200 baud"),
        ([SOUND[0], b"noise", *SOUND[1:]], "link", "warn", "5 bytes damaged"),
        ([SOUND[0], *SOUND[3:]], "link", "fail", "2 s missed"),
        (SOUND[:2], "reference", "fail", "stopped after 2 s"),
        ([*SOUND[:2], *seconds(first=0)], "reference", "fail", "restarted"),
        (held(ReferenceFault.ABSENT, 0), "link", "pass", "0x000000ab"),
        (held(ReferenceFault.ABSENT, 0), "reference", "fail", "no reference"),
        (held(ReferenceFault.WRONG_FREQUENCY, 5_000_000), "reference", "fail", "5.000 MHz"),
        (held(ReferenceFault.PLL_UNLOCKED, 10_000_000), "pll", "fail", "edges"),
        (held(77, 0), "reference", "fail", "release"),
        (SOUND[:3] + held(ReferenceFault.UNSTEADY, 9_000_000), "reference", "fail", "not steady"),
        (held(ReferenceFault.UNSTEADY, 0)[:2] + SOUND, "reference", "pass", "runs on it"),
        (self_test(30_712.85), "self_test", "pass", "30712.85 ns"),
        (self_test(30_702.85), "self_test", "fail", "+2.998 m"),
        ([transmitter_bytes(n) for n in range(6)], "transmitter", "skip", "licence"),
        ([transmitter_bytes(n, enabled=1) for n in range(6)], "transmitter", "pass", "on the air"),
    ],
)
def test_the_link_and_each_other_design_are_judged(pieces, name, result, words):
    check = examine(pieces)[name]
    assert check.result == result
    assert words in f"{check.found} {check.advice}"


def test_a_block_that_lost_a_frame_is_never_joined_to_the_next():
    loud, quiet = block_frames(tone(900) + 2048), block_frames(tone(300) + 2048)
    pieces = [SOUND[0], *loud[:60], *quiet[61:], *loud[:-1], *quiet, *SOUND[1:]]
    assert examine(pieces)["adc_level"].found == "300 counts rms"


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 255), st.integers(0, 7), st.binary(max_size=70))))
def test_stray_parts_make_no_block(parts):
    stray = (AdcPrefix(n, AdcWiring.from_bits(bits)).pack() + data for n, bits, data in parts)
    checks = examine([SOUND[0], *(envelope(Kind.ADC, each) for each in stray), *SOUND[1:]])
    assert checks["adc_pins"].result == "skip"


@pytest.mark.parametrize(
    ("words", "name", "result", "text"),
    [
        (0 * CLOCKS, "adc_pins", "fail", "adc_clock"),
        (tone() + 2048 & ~3, "adc_pins", "warn", "fewer bits"),
        (tone() + 2048 + 4096, "adc_clipping", "fail", "adc_over_range"),
        (tone(0, mean=-300) + 2048, "adc_inversion", "warn", "positive, build with --adc-inverted"),
        (np.clip(tone(20_000), -2048, 2047) % 4096, "adc_coding", "fail", "twos-complement"),
        (tone(4) + 2048, "adc_level", "warn", "by 40 dB"),
        (tone(2, mean=20) + 2048, "adc_pins", "pass", "cannot show"),
        (tone(2, mean=20) % 4096, "adc_coding", "fail", "twos-complement"),
    ],
)
def test_words_that_a_virtual_board_never_sends_are_judged(words, name, result, text):
    study = AdcStudy.of(AdcWords(words[None].astype(np.uint16), USUAL_WIRING))
    check = next(each for each in adc_checks(study, bursts=False) if each.name == name)
    assert check.result == result
    assert text in f"{check.found} {check.advice}"


def test_a_log_is_refused(rmode):
    assert "rmode stream" in rmode("doctor", RELEASED / "ais-1.bin").refusal
