"""From a second's channel frame to the delay of its first path, and whether to trust that."""

import math
from dataclasses import replace

import numpy as np

from rmode_gateware.frames import ReceiverFrame
from rmode_gateware.plan import if_hz_of
from rmode_host.echoes.response import Response
from rmode_host.echoes.templates import Templates
from rmode_host.link import ChannelFrame, EchoCheck, Measurement, Reading, SignalPath
from rmode_host.multipath import Copy, Fit

__all__ = ["PathFinder"]

_LEAST_NOISE = 10 ** (-95 / 10)
"""That of 95 dB-Hz. Below it lie the mixer's image and rounding, which no copy explains."""
_NOISE_DOUBT = 4
"""How many times more noise than its C/N0 implies a second may hold. That is known to 30 %."""
_CLOSEST_CYCLES = 0.2
"""Of the bandwidth: 1 µs in 200 kHz. Sigma covers echoes that are at least so late."""
_WEAKEST_FIRST = 0.1
"""Of the strongest path. A fainter one before it may be a flaw in the response."""
_FIRM_SIGMAS = 8
"""Of the first path's level. A weak path just after a strong one can pass for one just before."""
_CROWDED_CYCLES, _CROWDED_HINT = 2, 2
"""An echo so near the first path may be several, which show no more than that hint would."""
_RINGING_CYCLES, _RINGING_PATHS = 5, 5
"""So many paths within so long are what the ringing of another filter looks like."""


class PathFinder:
    """Follows one receiver. Each second's fit starts from the last, but rests on its own taps."""

    def __init__(self, response: Response) -> None:
        self.response = response
        self._templates = Templates(response)
        self._cycle_ns = 1e9 / self._templates.bandwidth_hz
        self._last: list[Copy] = []

    def forget(self) -> None:
        """Let the next fit start afresh."""
        self._last = []

    def check(self, reading: Reading) -> Reading:
        """With the first path's measurement in place of the tracked one."""
        frame, tracked = reading.frame, reading.measurement
        if not (isinstance(frame, ReceiverFrame) and tracked):
            return reading
        if reading.channel and not self.response.is_for(if_hz_of(frame.settings.if_word)):
            return replace(reading, measurement=_refused(tracked, EchoCheck.OTHER_IF))
        return replace(reading, measurement=self.measure(tracked, reading.channel))

    def measure(self, tracked: Measurement, channel: ChannelFrame | None) -> Measurement:
        if not tracked.valid or tracked.cn0_dbhz is None:
            return replace(tracked, echo_check=None)
        if channel is None:
            return _refused(tracked, EchoCheck.NO_CHANNEL)
        fit = self._explain(channel, tracked.cn0_dbhz)
        if fit is None:
            return _refused(tracked, EchoCheck.UNEXPLAINED)
        count = sum(copy.family is self._templates.paths for copy in fit.copies)
        levels = np.abs(fit.amplitudes[:count]).tolist()
        paths = tuple(
            SignalPath(channel.centre_ns + float(copy.place), 20 * math.log10(level / max(levels)))
            for copy, level in zip(fit.copies, levels, strict=False)
        )
        sigma_ns = self._sigma_ns(fit, levels)
        if sigma_ns is None:
            self.forget()
            return _refused(replace(tracked, paths=paths), EchoCheck.UNRESOLVED)
        found = EchoCheck.ECHO if count > 1 else EchoCheck.CLEAR
        return replace(
            tracked,
            delay_ns=paths[0].delay_ns,
            sigma_ns=sigma_ns,
            echo_check=EchoCheck.TONE if len(fit.copies) > count else found,
            paths=paths,
        )

    def _explain(self, channel: ChannelFrame, cn0_dbhz: float) -> Fit | None:
        """One that leaves only noise, and whose first copy is a path."""
        paths, search = self._templates.paths, self._templates.search
        signal = self._templates.whitener @ channel.taps
        noise = _LEAST_NOISE + 10 ** (-cn0_dbhz / 10) + 10 ** (-self.response.cn0_dbhz / 10)
        last, self._last = self._last, []
        for start in filter(None, [last, [Copy(paths, 0)]]):
            fit = search.explain(signal, start, _LEAST_NOISE, _NOISE_DOUBT * noise)
            if fit and fit.copies[0].family is paths:
                self._last = fit.copies
                return fit
        return None

    def _sigma_ns(self, fit: Fit, levels: list[float]) -> float | None:
        """None if the first path cannot be told from the next."""
        noise = max(self._templates.search.noise(fit), _LEAST_NOISE)
        first_ns, covariance = fit.copies[0].place, noise * fit.covariance
        sigma_ns = math.sqrt(covariance[0, 0])
        # The closest echo pulls by five sigmas for each sigma that shows of it. So any hint of
        # one widens sigma, though it be too faint to fit.
        closest_ns = _CLOSEST_CYCLES * self._cycle_ns
        hint = fit.gains(self._templates.paths.at([first_ns + closest_ns]))[0] / noise
        spans = [(copy.place - first_ns) / self._cycle_ns for copy in fit.copies[: len(levels)]]
        ringing = sum(span < _RINGING_CYCLES for span in spans) >= _RINGING_PATHS
        if ringing or hint > self._templates.search.to_add:
            return None
        if len(levels) > 1:
            gap_ns = fit.copies[1].place - first_ns
            firm = fit.significances[0] > _FIRM_SIGMAS**2 * noise
            if not firm or gap_ns < closest_ns or levels[0] < _WEAKEST_FIRST * max(levels):
                return None
            # An echo's pull goes as 1 / gap, so a gap that is in doubt has a long tail.
            gap_variance = covariance[0, 0] + covariance[1, 1] - 2 * covariance[0, 1]
            sigma_ns *= 1 + 2 * math.sqrt(abs(gap_variance)) / gap_ns
            hint += _CROWDED_HINT * (spans[1] < _CROWDED_CYCLES)
        return sigma_ns * math.hypot(1, hint)


def _refused(tracked: Measurement, why: EchoCheck) -> Measurement:
    doubts = tracked.doubts or "echo"
    return replace(
        tracked, valid=False, delay_ns=None, sigma_ns=None, doubts=doubts, echo_check=why
    )
