"""The serial link to a board: its frames, their times, and its settings.

`open_stream` does all that `rmode stream` does, short of printing.

`Deframer` finds records in bytes, and `MeasurementDecoder` puts a receiver's in physical units.
`LiveReader` does both for the arrivals from a `Port`, and `read_byte_log` for saved bytes; each
gives `Reading`s, labelled with UTC. `clock_sigma_ns` says how far a station's clock can be trusted.
`apply_settings` commands a board, and `BoardPort` finds its rate. `LiveReader.feed_whole` and
`read_whole_log` also give an AIS board's bursts, for `rmode_host.ais.board`.
"""

from rmode_host.link.board_port import BoardPort
from rmode_host.link.clock import clock_sigma_ns, clock_state
from rmode_host.link.deframe import BurstFrame, Deframer, Prefixed
from rmode_host.link.kinds import AisRecord
from rmode_host.link.labels import CountLabeller, Label, UtcSource
from rmode_host.link.measurement import EchoCheck, Measurement, MeasurementDecoder, SignalPath
from rmode_host.link.port import Arrival, Port
from rmode_host.link.readings import LiveReader, Reading, read_byte_log, read_whole_log
from rmode_host.link.settings import apply_settings
from rmode_host.link.stream import BoardStream, StreamOptions, open_stream

__all__ = [
    "AisRecord",
    "Arrival",
    "BoardPort",
    "BoardStream",
    "BurstFrame",
    "CountLabeller",
    "Deframer",
    "EchoCheck",
    "Label",
    "LiveReader",
    "Measurement",
    "MeasurementDecoder",
    "Port",
    "Prefixed",
    "Reading",
    "SignalPath",
    "StreamOptions",
    "UtcSource",
    "apply_settings",
    "clock_sigma_ns",
    "clock_state",
    "open_stream",
    "read_byte_log",
    "read_whole_log",
]
