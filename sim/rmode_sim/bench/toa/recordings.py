"""Messages from off-air discriminator audio, against those that another decoder found."""

from collections import Counter
from collections.abc import Iterator

from rmode_host import ais
from rmode_host.cli.output import warn
from rmode_host.errors import InputError
from rmode_host.files.text import open_text
from rmode_host.recordings.recording import open_recording
from rmode_sim.bench.figures import BenchOptions, Figure, Target

_EXPECTED = ".expected.nmea"


def measure(options: BenchOptions) -> Iterator[Figure]:
    if options.recordings is None:
        warn("toa_recordings is left out: it needs --recordings")
        return
    paths = [
        p for p in sorted(options.recordings.glob("*.wav")) if p.with_suffix(_EXPECTED).exists()
    ]
    if not paths:
        raise InputError(f"{options.recordings}: no .wav file with its {_EXPECTED}")
    for path in paths:
        with open_text(path.with_suffix(_EXPECTED)) as sentences:
            expected = Counter(_messages_in(sentences.read()))
        with open_recording(path, warn=warn) as recording:
            sources = ais.audio_sources(recording.layout.columns)
            found = list(ais.receive(recording.blocks, recording.rate_hz, sources))
        missing = expected - Counter(each.message for each in found)
        case = f"{path.name}; {sum(each.arrival is not None for each in found)} timed"
        yield Figure(
            "messages", len(found), "", Target(least=expected.total()), case, recorded=True
        )
        yield Figure(
            "expected messages not found",
            missing.total(),
            "",
            Target(0, 0),
            path.name,
            recorded=True,
        )


def _messages_in(sentences: str) -> Iterator[bytes]:
    payload = ""
    for sentence in sentences.split():
        _, count, number, _, _, fragment, ending = sentence.split(",")
        payload += fragment
        if number == count:
            yield ais.unarmour(payload, int(ending[0]))
            payload = ""
