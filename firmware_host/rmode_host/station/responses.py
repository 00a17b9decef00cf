"""A site's responses, and stored frames read again with them."""

from collections import defaultdict
from collections.abc import Callable

from rmode_gateware.frames import ReceiverFrame
from rmode_host.asf import Site
from rmode_host.asf.site import AnySite, Receiver
from rmode_host.echoes import PathFinder, Response, read_response
from rmode_host.link import Measurement, MeasurementDecoder, Reading
from rmode_host.link.channel import ChannelFrame
from rmode_host.link.deframe import Envelope, EnvelopeSplitter
from rmode_host.station.paths import fixed_remotes
from rmode_host.station.records import REFERENCE, StoredFrame


def site_receivers(site: AnySite) -> dict[str, Receiver]:
    """Those that a station listens to, by their keys."""
    if not isinstance(site, Site):
        return {}
    return {REFERENCE: site.reference} | {remote.name: remote for remote in fixed_remotes(site)}


def check_responses(site: AnySite, warn: Callable[[str], None]) -> None:
    """Raises InputError if one cannot be used, and warns once of the receivers that have none."""
    receivers = site_receivers(site).values()
    if names := [each.name or "the reference" for each in receivers if not _response_of(each)]:
        warn(f"no response for {', '.join(names)}, so an echo would pass for ASF")


def path_finder(receiver: Receiver) -> PathFinder | None:
    """Raises InputError if the receiver's response cannot be read, or is for another IF."""
    response = _response_of(receiver)
    return PathFinder(response) if response else None


def _response_of(receiver: Receiver) -> Response | None:
    if receiver.response is None:
        return None
    response = read_response(receiver.response)
    if receiver.if_hz is not None:
        response.check_if(receiver.if_hz, receiver.response)
    return response


class StoredDecoder:
    """Takes stored frames in order. With a site, it finds first paths by the present responses.

    A frame that was stored while its receiver had no response keeps its tracked delay.
    """

    def __init__(self, site: AnySite | None = None) -> None:
        self._decoders: dict[str, MeasurementDecoder] = defaultdict(MeasurementDecoder)
        receivers = site_receivers(site) if site else {}
        self._finders = {key: path_finder(receiver) for key, receiver in receivers.items()}

    def decode(self, stored: StoredFrame) -> tuple[ReceiverFrame, Measurement] | None:
        """None if it is not a receiver's."""
        first, *rest = EnvelopeSplitter().feed(stored.frame) or [b""]
        if not (isinstance(first, Envelope) and isinstance(frame := first.record(), ReceiverFrame)):
            return None
        tracked = self._decoders[stored.receiver].decode(frame)
        finder, channel = self._finders.get(stored.receiver), rest and ChannelFrame.read(rest[0])
        if not (finder and channel):
            return frame, tracked
        checked = finder.check(Reading(frame, None, tracked, channel=channel))
        return frame, checked.measurement or tracked
