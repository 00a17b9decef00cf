"""The last steps: where the signal lies, and what the design makes of it."""

from collections.abc import Sequence
from contextlib import suppress
from statistics import median
from typing import NamedTuple

from rmode_gateware.ais_frames import Channels
from rmode_gateware.ais_plan import CENTER_HZ, CHANNEL_HZ
from rmode_gateware.frames import SelfTestFrame, TransmitterFrame
from rmode_gateware.plan import (
    CLOCK_HZ,
    DEFAULT_IF_HZ,
    IF_GUARD_HZ,
    SPEED_OF_LIGHT_M_S,
    if_hz_of,
    if_word_of,
)
from rmode_gateware.selftest_plan import delay_ns_of
from rmode_host.doctor.carriers import folded_hz
from rmode_host.doctor.checks import Verdict, failed, passed, skipped, waiting, warned
from rmode_host.link import Measurement

_CAPTURE_HZ = 500
_CARRIER_ERROR_HZ = 100
"""Of `bpsk_carrier_hz`, on the weakest signal that it sees."""
_BURST_ERROR_HZ = 1500
"""A sender's 500 Hz, the front end's, and that of `burst_carriers_hz`."""
_FEWEST_BURSTS = 2
"""One alone may have been a collision, or noise."""
_CHANNEL_OFFSET_HZ = CHANNEL_HZ["B"] - CENTER_HZ
_USUAL_IFS_HZ = DEFAULT_IF_HZ, 10_700_000, 21_400_000
_NEAR_USUAL_HZ = 30_000
_LOCKING_S = 5
_SELF_TEST_M, _SELF_TEST_SIGMAS = 0.1, 5
_CLOCK_DOUBTS = {"timebase", "pll"}
_DOUBT_ADVICE = {
    "overloaded": "lower the gain",
    "faded": "the level is not steady: check the cables, and switch any AGC off",
    "slipped": "the carrier is not steady: lock the front end to the 10 MHz",
    "jumped": "the delay leaps: check the transmitter's clock, and look for an interferer",
}


class Tuning(NamedTuple):
    verdict: Verdict
    if_hz: float | None = None
    """The one that fits, if that is known."""


def bpsk_tuning(if_hz: float, measurement: Measurement, carrier_hz: float | None) -> Tuning:
    """A receiver that measures knows best: the strongest carrier may be an interferer's."""
    if measurement.offset_hz is not None:
        found = f"the signal is {measurement.offset_hz:+.0f} Hz from {if_hz:.0f} Hz"
        if abs(measurement.offset_hz) <= _CAPTURE_HZ + 1:
            return Tuning(passed(found), if_hz)
        better_hz = round(if_hz + measurement.offset_hz, -1)
        return Tuning(warned(found, f"it may not be found again; {_set(better_hz)}"), better_hz)
    if carrier_hz is None:
        return Tuning(skipped("no carrier stands out, which takes about 55 dB-Hz"))
    if abs(carrier_hz - folded_hz(if_hz)) <= _CAPTURE_HZ + _CARRIER_ERROR_HZ:
        return Tuning(passed(f"a carrier at {_unfolded_hz(carrier_hz, if_hz):.0f} Hz"), if_hz)
    return _retuned(if_hz, _named_hz(carrier_hz, if_hz), "the strongest carrier is at")


def ais_tuning(if_hz: float, channels: int, decoded: int, carriers_hz: Sequence[float]) -> Tuning:
    if decoded:
        return Tuning(passed(f"bursts are decoded at {if_hz:.0f} Hz"), if_hz)
    if len(carriers_hz) < _FEWEST_BURSTS:
        return Tuning(skipped("too few bursts stood out of the noise"))
    offset_hz = _CHANNEL_OFFSET_HZ * (channels == Channels.BOTH)
    errors_hz = [abs(abs(each - folded_hz(if_hz)) - offset_hz) for each in carriers_hz]
    if min(errors_hz) <= _BURST_ERROR_HZ:
        return Tuning(passed(f"bursts lie where {if_hz:.0f} Hz expects them"), if_hz)
    middle_hz = (min(carriers_hz) + max(carriers_hz)) / 2
    low_hz = median(each for each in carriers_hz if each <= middle_hz)
    high_hz = median(each for each in carriers_hz if each >= middle_hz)
    if abs(high_hz - low_hz - 2 * offset_hz) <= 2 * _BURST_ERROR_HZ:
        return _retuned(if_hz, _named_hz((low_hz + high_hz) / 2, if_hz), "the bursts lie about")
    heard_hz = _named_hz(low_hz, if_hz)
    advice = f"check the front end, or {_set(heard_hz)}"
    if offset_hz:
        advice = f"{_set(heard_hz + offset_hz)} for channel A, or {heard_hz - offset_hz:.0f} for B"
    found = f"bursts are at {heard_hz:.0f} Hz, and the IF is {if_hz:.0f} Hz"
    return Tuning(failed(found, advice))


def vdes_tuning(if_hz: float, taken: int, seconds: int, band_hz: float | None) -> Tuning:
    if _beyond_chance(taken, seconds):
        return Tuning(passed(f"bursts are found at {if_hz:.0f} Hz"), if_hz)
    if band_hz is None:
        return Tuning(skipped("too few bursts stood out of the noise"))
    found = f"no header is found at {if_hz:.0f} Hz"
    advice = "the centre must be within 500 Hz; if the front end inverts, give 10 MHz less the IF"
    if abs(band_hz - folded_hz(if_hz)) > _NEAR_USUAL_HZ:
        found += f", and the bursts lie near {round(_named_hz(band_hz, if_hz), -4):.0f} Hz"
        advice = "give `rmode set --if-hz` the front end's IF, to within 500 Hz"
    return Tuning(failed(found, advice))


def vdes_signal(taken: int, dropped: int, seconds: int) -> Verdict:
    found = f"{taken} snapshots in {seconds} s"
    if dropped:
        return warned(f"{found}, and {dropped} dropped", "the link carries 8 a second at 1 Mbaud")
    if _beyond_chance(taken, seconds):
        return passed(found)
    return waiting(found, "check the antenna and the IF, and that a station is on the air")


def _beyond_chance(snapshots: int, seconds: int) -> bool:
    """Noise starts one in about 10 s, and a station sends a burst a second."""
    return snapshots >= max(_FEWEST_BURSTS, 0.6 * seconds)


def bpsk_signal(measurement: Measurement) -> Verdict:
    if measurement.valid:
        return passed(
            f"{measurement.cn0_dbhz:.1f} dB-Hz, and a delay of {measurement.delay_ns:.1f} ns"
            f" ± {measurement.sigma_ns:.1f} ns"
        )
    doubts = measurement.doubts.split()
    found = f"{measurement.state}, not valid: {measurement.doubts}"
    if _CLOCK_DOUBTS.issuperset(doubts):
        return waiting(found, "the signal is tracked, and counts once the PPS is aligned")
    if measurement.state == "S1" and measurement.second >= _LOCKING_S:
        advice = "check the IF and the ADC, the front end, and that the transmitter is on the air"
        return failed("the receiver is searching, and has found no signal", advice)
    if "unsettled" in doubts and "overloaded" not in doubts:
        return waiting(found, f"it settles within {_LOCKING_S} s of a signal and an aligned PPS")
    return failed(found, next(text for doubt, text in _DOUBT_ADVICE.items() if doubt in doubts))


def ais_signal(decoded: int, dropped: int, seconds: int, heard: int) -> Verdict:
    """`heard` counts the blocks of ADC words that held a burst."""
    found = f"{decoded} bursts decoded in {seconds} s"
    if dropped:
        advice = "the link is full: `rmode set --snapshots off`, or build with a higher --baud"
        return warned(f"{found}, and {dropped} dropped", advice)
    if decoded:
        return passed(found)
    if heard >= _FEWEST_BURSTS:
        return failed(f"{found}, though the ADC hears some", "check the IF and the ADC")
    return waiting(found, "check the antenna; in quiet waters, listen longer with --seconds 60")


def self_test(frame: SelfTestFrame, measurement: Measurement) -> Verdict:
    advice = "build and load it again, with the --board that names this chip"
    if measurement.delay_ns is None or measurement.sigma_ns is None:
        found = f"{measurement.state}, not valid: {measurement.doubts}"
        if if_hz_of(frame.settings.if_word) != DEFAULT_IF_HZ:
            return failed(found, _set(DEFAULT_IF_HZ))
        if measurement.second < _LOCKING_S or measurement.state != "S1":
            return waiting(found, f"it settles within {_LOCKING_S} s of a reset or a new setting")
        return failed(found, advice)
    made_ns, m_per_ns = delay_ns_of(frame.signal.delay), SPEED_OF_LIGHT_M_S * 1e-9
    error_m, sigma_m = (measurement.delay_ns - made_ns) * m_per_ns, measurement.sigma_ns * m_per_ns
    found = f"a delay of {made_ns:.2f} ns is measured {error_m:+.3f} m out, with σ {sigma_m:.3f} m"
    if abs(error_m) <= max(_SELF_TEST_M, _SELF_TEST_SIGMAS * sigma_m):
        return passed(found)
    return failed(found, advice)


def transmitter_rf(frame: TransmitterFrame) -> Verdict:
    if frame.rf_on:
        return passed("on the air")
    if frame.enabled:
        return waiting("switched on, but silent", "RF needs an aligned PPS and a locked PLL")
    return skipped("switched off", "on a cable, or with a licence: `rmode set --transmitter on`")


def _retuned(if_hz: float, found_hz: float, what: str) -> Tuning:
    found = f"{what} {found_hz:.0f} Hz, and the IF is {if_hz:.0f} Hz"
    with suppress(ValueError):
        if_word_of(found_hz)
        return Tuning(failed(found, _set(found_hz)), found_hz)
    advice = f"move the front end's IF {IF_GUARD_HZ} Hz clear of every multiple of 5 MHz"
    return Tuning(failed(found, advice))


def _set(if_hz: float) -> str:
    return f"`rmode set --if-hz {if_hz:.0f}`"


def _unfolded_hz(seen_hz: float, near_hz: float) -> float:
    """Of the frequencies that the ADC sees as `seen_hz`, the one in the zone of `near_hz`."""
    multiple_hz = round(near_hz / CLOCK_HZ) * CLOCK_HZ
    return round(multiple_hz + (seen_hz if near_hz >= multiple_hz else -seen_hz), -1)


def _named_hz(seen_hz: float, if_hz: float) -> float:
    """The likeliest of them: in the zone of the board's IF or of a usual one, if that is near."""
    near = (hz for hz in (if_hz, *_USUAL_IFS_HZ) if abs(folded_hz(hz) - seen_hz) < _NEAR_USUAL_HZ)
    return _unfolded_hz(seen_hz, next(near, if_hz))
