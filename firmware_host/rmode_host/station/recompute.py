"""Corrections made again from stored frames, by the code that made them live."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import attrgetter

from rmode_host.asf import Delay, Site
from rmode_host.station.ends import EndSecond, end_second, schedules
from rmode_host.station.pairing import Pairing, delay_of
from rmode_host.station.records import LiveCorrection, StoredFrame
from rmode_host.station.responses import StoredDecoder, site_receivers

WARM_UP_S = 600
"""Frames from so long before a range let the smoother enter it settled."""


def recompute(site: Site, frames: Iterable[StoredFrame]) -> Iterator[LiveCorrection]:
    """For each second that has a frame, under the site's present settings and responses.

    `frames` are in order of time. A fitted model belongs to the calibration that it was fitted
    under, so through an outage the last value stands in.
    """
    pairing = Pairing(site, 0)
    turns = schedules(site)
    receivers, decoder = site_receivers(site), StoredDecoder(site)
    for utc, group in groupby(frames, attrgetter("utc")):
        heard: dict[str, tuple[Delay | None, EndSecond | None]] = {}
        for stored in group:
            wanted = stored.trusted and stored.receiver in receivers
            if wanted and (decoded := decoder.decode(stored)):
                frame, measurement = decoded
                delay = delay_of(utc, measurement, frame.status)
                end = end_second(utc, frame, measurement, turns.get(stored.receiver))
                # Of two frames for one second, nothing says which is right.
                heard[stored.receiver] = (None, None) if stored.receiver in heard else (delay, end)
        pairing.skip_to(utc)
        for receiver in receivers:
            yield from pairing.add(receiver, utc, *heard.get(receiver, (None, None)))
        yield from pairing.close(utc)
