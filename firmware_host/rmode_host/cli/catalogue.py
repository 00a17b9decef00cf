"""rmode's own commands, by job. Listing them loads none."""

from typing import NamedTuple


class Entry(NamedTuple):
    summary: str
    example: str
    """What follows the command's name."""
    source: str | None = None
    """Its module and object within `cli`, or None if another package adds it as a plug-in."""


JOBS: dict[str, dict[str, Entry]] = {
    "Simulate": {
        "examples": Entry("Copy the manual's example files.", "examples", "examples:examples"),
        "demo": Entry("Measure ASF through the simulated gateware.", "--seconds 12"),
        "trial": Entry("Run the whole system in a scenario, and report.", "xinghai-bay"),
        "sim": Entry("Run the gateware without a board.", "receive capture.s16"),
        "bench": Entry("Measure the product against its targets.", "noiseless scatter"),
    },
    "Work with a board": {
        "build": Entry("Make a bitstream.", "receiver --board ulx3s-25f"),
        "doctor": Entry(
            "Check a board's first power-up, and say what to do.",
            "/dev/ttyUSB0 --plot adc.png",
            "doctor:doctor",
        ),
        "stream": Entry(
            "Print a board's frames, labelled with UTC.",
            "/dev/ttyUSB0 --record b.bin",
            "stream.command:stream",
        ),
        "set": Entry(
            "Change a board's settings.",
            "/dev/ttyUSB0 --cable-delay-ns 152",
            "stream.settings:set_board",
        ),
        "beacon": Entry(
            "Send AIS and VDES ranging bursts, under a licence.",
            "examples/beacon.toml --check",
            "beacon:beacon",
        ),
    },
    "Range on recordings": {
        "toa": Entry(
            "Find and time the AIS or VDES bursts in a recording.",
            "harbour.sigmf-meta",
            "toa.command:toa",
        ),
        "loran": Entry(
            "Time the Loran stations in a recording, and decode Eurofix.",
            "kiwi.wav --plot delay.png",
            "loran.command:loran",
        ),
    },
    "Make corrections": {
        "calibrate": Entry(
            "Find equipment delays from a side-by-side run.",
            "site.toml side-a.csv side-b.csv",
            "correct:calibrate",
        ),
        "correct": Entry(
            "Compute each path's ASF from the receivers' logs.",
            "site.toml a.csv b.csv",
            "correct:correct",
        ),
        "monitor": Entry(
            "Turn pseudoranges at a known place into corrections.",
            "stations.csv shore.csv --at 38.86,121.58",
            "monitor:monitor",
        ),
        "run": Entry("Run a correction station.", "examples/station.toml --simulate", "run:run"),
        "export": Entry(
            "Write a time range of a station's store.",
            "site.toml --from 2026-03-18 --out day.parquet",
            "export.command:export",
        ),
        "weather": Entry("Read and store weather.", "read mast.log", "weather.command:app"),
        "model": Entry(
            "Tabulate ASF by the weather, and fit a model of it.",
            "site.toml --plots report",
            "model.command:model",
        ),
        "broadcast": Entry(
            "Send corrections through an AIS transponder.",
            "/dev/ttyUSB1 corrections.csv --station 1=Lingjing",
            "broadcast.send:broadcast",
        ),
        "keys": Entry(
            "Make and check the keys that sign corrections.", "new shore.key", "broadcast.keys:app"
        ),
    },
    "Navigate": {
        "ship": Entry(
            "Navigate a ship, from bursts to NMEA and a map.",
            "examples/ship.toml --simulate",
            "ship:ship",
        ),
        "listen": Entry(
            "Take corrections from a ship's AIS receiver.",
            "/dev/ttyUSB0 --key 004131234=shore.key.pub",
            "broadcast.listen:listen",
        ),
        "fix": Entry(
            "Turn pseudoranges into positions.",
            "stations.csv ranges.csv --filter",
            "fix.command:fix",
        ),
    },
    "Plan": {
        "coverage": Entry(
            "Map the stations in range, DOP and predicted error.",
            "examples/xinghai-bay.csv --plot bay.png",
            "coverage:coverage",
        ),
        "predict": Entry(
            "Predict a path's delay and loss.", "sea --distance-m 9207", "predict.command:app"
        ),
    },
}
COMMANDS = {name: entry for entries in JOBS.values() for name, entry in entries.items()}

SUBCOMMAND_EXAMPLES = {
    "keys new": "shore.key",
    "keys public": "shore.key",
    "keys show": "shore.key.pub",
    "predict loran": "--segment 100000:land --segment 300000:sea",
    "predict sea": "--distance-m 9207 --wind-m-s 12",
    "predict split": "delays.csv --daily --plot split.png",
    "sim ais": "capture.s16",
    "sim board": "--delay-ns 30000",
    "sim clock": "pps.txt --plot clock.png",
    "sim loran": "out --sky-us 103",
    "sim receive": "capture.s16 --engine model",
    "sim ship": "examples/ship.toml --no-gnss",
    "weather import": "site.toml mast.log",
    "weather read": "mast.log",
}
