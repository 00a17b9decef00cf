"""The whole receiver."""

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.frames import ReceiverReport, ReceiverSettings
from rmode_gateware.plan import GUARD_PERIODS, PERIOD_CLOCKS, PERIODS_PER_SECOND
from rmode_gateware.receiver.design import UPDATE_CLOCK, lag_quanta
from rmode_sim.golden.dsp.cordic import polar
from rmode_sim.golden.dsp.mixer import MixerModel, samples_at_a_rail
from rmode_sim.golden.receiver.baseband import CorrelatorsModel, LowPassModel
from rmode_sim.golden.receiver.channel import ChannelMeterModel, Sweep
from rmode_sim.golden.receiver.loops import Period, TrackerModel
from rmode_sim.golden.receiver.meter import MeterModel
from rmode_sim.golden.receiver.peak import peak_of


class ReceiverModel:
    """`rmode_gateware.receiver.Receiver` from reset, with every PPS on schedule.

    Assign to `settings` or `source` between calls of `feed`. `sweep` is the channel meter's,
    of the last second that was reported.
    """

    def __init__(self, settings: ReceiverSettings, adc_latency: int = 0) -> None:
        self.settings = settings
        self.source = 0
        self._applied = ReceiverSettings(if_word=0, discriminator=0)
        self._retuned = False
        self._mixer = MixerModel()
        self._low_pass = LowPassModel(PERIOD_CLOCKS)
        self._correlators = CorrelatorsModel(lag_quanta(adc_latency))
        self._tracker = TrackerModel()
        self._meter = MeterModel()
        self._channel = ChannelMeterModel(lag_quanta(adc_latency))
        self.sweep: Sweep | None = None
        self._periods: list[Period] = []
        self._clock = self._clipped = self._mid_second_phase = 0

    def feed(self, samples: NDArray[np.int16]) -> list[ReceiverReport]:
        """Takes any number of samples; a report comes back with the last of each second."""
        reports = []
        while len(samples):
            stop = UPDATE_CLOCK if self._clock < UPDATE_CLOCK else PERIOD_CLOCKS
            block, samples = samples[: stop - self._clock], samples[stop - self._clock :]
            self._take(block)
            if self._clock == UPDATE_CLOCK:
                self._retune()
            elif self._clock == PERIOD_CLOCKS:
                self._end_period()
                if len(self._periods) == PERIODS_PER_SECOND:
                    reports.append(self._end_second())
        return reports

    def _take(self, block: NDArray[np.int16]) -> None:
        self._mixer.mix(block, self._low_pass.input[:, self._clock : self._clock + len(block)])
        self._clipped += samples_at_a_rail(block)
        self._clock += len(block)

    def _retune(self) -> None:
        self._retuned, self._applied = self.settings != self._applied, self.settings
        self._mixer.if_word = self._applied.if_word
        self._mixer.offset = self._tracker.offset

    def _end_period(self) -> None:
        discriminator = self._applied.discriminator
        replica = self._tracker.replica(discriminator)
        self._measure_channel(replica.delay)
        correlations = self._correlators.correlate(self._low_pass.running_sum(), replica)
        peak = peak_of([polar(i, q) for i, q in correlations.values], correlations.level)
        source = self.source if len(self._periods) == GUARD_PERIODS - 1 else None
        period = self._tracker.step(peak, discriminator, retuned=self._retuned, source=source)
        self._periods.append(period)
        if len(self._periods) == PERIODS_PER_SECOND // 2:
            self._mid_second_phase = self._mixer.offset_phase
        self._clock = 0

    def _measure_channel(self, delay: int) -> None:
        products = self._low_pass.input
        if not self._periods:
            self._channel.start(products, delay)
        elif len(self._periods) < PERIODS_PER_SECOND - 1:
            self._channel.add(products)
        else:
            self.sweep = self._channel.finish(products)

    def _end_second(self) -> ReceiverReport:
        report = self._meter.report(self._periods, self._mid_second_phase, self._clipped)
        self._periods, self._clipped = [], 0
        return report
