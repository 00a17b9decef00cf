import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rmode_gateware.loran_plan import PATTERNS
from rmode_host.cli.loran.rows import message_row
from rmode_host.loran import Message
from rmode_host.loran.eurofix import Framer, decode_frame, fields_of
from rmode_sim.loran import frame_symbols

# Type 6, subtype 2: 1212.21 s into the hour, and 27 leap seconds.
VECTOR = bytes.fromhex("3D2A121E0B04365C001B5E354E757E37461E773D26442F731C0058010879")
VECTOR_BITS = 6 | 2 << 4 | 121_221_000 << 6 | 27 << 45
quick = settings(max_examples=40, derandomize=True, deadline=None)
messages = st.integers(0, 2**56 - 1)


def test_both_codecs_agree_with_a_frame_from_the_air():
    assert frame_symbols(VECTOR_BITS) == list(VECTOR)
    assert decode_frame(VECTOR) == (VECTOR_BITS, 0)
    fields = fields_of(VECTOR_BITS)
    assert (fields.type, fields.in_hour_ns, fields.leap_s) == (6, 1_212_210_000_000, 27)


def test_every_symbol_has_its_own_balanced_pattern():
    assert len(set(PATTERNS)) == 128
    assert {sum(each) for each in PATTERNS} == {0}


@quick
@given(messages, st.dictionaries(st.integers(0, 29), st.integers(1, 127), max_size=14))
def test_ten_damaged_symbols_are_corrected_and_more_give_nothing(bits, damage):
    symbols = [each ^ damage.get(place, 0) for place, each in enumerate(frame_symbols(bits))]
    assert decode_frame(symbols) == ((bits, len(damage)) if len(damage) <= 10 else None)


def test_a_frame_with_good_parity_and_a_bad_crc_is_refused():
    # The code is linear, and the CRC is not, since a symbol is a logarithm.
    turned = [each if each == 127 else (each + 1) % 127 for each in VECTOR]
    assert decode_frame(turned) is None


@pytest.mark.parametrize("damaged", [0, 3, 10])
def test_frames_are_found_from_any_symbol_on(damaged):
    rng = np.random.default_rng(damaged)
    sent = [int(each) for each in rng.integers(2**56, size=4)]
    symbols = np.array([frame_symbols(bits) for bits in sent])
    for frame in symbols:
        frame[rng.choice(30, damaged, replace=False)] ^= 5
    framer = Framer()
    stream = list(enumerate(symbols.ravel().tolist()))[13:]
    frames = [frame for place, symbol in stream for frame in framer.push(symbol, 0, place)]
    expected = [(sent[number], damaged, 30 * number) for number in (1, 2, 3)]
    assert [*frames, *framer.flush()] == expected


def row_of(bits):
    return message_row(Message(None, 0, "6731Y", bits, 0, fields_of(bits)))


def test_a_stations_place_and_the_date_are_decoded():
    head = 4 | 549 << 4 | 7 << 14 | 1 << 17 | 4 << 19
    west = row_of(head | 2 << 22 | (2**32 - 32_876_392) << 24)
    assert (west["station_id"], west["role"], west["lat"], west["lon"]) == (
        549,
        "Y",
        None,
        -3.2876392,
    )
    assert row_of(head | 1 << 22 | 549_113_585 << 24)["lat"] == 54.9113585
    dated = row_of(6 | 1 << 4 | 6_100_002 << 6 | (31 * 24 + 5) << 35 | 25 << 49)
    assert dated["message_utc"] == "2025-02-01T05:01:01.00002Z"


@quick
@given(messages, st.sampled_from([1, 4, 6 | 1 << 4, 6 | 2 << 4]))
def test_any_message_gives_a_row_with_its_bits(bits, head):
    row = row_of(bits & ~63 | head)
    assert (int(row["hex"], 16), row["type"]) == (bits & ~63 | head, head & 15)
