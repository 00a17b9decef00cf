import re
from pathlib import Path

from rmode_gateware import frames
from rmode_gateware.adc_frames import AdcPrefix
from rmode_gateware.ais_frames import BurstReport, SnapshotPrefix
from rmode_gateware.channel_frames import ChannelPrefix
from rmode_gateware.frames import GnssPrefix, Kind, SetIf, SetTransmitter, TransmitterFrame
from rmode_gateware.plan import if_word_of
from rmode_gateware.record import Bits
from rmode_gateware.vdes_frames import VdesPrefix
from tests.statuses import healthy_status

PAGE = (Path(__file__).parents[3] / "docs" / "serial-format.md").read_text()
VARIABLE = {
    Kind.GNSS: GnssPrefix,
    Kind.BURST: BurstReport,
    Kind.SNAPSHOT: SnapshotPrefix,
    Kind.CHANNEL: ChannelPrefix,
    Kind.ADC: AdcPrefix,
    Kind.VDES_SNAPSHOT: VdesPrefix,
}
ROW = r"^\| (\S+) \| (\w+) \| `(.+?)`"
ONE_FIELD = r"^\| 0x(\w\w) \| (\w+) \| ([iu])(\d+) \| `(.+?)`"


def rows_of(record, prefix="", base=0):
    for name, shape, offset, width in record.places():
        byte, bit = divmod(base + offset, 8)
        if shape is frames.Status:
            yield str(byte), "status", name
        elif not isinstance(shape, Bits):
            yield from rows_of(shape, f"{prefix}{name}.", base + offset)
        elif width == 1:
            yield f"{byte}.{bit}", "flag", prefix + name
        else:
            assert bit == 0, f"{name} does not start on a byte"
            yield str(byte), f"{'i' if shape.signed else 'u'}{width}", prefix + name


def documented_rows(table):
    """A row of the type `receiver` stands for a whole receiver's frame."""
    for row in re.findall(ROW, table, re.M):
        yield from rows_of(frames.ReceiverFrame) if row[:2] == ("0", "receiver") else [row]


def test_the_page_gives_every_field_of_every_kind_its_place_and_type():
    sections = re.findall(r"^### 0x(\w\w) (\w+), (\d+) bytes?.*?\n(.*?)(?=^#)", PAGE, re.M | re.S)
    documented = {
        (int(code, 16), name, int(size)): list(documented_rows(table))
        for code, name, size, table in sections
    }
    for code, name, sign, bits, field in re.findall(ONE_FIELD, PAGE, re.M):
        documented[int(code, 16), name, int(bits) // 8] = [("0", sign + bits, field)]
    assert documented == {
        (kind.value, kind.name, record.size()): list(rows_of(record))
        for kind, record in (frames.PAYLOADS | VARIABLE).items()
    }


def test_the_page_gives_every_field_of_the_status():
    size, table = re.search(
        r"^### The status, (\d+) bytes\n(.*?)(?=^#)", PAGE, re.M | re.S
    ).groups()
    assert int(size) == frames.Status.size()
    assert re.findall(ROW, table, re.M) == list(rows_of(frames.Status))


def test_the_page_gives_the_envelopes_constants():
    assert f"runs at {frames.BAUD:,} baud" in PAGE
    assert f"| {len(frames.SYNC)} | Sync: `{frames.SYNC.hex(' ').upper()}` |" in PAGE
    assert f"| 1 | Version: {frames.VERSION} |" in PAGE
    assert f"at most {frames.MAX_PAYLOAD_BYTES} |" in PAGE


def test_the_pages_examples_are_true():
    examples = re.findall(r"`((?:\w\w ){9,}\w\w)`", PAGE)
    assert [bytes.fromhex(example) for example in examples] == [
        frames.encode(SetIf(if_word_of(10.7e6))),
        frames.encode(SetTransmitter(0)),
        frames.encode(TransmitterFrame(healthy_status(7, 0x12345678), 1, 1)),
    ]
