"""NMEA 0183, below everything that speaks it.

`framing` alone knows the wire format and its checksum, `logs` the stamps and tag blocks that
loggers put around sentences, and `gnss` the time and position in a GNSS receiver's.
"""
