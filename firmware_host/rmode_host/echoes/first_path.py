"""From a second's channel frame to the delay of its first path, and whether to trust that."""

import math
from dataclasses import replace

import numpy as np

from rmode_gateware.frames import ReceiverFrame
from rmode_gateware.plan import if_hz_of
from rmode_host.echoes.hidden import HiddenEcho
from rmode_host.echoes.response import Response
from rmode_host.echoes.templates import Templates
from rmode_host.link import EchoCheck, Measurement, Reading, SignalPath
from rmode_host.link.channel import ChannelFrame
from rmode_host.multipath import Copy, Fit, Search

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
_COVERED_SIGMAS = 5
_LONGEST_GAP_S = 10
_RETUNE_HZ = 10
"""A filter that has moved by less shows by under a sigma."""


class PathFinder:
    """Follows one receiver. A delay rests on its own second, and its sigma on earlier ones too."""

    def __init__(self, response: Response) -> None:
        self.response = response
        self._templates = Templates(response)
        self._cycle_ns = 1e9 / self._templates.bandwidth_hz
        self._closest_ns = _CLOSEST_CYCLES * self._cycle_ns
        self._response_noise = 10 ** (-response.cn0_dbhz / 10)
        self._hidden = HiddenEcho()
        self._searches, self._shift_hz = [self._templates.search()], 0.0
        self._last: tuple[Search, Fit] | None = None
        self._last_second, self._last_centre_ns = 0, 0.0

    def forget(self) -> None:
        """Let the next fit start afresh."""
        self._last = None
        self._hidden.forget()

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
        self._keep_up(channel, tracked.offset_hz)
        self._last = self._explain(channel, tracked.cn0_dbhz)
        if self._last is None:
            self.forget()
            return _refused(tracked, EchoCheck.UNEXPLAINED)
        search, fit = self._last
        count = sum(copy.family is search.families[0] for copy in fit.copies)
        levels = np.abs(fit.amplitudes[:count]).tolist()
        paths = tuple(
            SignalPath(channel.centre_ns + float(copy.place), 20 * math.log10(level / max(levels)))
            for copy, level in zip(fit.copies, levels, strict=False)
        )
        noise = max(search.noise(fit), _LEAST_NOISE)
        sigma_ns = self._sigma_ns(channel, fit, levels, noise)
        if sigma_ns is None:
            self.forget()
            return _refused(replace(tracked, paths=paths), EchoCheck.UNRESOLVED)
        found = EchoCheck.ECHO if count > 1 else EchoCheck.CLEAR
        return replace(
            tracked,
            delay_ns=paths[0].delay_ns,
            sigma_ns=sigma_ns,
            noise_ns=math.sqrt(noise * fit.covariance[0, 0]),
            echo_check=EchoCheck.TONE if len(fit.copies) > count else found,
            paths=paths,
        )

    def _keep_up(self, channel: ChannelFrame, offset_hz: float | None) -> None:
        """With a gap, another transmitter's turn, or a carrier that has moved."""
        follows = 0 < channel.second - self._last_second <= _LONGEST_GAP_S
        if not (follows and abs(channel.centre_ns - self._last_centre_ns) < self._closest_ns):
            self.forget()
        self._last_second, self._last_centre_ns = channel.second, channel.centre_ns
        shift_hz = 0 if offset_hz is None else offset_hz - self.response.offset_hz
        if abs(shift_hz - self._shift_hz) > _RETUNE_HZ:
            # The carrier has moved within the filter only if the error arose before it. No frame
            # says where it did, so both are tried.
            self._searches[1:] = [self._templates.search(shift_hz)]
            self._shift_hz, self._last = shift_hz, None

    def _explain(self, channel: ChannelFrame, cn0_dbhz: float) -> tuple[Search, Fit] | None:
        """A fit that leaves only noise, and whose first copy is a path."""
        signal = self._templates.whitener @ channel.taps
        noise = _LEAST_NOISE + 10 ** (-cn0_dbhz / 10) + self._response_noise
        found: list[tuple[Search, Fit]] = []

        def attempt(search: Search, start: Fit | list[Copy]) -> None:
            fit = search.explain(signal, start, _LEAST_NOISE, _NOISE_DOUBT * noise)
            if fit and fit.copies[0].family is search.families[0]:
                found.append((search, fit))

        def cost(each: tuple[Search, Fit]) -> float:
            search, fit = each
            return fit.misfit + search.to_keep * noise * len(fit.copies)

        if self._last:
            attempt(*self._last)
            if found and len(found[0][1].copies) <= len(self._last[1].copies):
                return found[0]
        for search in self._searches:
            attempt(search, [Copy(search.families[0], 0)])
        return min(found, key=cost, default=None)

    def _sigma_ns(
        self, channel: ChannelFrame, fit: Fit, levels: list[float], noise: float
    ) -> float | None:
        """None if the first path cannot be told from the next."""
        first_ns, covariance = fit.copies[0].place, noise * fit.covariance
        sigma_ns = math.sqrt(covariance[0, 0])
        hint = fit.hint(self._closest_ns)
        spans = [(copy.place - first_ns) / self._cycle_ns for copy in fit.copies[: len(levels)]]
        ringing = sum(span < _RINGING_CYCLES for span in spans) >= _RINGING_PATHS
        if ringing or hint.gain > Search.to_add * noise:
            return None
        if len(levels) > 1:
            gap_ns = fit.copies[1].place - first_ns
            firm = fit.significances[0] > _FIRM_SIGMAS**2 * noise
            if not firm or gap_ns < self._closest_ns or levels[0] < _WEAKEST_FIRST * max(levels):
                return None
            # An echo's pull goes as 1 / gap, so a gap that is in doubt has a long tail.
            gap_variance = covariance[0, 0] + covariance[1, 1] - 2 * covariance[0, 1]
            sigma_ns *= 1 + 2 * math.sqrt(abs(gap_variance)) / gap_ns
            if spans[1] < _CROWDED_CYCLES:
                self._hidden.forget()
                return sigma_ns * math.hypot(1, hint.gain / noise + _CROWDED_HINT)
        # The response's own noise is the same in every second, so no average lessens it.
        fixed = min(self._response_noise, 0.9 * noise)
        delay_ns, variance_ns2 = channel.centre_ns + first_ns, (noise - fixed) * hint.pull_variance
        self._hidden.add(channel.second, delay_ns, sigma_ns, hint.pull, variance_ns2)
        worst_ns = self._hidden.worst_error_ns(sigma_ns**2 + fixed * hint.pull_variance)
        # This second's hint also counts alone, in case the echo is new or fading.
        widening = hint.pull**2 / (noise * hint.pull_variance)
        return max(sigma_ns * math.hypot(1, widening), worst_ns / _COVERED_SIGMAS)


def _refused(tracked: Measurement, why: EchoCheck) -> Measurement:
    doubts = tracked.doubts or "echo"
    unknown = replace(tracked, delay_ns=None, sigma_ns=None, noise_ns=None)
    return replace(unknown, valid=False, doubts=doubts, echo_check=why)
