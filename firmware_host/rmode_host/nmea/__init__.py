"""NMEA 0183, below everything that speaks it.

`framing` alone knows the wire format and its checksum. `logs` and `stamps` read what loggers put
around sentences. `gnss`, `rollover` and `tracks` give the time and place in a GNSS receiver's.
"""
