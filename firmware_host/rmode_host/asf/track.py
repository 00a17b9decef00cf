"""Where a moving receiver was at the middle of each second."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmode_host.geodesy import Floats, earth_centred

_MAX_SPAN_MS = 1500
_SAME_PLACE_M = 0.1


class Track:
    """Trusted fixes in any order: UTC in whole milliseconds, WGS 84 place, and rms error.

    Two fixes of one instant that disagree are both left out.
    """

    def __init__(
        self,
        utc_ms: ArrayLike,
        lat: ArrayLike,
        lon: ArrayLike,
        height_m: ArrayLike,
        sigma_m: ArrayLike = 0.0,
    ) -> None:
        given = np.asarray(utc_ms, np.int64)
        points = earth_centred(*(np.broadcast_to(v, given.shape) for v in (lat, lon, height_m)))
        times, first, instant = np.unique(given, return_index=True, return_inverse=True)
        agrees = np.linalg.norm(points - points[first[instant]], axis=-1) <= _SAME_PLACE_M
        kept = np.ones(len(times), bool)
        kept[instant[~agrees]] = False
        self.utc_ms: NDArray[np.int64] = times[kept]
        self._points = points[first[kept]]
        self._sigma_m = np.broadcast_to(np.asarray(sigma_m, float), given.shape)[first[kept]]

    def shift(self, seconds: int) -> None:
        """Date every fix so much later."""
        self.utc_ms = self.utc_ms + 1000 * seconds

    def at_mid_second(self, utc: NDArray[np.int64]) -> tuple[Floats, Floats]:
        """Earth-centred positions at `utc` + 0.5 s, and their rms errors in metres.

        A position is NaN unless a fix falls on the instant, or two within 1.5 s enclose it.
        """
        wanted_ms = 1000 * utc + 500
        before = np.searchsorted(self.utc_ms, wanted_ms, side="right") - 1
        after = np.searchsorted(self.utc_ms, wanted_ms, side="left")
        known = (before >= 0) & (after < len(self.utc_ms))
        known[known] = self.utc_ms[after[known]] - self.utc_ms[before[known]] <= _MAX_SPAN_MS
        before, after = before[known], after[known]
        span_ms = np.maximum(self.utc_ms[after] - self.utc_ms[before], 1)
        weight = ((wanted_ms[known] - self.utc_ms[before]) / span_ms)[:, np.newaxis]
        points, sigma_m = np.full((len(utc), 3), np.nan), np.full(len(utc), np.nan)
        points[known] = (1 - weight) * self._points[before] + weight * self._points[after]
        sigma_m[known] = np.maximum(self._sigma_m[before], self._sigma_m[after])
        return points, sigma_m
