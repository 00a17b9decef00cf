"""VDES ranging bursts: who sent them, and their times of arrival."""

from rmode_host.vdes.sequences import Bits, read_sequence, station_sequences

__all__ = ["Bits", "read_sequence", "station_sequences"]
