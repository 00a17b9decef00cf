"""Goes down the first-power-up list for whatever design the board runs."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import pairwise

from rmode_gateware.frames import (
    AisFrame,
    BeaconFrame,
    ReceiverFrame,
    SelfTestFrame,
    TransmitterFrame,
    VdesFrame,
)
from rmode_gateware.plan import CLOCK_HZ, if_hz_of
from rmode_host.doctor.adc_checks import AdcStudy, adc_checks, clipping_verdict, wiring_options
from rmode_host.doctor.beacon_checks import beacon_switch
from rmode_host.doctor.board_checks import clock_checks, link_checks
from rmode_host.doctor.carriers import bpsk_carrier_hz, burst_carriers_hz, loud_band_hz
from rmode_host.doctor.checks import Check, Result, failed, passed, skipped, warned
from rmode_host.doctor.evidence import Evidence, gather
from rmode_host.doctor.signal_checks import (
    Tuning,
    ais_signal,
    ais_tuning,
    bpsk_signal,
    bpsk_tuning,
    self_test,
    transmitter_rf,
    vdes_signal,
    vdes_tuning,
)
from rmode_host.errors import InputError
from rmode_host.link import BoardPort, Reading
from rmode_host.link.labels import restarted
from rmode_host.link.saved import is_file

_NO_WORDS = skipped(
    "the board sent no block of ADC words",
    "build it with this release; if it is, check the wire to its serial input",
)


@dataclass(frozen=True)
class Diagnosis:
    checks: list[Check]
    """In the order in which to mend them."""
    study: AdcStudy | None = None
    """None unless the board sent its ADC's words."""
    if_hz: float | None = None
    """The one that a receiver is set to."""

    @property
    def failed(self) -> bool:
        return any(check.result == Result.FAIL for check in self.checks)


def diagnose(
    port: str,
    *,
    baud: int | None = None,
    seconds: int = 6,
    timeout_s: float = 20,
    warn: Callable[[str], None] = lambda message: None,
) -> Diagnosis:
    """Listen to the board for `seconds` of its frames, or until none has come for `timeout_s`."""
    if port == "-" or is_file(port):
        raise InputError(f"{port}: the doctor needs a board's port; `rmode stream` reads a log")
    with closing(BoardPort(port, baud, warn)) as link:
        return judge(gather(link, seconds, timeout_s))


def judge(evidence: Evidence) -> Diagnosis:
    checks = list(link_checks(evidence))
    if evidence.held_by or not evidence.readings:
        return Diagnosis(checks)
    frame, measurement = evidence.readings[-1].frame, evidence.readings[-1].measurement
    if isinstance(frame, SelfTestFrame) and measurement:
        return Diagnosis([*checks, Check("self_test", *self_test(frame, measurement))])
    checks += clock_checks(evidence)
    if isinstance(frame, BeaconFrame):
        return Diagnosis([*checks, Check("beacon", *beacon_switch(frame.report))])
    if isinstance(frame, TransmitterFrame):
        return Diagnosis([*checks, Check("transmitter", *transmitter_rf(frame))])
    if not isinstance(frame, ReceiverFrame | AisFrame | VdesFrame):
        return Diagnosis(checks)
    study = AdcStudy.of(evidence.adc) if evidence.adc else None
    if_hz = if_hz_of(frame.settings.if_word)
    if isinstance(frame, AisFrame | VdesFrame):
        checks += _burst_checks(frame, if_hz, evidence.readings, study)
    else:
        checks += _bpsk_checks(frame, if_hz, evidence.readings[-1], study)
    return Diagnosis(checks, study, if_hz)


def _bpsk_checks(
    frame: ReceiverFrame, if_hz: float, reading: Reading, study: AdcStudy | None
) -> Iterator[Check]:
    assert reading.measurement
    yield from _adc_checks(study, frame.report.clipped_samples / CLOCK_HZ, bursts=False)
    carrier_hz = bpsk_carrier_hz(study.samples) if study and study.is_decided else None
    tuning = bpsk_tuning(if_hz, reading.measurement, carrier_hz)
    yield Check("if", *tuning.verdict)
    yield Check("signal", *bpsk_signal(reading.measurement))
    yield from _build_options(study, if_hz, tuning)


def _burst_checks(
    frame: AisFrame | VdesFrame, if_hz: float, readings: Sequence[Reading], study: AdcStudy | None
) -> Iterator[Check]:
    frames = [reading.frame for reading in readings if isinstance(reading.frame, type(frame))]
    steps = [pair for pair in pairwise(frames) if not restarted(pair[0].status, pair[1].status)]
    seconds = sum(after.status.second - before.status.second for before, after in steps)

    def counted(name: str, bits: int) -> int:
        counts = ((getattr(a.counts, name), getattr(b.counts, name)) for a, b in steps)
        return sum((after - before) % (1 << bits) for before, after in counts)

    clipped = counted("clipped_samples", 32) / CLOCK_HZ / max(seconds, 1)
    yield from _adc_checks(study, clipped, bursts=True)
    blocks = study.samples if study and study.is_decided else None
    if isinstance(frame, VdesFrame):
        taken = counted("snapshots", 16)
        tuning = vdes_tuning(
            if_hz, taken, seconds, None if blocks is None else loud_band_hz(blocks)
        )
        signal = vdes_signal(taken, counted("dropped_snapshots", 16), seconds)
    else:
        decoded, dropped = counted("bursts", 16), counted("dropped_bursts", 16)
        carriers_hz = [] if blocks is None else burst_carriers_hz(blocks)
        tuning = ais_tuning(if_hz, frame.settings.channels, decoded, carriers_hz)
        signal = ais_signal(decoded, dropped, seconds, len(carriers_hz))
    yield Check("if", *tuning.verdict)
    yield Check("signal", *signal)
    yield from _build_options(study, if_hz, tuning)


def _adc_checks(study: AdcStudy | None, clipped: float, *, bursts: bool) -> Iterator[Check]:
    """With no words, there is still the share of samples that the board counted as `clipped`."""
    if study:
        yield from adc_checks(study, bursts=bursts)
    else:
        yield Check("adc_pins", *_NO_WORDS)
        yield Check("adc_clipping", *clipping_verdict(clipped))


def _build_options(study: AdcStudy | None, if_hz: float, tuning: Tuning) -> Iterator[Check]:
    if not (study and study.is_decided):
        return
    wiring = study.fit.pins.wiring
    options = " ".join(wiring_options(wiring))
    if tuning.if_hz:
        options += f" --if-hz {tuning.if_hz:.0f}"
    if wiring == study.adc.built and tuning.if_hz in (None, if_hz):
        yield Check("build_options", *passed(options))
    else:
        works = wiring == study.adc.built and tuning.verdict[0] == Result.WARN
        advice = f"give `rmode build` {options}"
        yield Check("build_options", *(warned if works else failed)("others fit better", advice))
