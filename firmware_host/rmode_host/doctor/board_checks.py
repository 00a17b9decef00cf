"""The steps that every design has: its link, its reference, GNSS and its clock."""

from collections.abc import Iterator

from rmode_gateware.clock_plan import TIME_UNIT_NS, ClockState, Oscillator
from rmode_gateware.frames import VERSION, SelfTestFrame, Status
from rmode_gateware.supervisor_frames import ReferenceFault, SupervisorFrame
from rmode_host.doctor.checks import Check, Verdict, failed, passed, skipped, waiting, warned
from rmode_host.doctor.evidence import Evidence
from rmode_host.link import UtcSource, clock_state
from rmode_host.link.board_port import USUAL_BAUDS_TEXT
from rmode_host.link.kinds import STATION_KINDS
from rmode_host.link.supervisor import reference_trouble
from rmode_host.nmea.framing import frames_in
from rmode_host.nmea.gnss import GnssTime, NmeaParser
from rmode_host.utc import format_utc

_RECENT_FRAMES = 3
"""Those that are judged. Earlier ones may be from a board that had only just started."""
_WARM_UP_S = 1200
_UBX_SYNC = b"\xb5\x62"
_OSCILLATOR_ADVICE = {
    Oscillator.PRS10: "its serial lines and their transceiver, and that it answers ID?",
    Oscillator.FE5680A: "its lock pin, its serial lines and their transceiver",
}


def link_checks(evidence: Evidence) -> Iterator[Check]:
    """Up to the PLL, or as far as the board gets."""
    if evidence.held_by:
        yield from _held_checks(evidence.held_by, evidence.baud)
        return
    yield Check("link", *_link(evidence))
    yield Check("reference", *_reference(evidence))
    if evidence.readings:
        yield Check("pll", *_pll(_recent(evidence)))


def clock_checks(evidence: Evidence) -> Iterator[Check]:
    """Of a board that has sent frames."""
    recent = _recent(evidence)
    yield Check("gnss_pps", *_gnss_pps(recent))
    yield Check("gnss_serial", *_gnss_serial(evidence))
    yield Check("oscillator", *_oscillator(recent[-1]))
    yield Check("clock", *_clock(recent[-1]))


def _recent(evidence: Evidence) -> list[Status]:
    return [reading.frame.status for reading in evidence.readings[-_RECENT_FRAMES:]]


def _held_checks(frame: SupervisorFrame, baud: int) -> Iterator[Check]:
    yield Check("link", *passed(f"design 0x{frame.design_hash:08x}, at {baud} baud"))
    found, _, advice = reference_trouble(frame).partition("; ")
    trouble = failed(found, advice or "use the release of rmode that built the board")
    if frame.fault == ReferenceFault.PLL_UNLOCKED:
        yield Check("reference", *passed(f"{frame.reference_hz / 1e6:.3f} MHz"))
        yield Check("pll", *trouble)
    else:
        yield Check("reference", *trouble)


def _link(evidence: Evidence) -> Verdict:
    if not evidence.readings:
        return _no_frames(evidence)
    frame = evidence.readings[-1].frame
    found = (
        f"{STATION_KINDS[type(frame)]}, design 0x{frame.status.design_hash:08x},"
        f" at {evidence.baud} baud"
    )
    missed = sum(reading.missed or 0 for reading in evidence.readings)
    if any("reconnect" in reading.events for reading in evidence.readings):
        return failed(f"{found}; the port was lost", "check the USB cable and the board's power")
    if missed or evidence.damaged_bytes:
        return (failed if missed else warned)(
            f"{found}; "
            + (f"{missed} s missed" if missed else f"{evidence.damaged_bytes} bytes damaged"),
            "check the serial cable and its ground, and that no other program reads the port",
        )
    return passed(found)


def _no_frames(evidence: Evidence) -> Verdict:
    if evidence.unknown_versions:
        found = f"frames of version {max(evidence.unknown_versions)}, not {VERSION}"
        return failed(found, "use the release of rmode that built the board")
    if evidence.unframed_bytes:
        return failed(
            f"{evidence.unframed_bytes} bytes, but no frame",
            f"give the --baud that the board was built with, or none to try {USUAL_BAUDS_TEXT};"
            " check that this port is the board's",
        )
    return failed(
        "nothing came", "check the port, the board's power, and that `rmode build --program` ran"
    )


def _reference(evidence: Evidence) -> Verdict:
    advice = "check that the 10 MHz is a steady 3.3 V square wave at the pin"
    if not evidence.readings:
        return skipped("no frame came", f"if LED 0 does not blink, {advice}")
    own = isinstance(evidence.readings[-1].frame, SelfTestFrame)
    advice = "check the board's power and its USB cable" if own else f"{advice}, and the power"
    if evidence.fell_silent:
        return failed(f"the frames stopped after {len(evidence.readings)} s", advice)
    if any("reset" in reading.events for reading in evidence.readings):
        return failed("the board restarted", advice)
    return passed("made from the board's own oscillator" if own else "the board runs on it")


def _pll(recent: list[Status]) -> Verdict:
    if unlocked := sum(not status.health.pll_locked for status in recent):
        return failed(
            f"out of lock in {unlocked} of the last {len(recent)} s",
            "check that the reference is 10 MHz, with clean edges and no ringing at the pin",
        )
    return passed("locked")


def _gnss_pps(recent: list[Status]) -> Verdict:
    last = recent[-1]
    missing = sum(not status.health.gnss_pps for status in recent)
    if missing == len(recent):
        return failed(
            "no pulse", "check the 3.3 V PPS at the pin; many receivers give none without a fix"
        )
    if any(status.clock.flags.doubled for status in recent):
        return failed(
            "several pulses in a second",
            "set the receiver to one pulse a second, and end its cable so that it does not ring",
        )
    if missing and not any(status.health.stepped for status in recent):
        found = f"no pulse in {missing} of the last {len(recent)} s"
        return failed(found, "check the PPS cable, and the antenna's view of the sky")
    if last.clock.flags.no_fix:
        return waiting(
            "pulses come, but the GNSS receiver denies a fix or has fallen silent",
            "wait for a fix; check the antenna, and the receiver's serial line",
        )
    return passed("a pulse each second")


def _gnss_serial(evidence: Evidence) -> Verdict:
    text, label = evidence.gnss.decode("latin-1"), evidence.readings[-1].label
    kinds = {frame.sentence.kind for frame in frames_in(text) if frame.intact}
    if not text:
        return warned(
            "no bytes, so UTC comes from this computer's clock",
            "connect the GNSS receiver's serial output to the pin gnss_rx",
        )
    if not kinds and _UBX_SYNC not in evidence.gnss:
        return failed(
            f"{len(text)} bytes, but no sentence",
            "build with the receiver's rate as --gnss-baud; an RS-232 port needs a transceiver",
        )
    if not kinds & {"RMC", "ZDA"}:
        found = f"{', '.join(sorted(kinds)) or 'UBX'}, but no RMC"
        return failed(found, "switch RMC on, once a second")
    times = [each for each in NmeaParser().feed(text) if isinstance(each, GnssTime)]
    if not times:
        return waiting("sentences, but no fix", "wait for one; check the antenna's view of the sky")
    if label and label.source == UtcSource.GNSS:
        return passed(f"the time is {label.text}")
    return waiting(
        f"it says {format_utc(times[-1].utc)}, which is not yet confirmed",
        "that takes three seconds of sentences once the PPS is aligned",
    )


def _oscillator(status: Status) -> Verdict:
    if status.oscillator == Oscillator.EXTERNAL:
        return passed("external, and not steered")
    if status.oscillator not in list(Oscillator):
        return skipped(f"kind {status.oscillator} is not known to this release")
    oscillator = Oscillator(status.oscillator)
    name, wiring = oscillator.name.lower(), _OSCILLATOR_ADVICE[oscillator]
    if clock_state(status) == ClockState.WARM_UP:
        found = f"the {name} is not ready, {status.second} s after reset"
        advice = f"check {wiring}, and that --oscillator names it"
        if status.second < _WARM_UP_S:
            return waiting(found, f"let it warm up; if it is warm, {advice}")
        return failed(found, advice)
    if status.clock.flags.at_limit:
        step = ", or --fe5680a-step is wrong" * (oscillator == Oscillator.FE5680A)
        return failed("the steering word is at its limit", f"the {name} needs calibrating{step}")
    return passed(f"the {name} is locked, and steered by {status.clock.steering_word} counts")


def _clock(status: Status) -> Verdict:
    state, clock = clock_state(status), status.clock
    if state is None:
        return skipped(f"state {clock.state} is not known to this release")
    found = state.label
    if clock.flags.measured:
        found += f", {clock.phase_error * TIME_UNIT_NS:.1f} ns late on the GNSS pulse"
    match state:
        case ClockState.LOCKED:
            return passed(found)
        case ClockState.HOLDOVER:
            return warned(
                f"{found}, for {clock.holdover_s} s", "restore the GNSS pulse and its fix"
            )
        case ClockState.WARM_UP:
            return waiting(found, "nothing is steered until the oscillator is ready")
        case ClockState.COARSE:
            advice = "two GNSS pulses align it; if it stays so, the 10 MHz is over 0.08 ppm out"
            return waiting(found, advice)
    step = "; if the error swings ever wider, measure --fe5680a-step"
    return waiting(
        found, "it locks in 17 minutes" + step * (status.oscillator == Oscillator.FE5680A)
    )
