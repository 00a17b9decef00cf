"""What is to be done with each command in the manual. One that is not here fails the test."""

import re
from typing import NamedTuple

NEEDS_HARDWARE = re.compile(r"/dev/tty|--program|--flash|^rtl_|^rmode beacon \S+$")
IS_LONG = re.compile(
    r"^(rmode (bench|build|demo)|make|pytest|python3 -m venv|\. \.venv)\b"
    r"|^rmode trial( five-stations| xinghai-bay-vdes| harbour| --engine rtl)?$"
)
"""Benches, trials of 20 minutes or more, and whatever installs or compiles."""

NEEDS_OWN_FILES = {
    "A.csv",
    "a.csv",
    "b.bin",
    "capture.bin",
    "capture.s16",
    "delays.csv",
    "harbour.cs16",
    "harbour.sigmf-meta",
    "mast.log",
    "pps.txt",
    "remote.bin",
    "ship.bin",
    "site.toml",
    "some-generator",
    "stations.csv",
    "tplm2h2020.txt",
}
"""A command that names one of these is for the user's own recordings, logs or site."""


class Run(NamedTuple):
    shows: str
    """A pattern for what it prints, or writes to its `>` file."""
    more: str = ""
    """Options for its first part, which make it cheaper."""
    after: tuple[str, ...] = ()
    """The commands that make its files."""
    until: str | None = None
    """Its first part never ends, and gets Ctrl-C once it has printed this."""
    beside: str | None = None
    """A virtual board, whose port stands for the one that the command names."""


def service(shows):
    return Run(shows, "--web-port 0 --seconds 120", until=shows)


BAY = "examples/xinghai-bay.csv"
AT_THE_MOORING = r"no_redundancy,38\.840\d+,121\.5(59|60)\d+"
PORT = Run("^/dev/pts/", until="/dev/pts/.*\n")
AIS_BOARD = (
    "rmode sim board --design ais --engine model"
    " --station 4131001=4080 --station 4131002=2978 --station 4131003=5418"
)
MONITOR = "rmode run examples/monitor.toml --simulate"
VOYAGE, UNDER_WAY = "rmode ship examples/ship.toml --simulate", r"Z,ok,38\.84"
SHIP, SHORE = "ship --at 35,130 --sky-us 103", "shore --at 35.2,129.8 --seed 1"
SIM_SHIP, SIM_SHORE = (f"rmode sim loran {place}" for place in (SHIP, SHORE))
SHIP_CSV, SHORE_CSV = (f"rmode loran {place}/*.wav > {place}.csv" for place in ("ship", "shore"))
ASF_CSV = (
    "rmode monitor examples/loran-on-air.csv shore.csv --signal loran --at 35.2,129.8 > asf.csv"
)

RUNS = {
    "rmode run examples/station.toml --simulate": service(r"Fujiazhuang,.*,measured"),
    "rmode run examples/two-way.toml --simulate": service(r"clock_ns.*\n.*Z,"),
    MONITOR: service(r"Z,Fujiazhuang,-?\d+\.\d+,"),
    "rmode export examples/monitor.toml --simulated > corrections.csv": Run(
        "Z,Fujiazhuang,", after=(MONITOR,)
    ),
    VOYAGE: service(UNDER_WAY),
    f"{VOYAGE} --replay": Run(UNDER_WAY, after=(VOYAGE,)),
    f"{VOYAGE} --no-gnss": service(UNDER_WAY),
    f"{VOYAGE} --pull-gnss-m-s 2": service(r"\n.*Z,"),
    AIS_BOARD: PORT,
    f"rmode stream /dev/pts/6 | rmode fix {BAY} - --filter": Run(
        AT_THE_MOORING, "--seconds 60", until=r"(Z,\d+,004131003,(?s:.*?)){4}", beside=AIS_BOARD
    ),
    "rmode sim board --delay-ns 30712.85 --cn0 70": PORT,
    "rmode sim board --adc-coding twos-complement --swap-pins 3,5 --signal-if-hz 10.7e6"
    " --cn0 70": PORT,
    "rmode sim board --design vdes --engine model --station north=3000"
    " --station 4130002=9000": PORT,
    f"rmode fix {BAY} examples/xinghai-bay-ranges.csv": Run(AT_THE_MOORING),
    f"rmode fix {BAY} examples/xinghai-bay-ranges.csv --filter --truth 38.8402325,121.5597617"
    " --plot errors.png": Run(AT_THE_MOORING),
    f"rmode coverage {BAY} --plot bay.png --geojson bay.geojson": Run("hdop", "--size 20"),
    "rmode coverage examples/loran.csv --signal loran --dop gdop --area 105,10,150,50"
    " --plot loran.png": Run("gdop", "--size 20"),
    "rmode beacon examples/beacon.toml --check": Run("message4"),
    "rmode keys new shore.key": Run(r"\w"),
    "rmode keys show shore.key.pub": Run(r"\w", after=("rmode keys new shore.key",)),
    "rmode trial --print-scenario > mine.toml": Run(r"\[\[station"),
    "rmode predict sea --distance-m 9207 --tx-height-m 50 --rx-height-m 20 --wind-m-s 12": Run(
        "9207"
    ),
    "rmode predict sea --distance-m 1000:52000:100 --wave-m 4 --plot sea.png": Run("52000"),
    "rmode predict sea --distance-m 6500 --rx-height-m 10 --air-c 25 --measured distance-m=9207"
    " --measured rx-height-m=20 --measured air-c=12 --measured asf-m=41.2": Run("6500"),
    "rmode predict loran --segment 100000:land --segment 300000:sea": Run("400000"),
    SIM_SHIP: Run(r"\.wav", "--seconds 12"),
    SIM_SHORE: Run(r"\.wav", "--seconds 12"),
    "rmode loran ship/*.wav": Run("7430M", after=(SIM_SHIP,)),
    "rmode loran ship/*.wav --messages": Run("type", after=(SIM_SHIP,)),
    "rmode loran ship/*.wav --station 7430M --plot delay.png": Run("7430M", after=(SIM_SHIP,)),
    SHIP_CSV: Run("7430M", after=(SIM_SHIP,)),
    SHORE_CSV: Run("7430M", after=(SIM_SHORE,)),
    "rmode predict split shore.csv": Run("7430M", after=(SHORE_CSV,)),
    ASF_CSV: Run("7430M", after=(SHORE_CSV,)),
    "rmode fix examples/loran-on-air.csv ship.csv --signal loran --corrections asf.csv": Run(
        r"Z,(ok|no_redundancy),3(4\.99|5\.00)", after=(SHIP_CSV, ASF_CSV)
    ),
}
