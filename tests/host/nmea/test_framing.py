"""The frame, against pynmeagps and a maker's example."""

from hypothesis import given
from hypothesis import strategies as st
from pynmeagps import calc_checksum

from rmode_host.nmea.framing import Framer, nmea_line

FIELDS = st.lists(st.text("0123456789.-ANSW @<", max_size=9), min_size=1, max_size=9)


def test_a_sentence_is_written_as_in_a_base_station_s_manual():
    body = "ABVSI,North Point,2,102437.043072,1389,-79,36"
    assert nmea_line(body) == f"${body}*54\r\n"


@given(st.lists(st.tuples(st.binary(max_size=30), FIELDS), max_size=5), st.integers(1, 50))
def test_sentences_come_whole_through_noise_in_pieces_of_any_size(sent, size):
    bodies = [",".join(["GPTXT", *fields]) for _, fields in sent]
    text = "".join(
        f"{noise.decode('latin-1')}${body}*{calc_checksum(body)}"
        for (noise, _), body in zip(sent, bodies, strict=True)
    )
    framer = Framer({"TXT"})
    found = [each for at in range(0, len(text), size) for each in framer.feed(text[at : at + size])]
    assert [each.fields for each in found] == [fields for _, fields in sent]


@given(st.integers(1, 9))
def test_each_faulty_sentence_is_counted_once(size):
    text, framer = "$GPTXT,a*00\r\n$GPTXT,b\r\n$GPGSV,c*00\r\n", Framer({"TXT"})
    assert not any(framer.feed(text[at : at + size]) for at in range(0, len(text), size))
    assert (framer.damaged, framer.unchecked) == (1, 1)
