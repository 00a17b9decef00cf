"""Each command's columns and the station's routes, found by running them as a user does."""

import io
import json
import os
import re
import shutil
import subprocess
import sys
import tty
from contextlib import ExitStack, chdir, contextmanager, redirect_stdout, suppress
from pathlib import Path
from threading import Event, Thread
from urllib.error import HTTPError
from urllib.request import urlopen

import numpy as np

from rmode_host.cli import main
from rmode_host.station import Store
from tests.host.samples import NOON, iso

FILES = Path(__file__).with_name("files")
EXAMPLES = Path(__file__).parents[2] / "examples"

ROUTES = ["/", "/health", "/metrics", "/api/status", "/api/recent", "/api/history?days=2"]
_MODEL_TABLES = "temperature", "wind-speed", "wind-direction", "condition", "scores", "terms"
_FIX = "fix xinghai-bay.csv xinghai-bay-ranges.csv"
RUNS = [
    *(f"stream {design}-1.bin" for design in ("receiver", "transmitter", "ais")),
    "stream ais-1.bin --rows seconds",
    *(f"set port:{design}-1.bin" for design in ("receiver", "transmitter", "ais")),
    "calibrate lingjing.toml delays.csv more.csv",
    "correct lingjing.toml delays.csv more.csv",
    "run unplugged.toml --web-port 0",
    *(f"export empty.sqlite --table {table}" for table in ("corrections", "frames", "weather")),
    "weather read weather.csv",
    *(f"model asf.csv --weather weather.csv --table {table}" for table in _MODEL_TABLES),
    "listen silence.nmea --trust 004131234",
    "toa silence.cs16 --rate 96k",
    "toa silence.cs16 --rate 96k --start 2026-03-18T12:00:00Z",
    "monitor xinghai-bay.csv xinghai-bay-ranges.csv --at 38.8402325,121.5597617",
    _FIX,
    f"{_FIX} --filter",
    f"{_FIX} --truth 38.8402325,121.5597617",
    f"{_FIX} --filter --truth 38.8402325,121.5597617",
    f"{_FIX} --truth 38.8402325,121.5597617 --summary",
    "coverage xinghai-bay.csv --size 10",
    "coverage xinghai-bay.csv --size 10 --grid",
    "predict sea --distance-m 9000",
    "predict loran --distance-m 100000",
    "predict split delays.csv",
    "predict split delays.csv --daily",
    "bench coverage",
    "demo --engine model --seconds 4",
    "trial short",
    "sim receive second.raw --engine model",
    "sim ais moment.raw --engine model",
    "sim clock pps.txt --seconds 10 --engine model",
]
"""One for each kind of table. `port:FILE` is a serial port that sends the file's bytes."""


def write_inputs(folder):
    shutil.copytree(FILES, folder, dirs_exist_ok=True)
    shutil.copytree(EXAMPLES, folder, dirs_exist_ok=True)
    random = np.random.default_rng(1)

    def table(name, header, seconds, cells):
        rows = (f"{iso(NOON + second)},{cells()}\n" for second in seconds)
        (folder / name).write_text(f"utc,{header}\n" + "".join(rows))

    hours = range(0, 10 * 86_400, 3600)
    for name in "delays.csv", "more.csv":
        table(name, "delay_ns", range(300), lambda: random.normal(30_000))
    table("asf.csv", "asf_m", hours, lambda: random.normal(20))
    weather = "air_c,wind_m_s,wind_from_deg,condition"
    table("weather.csv", weather, hours, lambda: "{},{},{},fog".format(*random.integers(9, size=3)))
    (folder / "pps.txt").write_text("".join(f"{each}\n" for each in random.normal(0, 5e-9, 200)))
    (folder / "silence.nmea").write_text("")
    (folder / "silence.cs16").write_bytes(bytes(40_000))
    (folder / "second.raw").write_bytes(bytes(20_100_000))
    (folder / "moment.raw").write_bytes(bytes(200_000))
    site = (folder / "lingjing.toml").read_text("utf-8")
    ports = iter("ab")
    site = re.sub("equipment_delay_ns =", lambda key: f'port = "./{next(ports)}"\n{key[0]}', site)
    (folder / "unplugged.toml").write_text(site, "utf-8")
    with Store(folder / "empty.sqlite", create=True):
        return folder


class _Enough(BaseException):
    pass


class _FirstLine(io.StringIO):
    """Ends a command once it has written a line, as `head -1` would."""

    def write(self, text):
        super().write(text)
        if "\n" in text:
            raise _Enough


def columns(folder, run):
    with ExitStack() as stack:
        stack.enter_context(chdir(folder))
        arguments = [
            stack.enter_context(_port(Path(word[5:]))) if word.startswith("port:") else word
            for word in run.split()
        ]
        with redirect_stdout(_FirstLine()) as output, suppress(_Enough):
            main([*arguments, "--format", "csv"])
    return re.findall(r"[^,\n]+", output.getvalue().partition("\n")[0])


@contextmanager
def _port(log):
    board, host = os.openpty()
    tty.setraw(host)
    os.set_blocking(board, False)
    done = Event()

    def send(data):
        while not done.wait(0.05):
            with suppress(BlockingIOError):
                os.write(board, data)

    sender = Thread(target=send, args=[log.read_bytes()])
    sender.start()
    try:
        yield os.ttyname(host)
    finally:
        done.set()
        sender.join()
        os.close(board)
        os.close(host)


def routes(folder, targets):
    """What each answers with: its media type, then its keys or its metrics."""
    command = [sys.executable, "-m", "rmode_host", "run", "unplugged.toml", "--web-port", "0"]
    with subprocess.Popen(
        [*command, "--quiet"], cwd=folder, stderr=subprocess.PIPE, text=True
    ) as station:
        try:
            addresses = (re.search(r"http://[\d.:]+", line) for line in station.stderr)
            address = next(filter(None, addresses))[0]
            return {target: _answer(address + target) for target in targets}
        finally:
            station.terminate()


def _answer(url):
    try:
        reply = urlopen(url, timeout=60)
    except HTTPError as refusal:
        reply = refusal  # A station with no receivers says that it has failed.
    with reply:
        kind, body = reply.headers.get_content_type(), reply.read().decode()
    if kind == "application/json":
        return [kind, *dict.fromkeys(_keys(json.loads(body)))]
    return [kind, *re.findall(r"^# TYPE (rmode\S+)", body, re.M)]


def _keys(value, path=""):
    if isinstance(value, list):
        for each in value:
            yield from _keys(each, path)
    elif isinstance(value, dict):
        for key, each in value.items():
            yield path + key
            yield from _keys(each, f"{path}{key}.")
