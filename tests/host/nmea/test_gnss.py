"""Times and places from a GNSS receiver's sentences, against pynmeagps."""

from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pynmeagps import NMEAMessage, NMEAReader

from rmode_host.nmea.gnss import NmeaParser


@settings(max_examples=40)
@given(
    st.datetimes(datetime(1980, 1, 1), datetime(2068, 12, 31)).map(
        lambda t: t.replace(microsecond=0)
    ),
    st.floats(-89.9, 89.9),
    st.floats(-179.9, 179.9),
)
def test_what_another_library_writes_is_read_as_it_reads_it(when, lat, lon):
    given = {"time": when.time(), "lat": lat, "lon": lon}
    lines = [
        NMEAMessage("GN", kind, 0, **given, **own).serialize()
        for kind, own in {
            "RMC": {"status": "A", "date": when.date(), "posMode": "A"},
            "GGA": {"quality": 4, "alt": 10.5, "altUnit": "M", "sep": -8.25},
            "ZDA": {"day": when.day, "month": when.month, "year": when.year},
        }.items()
    ]
    rmc, gga, zda = NmeaParser().feed(b"".join(lines).decode())
    theirs = NMEAReader.parse(lines[0])
    assert rmc.utc == zda.utc == when.replace(tzinfo=UTC).timestamp()
    assert rmc.place == (gga.lat, gga.lon) == pytest.approx((theirs.lat, theirs.lon), abs=1e-9)
    assert (gga.millisecond_of_day, gga.quality, gga.height_m) == (rmc.utc % 86_400 * 1000, 4, 2.25)
