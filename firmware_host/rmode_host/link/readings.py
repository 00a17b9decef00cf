"""From a board's bytes to readings: frames with their UTC, and with what was missed before them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, BinaryIO

from rmode_gateware.frames import VERSION, GnssPrefix, ReceiverFrame, SelfTestFrame
from rmode_gateware.supervisor_frames import SupervisorFrame
from rmode_host.link.byte_log import TimeMark, mark_for, read_mark
from rmode_host.link.channel import ChannelFrame
from rmode_host.link.deframe import Envelope, EnvelopeSplitter, Prefixed
from rmode_host.link.gnss_labels import GnssLabeller
from rmode_host.link.hindsight import Hindsight, Labelled
from rmode_host.link.kinds import AisRecord, StationFrame, is_ais_record
from rmode_host.link.labels import (
    ClockLabeller,
    CountLabeller,
    Label,
    UtcSource,
    Verdict,
    restarted,
)
from rmode_host.link.measurement import Measurement, MeasurementDecoder
from rmode_host.link.port import Arrival
from rmode_host.link.sentences import ForwardedSentences, SeparateSentences
from rmode_host.link.supervisor import reference_trouble
from rmode_host.nmea.rollover import Rollover

_HINDSIGHT_FRAMES = 3600
_FROM_GNSS = (UtcSource.GNSS, UtcSource.GNSS_UNSURE)


@dataclass(frozen=True)
class Reading:
    """One second at one station."""

    frame: StationFrame
    label: Label | None
    measurement: Measurement | None
    """None except at a BPSK receiver, and in its self-test, whose delay is no path's."""
    events: tuple[str, ...] = ()
    """What broke the sequence before this frame: `reconnect`, `reset`, `gap`, `relabel`, `leap`."""
    missed: int | None = None
    """How many frames were lost just before this one, if the board's count tells."""
    mislabelled_s: int = 0
    """For how many seconds before this one the labels already given have turned out wrong."""
    raw: bytes = field(default=b"", compare=False, repr=False)
    """The frame as it came."""
    channel: ChannelFrame | None = field(default=None, repr=False)
    """This second's. It follows the frame, so only a reader that waits for `channels` gives it."""


class _Frames:
    """Picks out a station's frames, and keeps the GNSS receiver's sentences from between them."""

    def __init__(
        self,
        warn: Callable[[str], None],
        keep_date: bool,
        gnss_out: Callable[[bytes], object] | None,
    ) -> None:
        self._warn, self._gnss_out = warn, gnss_out
        self._versions = {VERSION}
        self.forwarded = ForwardedSentences(Rollover(warn, keep_date=keep_date))
        self.held_by: SupervisorFrame | None = None
        self._faults_told: set[int] = set()

    def record_in(self, piece: Envelope | bytes) -> object:
        if isinstance(piece, bytes):
            return None
        if (version := piece.header.version) not in self._versions:
            self._versions.add(version)
            self._warn(f"skipping frames of version {version}; this release reads {VERSION}")
        return piece.record()

    def take(self, record: object, *, for_time: bool) -> list[AisRecord]:
        """Keep a GNSS receiver's bytes, and give back an AIS board's record."""
        if isinstance(record, Prefixed) and isinstance(record.prefix, GnssPrefix):
            if self._gnss_out:
                self._gnss_out(record.data)
            if for_time:
                self.forwarded.feed(record.prefix, record.data)
        elif isinstance(record, SupervisorFrame):
            self.held_by = record
            if record.fault not in self._faults_told:
                self._faults_told.add(record.fault)
                self._warn(reference_trouble(record))
        elif isinstance(record, StationFrame):
            self.held_by, self._faults_told = None, set()
        return [record] if is_ais_record(record) else []


class _Sequence:
    """From labelled frames to readings: their last revision, and their continuity."""

    def __init__(self, hindsight_frames: int = 0, *, channels: bool = False) -> None:
        self._channels = channels
        self.awaiting: Labelled | None = None
        """The newest, while its channel frame is yet to come."""
        self._hindsight = Hindsight(hindsight_frames)
        self._decoder = MeasurementDecoder()
        self._previous: Labelled | None = None
        self._counted_since = 0
        """The second from which the labels have advanced with the count."""

    def feed(self, labelled: Labelled) -> list[Reading]:
        readings, frame = self._release(), labelled.frame
        self.awaiting = labelled
        settled = isinstance(frame, ReceiverFrame) and not frame.report.doubts.unsettled
        return readings if self._channels and settled else readings + self._release()

    def complete(self, channel: ChannelFrame) -> list[Reading]:
        if self.awaiting and self.awaiting.frame.status.second == channel.second:
            self.awaiting.channel = channel
        return self._release()

    def flush(self) -> list[Reading]:
        return self._release() + list(map(self._reading, self._hindsight.flush()))

    def _release(self) -> list[Reading]:
        labelled, self.awaiting = self.awaiting, None
        return list(map(self._reading, self._hindsight.feed(labelled))) if labelled else []

    def _reading(self, this: Labelled) -> Reading:
        frame, label, previous = this.frame, this.label, self._previous
        second, mislabelled_s = frame.status.second, this.mislabelled_s
        events = ["reconnect"] * this.reconnected
        missed = None
        if previous and restarted(previous.frame.status, frame.status):
            events.append("reset")
        elif previous:
            missed = second - previous.frame.status.second - 1
            events += ["gap"] * (missed > 0)
            if label and (before := previous.label):
                counted = label.later(-missed - 1)
                if (counted.utc, counted.inserted) != (before.utc, before.inserted):
                    events.append("relabel")
                    missed = None
                    if before.source == UtcSource.COMPUTER and label.source in _FROM_GNSS:
                        mislabelled_s = max(mislabelled_s, second - self._counted_since)
                elif (
                    before.utc + before.inserted < label.leap.midnight <= label.utc + label.inserted
                ):
                    events.append("leap")
        if missed is None:
            self._counted_since = second
        self._previous = this
        measurement = None
        if isinstance(frame, ReceiverFrame | SelfTestFrame):
            measurement = self._decoder.decode(frame)
        return Reading(
            frame, label, measurement, tuple(events), missed, mislabelled_s, this.raw, this.channel
        )


class LiveReader:
    """Turns arrivals from a port into readings, and writes a byte log to `record` if given.

    UTC comes from `gnss` if given, else from the sentences that the board forwards, and from the
    computer's clock until there are some. `gnss_out` is called with the forwarded bytes. A reading
    comes out at once, but for up to 12 s at the start of a doubt about GNSS time. With `channels`,
    a receiver's waits for its channel frame, or else for the next second's.
    """

    def __init__(
        self,
        warn: Callable[[str], None],
        record: BinaryIO | None = None,
        *,
        gnss: SeparateSentences | None = None,
        gnss_out: Callable[[bytes], object] | None = None,
        keep_date: bool = False,
        channels: bool = False,
    ) -> None:
        self._record, self._separate = record, gnss
        self._splitter, self._frames = EnvelopeSplitter(), _Frames(warn, keep_date, gnss_out)
        self._by_gnss, self._by_computer = GnssLabeller(warn), ClockLabeller()
        self._sequence = _Sequence(channels=channels)
        self._reconnected = False
        self.frames = 0
        """How many of the station's frames have come, with those held back."""
        self.channel: ChannelFrame | None = None
        """The newest."""

    @property
    def awaits_channel(self) -> bool:
        """The newest frame's reading is held back for its channel frame."""
        return self._sequence.awaiting is not None

    @property
    def held_by(self) -> SupervisorFrame | None:
        """The supervisor's newest word on why the station is in reset; None once that has run."""
        return self._frames.held_by

    def feed(self, arrival: Arrival) -> list[Reading]:
        return [item for item in self.feed_whole(arrival) if isinstance(item, Reading)]

    def feed_whole(self, arrival: Arrival) -> list[Reading | AisRecord]:
        """As `feed`, with an AIS board's records too, which are never held back."""
        self._reconnected |= arrival.reconnected
        arrival = arrival._replace(reconnected=self._reconnected)
        pieces = self._splitter.feed(arrival.data)
        records = [self._frames.record_in(piece) for piece in pieces]
        statuses = [record.status for record in records if isinstance(record, StationFrame)]
        self.frames += len(statuses)
        computer_labels = iter(self._by_computer.label(statuses, arrival))
        if self._separate:
            for status in statuses:
                self._separate.note_frame(status, arrival)
        sentences = self._separate or self._frames.forwarded
        items: list[Reading | AisRecord] = []
        logged = bytearray()
        for piece, record in zip(pieces, records, strict=True):
            items += self._frames.take(record, for_time=self._separate is None)
            if isinstance(record, StationFrame) and isinstance(piece, Envelope):
                by_computer = Verdict(next(computer_labels))
                by_gnss = self._by_gnss.label(record.status, sentences.take(record.status))
                verdict = by_gnss or by_computer
                labelled = Labelled(record, *verdict, self._reconnected, piece.raw)
                items += self._sequence.feed(labelled)
                logged += mark_for(piece, verdict, self._reconnected) if self._record else b""
                self._reconnected = False
            elif channel := ChannelFrame.read(piece):
                self.channel = channel
                items += self._sequence.complete(channel)
            logged += piece if isinstance(piece, bytes) else piece.raw
        self._write(logged)
        return items

    def reread_clock(self) -> None:
        """The computer's clock is known to have stepped, so let the next frame follow at once."""
        self._by_computer = ClockLabeller()

    def flush(self) -> list[Reading]:
        """Give up waiting for the readings that are held back."""
        return self._sequence.flush()

    def close(self) -> None:
        """Record the bytes of any frame still in progress."""
        self._write(self._splitter.flush())

    def _write(self, data: bytes | bytearray) -> None:
        if self._record and data:
            self._record.write(data)
            self._record.flush()


def read_whole_log(
    chunks: Iterable[bytes],
    start: CountLabeller | None = None,
    warn: Callable[[str], None] = lambda message: None,
    *,
    gnss_out: Callable[[bytes], object] | None = None,
    keep_date: bool = False,
    look_ahead: bool = True,
    channels: bool = False,
) -> Iterator[Reading | AisRecord]:
    """The readings in saved bytes, labelled by `start`, else by forwarded GNSS, else by time marks.

    A frame that none of them labels has no label: the time of reading says nothing about it. With
    `look_ahead`, GNSS time reaches an hour back, to frames that had no label or a wrong one.
    An AIS board's records come too, as soon as they are read. With `channels`, a receiver's
    readings have their channel frames.
    """
    splitter, frames = EnvelopeSplitter(), _Frames(warn, keep_date, gnss_out)
    by_gnss = GnssLabeller(warn)
    sequence = _Sequence(_HINDSIGHT_FRAMES if look_ahead and not start else 0, channels=channels)
    mark: TimeMark | None = None
    for chunk in chunks:
        for piece in splitter.feed(chunk):
            if isinstance(piece, bytes):
                continue
            record = frames.record_in(piece)
            yield from frames.take(record, for_time=start is None)
            if isinstance(record, StationFrame):
                status = record.status
                marked = mark.verdict_on(piece) if mark else None
                if start:
                    verdict = Verdict(label) if (label := start.label(status)) else None
                else:
                    verdict = by_gnss.label(status, frames.forwarded.take(status)) or marked
                reconnected = bool(mark and marked and mark.reconnected)
                label, wrong_s = verdict or (None, 0)
                yield from sequence.feed(Labelled(record, label, wrong_s, reconnected, piece.raw))
            elif channel := ChannelFrame.read(piece):
                yield from sequence.complete(channel)
            mark = read_mark(piece)
    yield from sequence.flush()


def read_byte_log(
    chunks: Iterable[bytes],
    start: CountLabeller | None = None,
    warn: Callable[[str], None] = lambda message: None,
    **options: Any,
) -> Iterator[Reading]:
    """The readings alone, of all that `read_whole_log` gives."""
    items = read_whole_log(chunks, start, warn, **options)
    return (item for item in items if isinstance(item, Reading))
