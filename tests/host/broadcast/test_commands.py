"""`rmode broadcast` and `rmode listen`, on files, pipes and pseudo-terminals."""

import json
import os
import select
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from pyproj import Geod

from rmode_host.ais import aivdm
from rmode_host.broadcast import BinaryBroadcast, Source, encode
from rmode_host.navigation import NS_PER_S, Corrections, Range, Station
from rmode_host.navigation.files.corrections import CorrectionFile
from rmode_host.navigation.files.stations import StationNames
from rmode_host.utc import format_utc
from rmode_sim.bench.fix.scenes import true_distances_m
from tests.host.broadcast.transponder import (
    MMSI,
    NOW,
    Transponder,
    asf,
    monitor,
    pseudo_terminal,
    serving,
)
from tests.host.navigation.scenes import range_text, station_text
from tests.shared import shared_file

TRUST = "--trust", "004131234"


def lines_of(*corrections, prefix=""):
    sentences = aivdm(BinaryBroadcast(MMSI, 0, 1, encode(corrections)).to_message(), "B")
    return "".join(f"{prefix}{sentence}\r\n" for sentence in sentences)


@contextmanager
def piped(text):
    """The path of a pipe that holds `text`, and then ends."""
    reading, writing = os.pipe()
    os.write(writing, text.encode())
    os.close(writing)
    yield f"/dev/fd/{reading}"
    os.close(reading)


@contextmanager
def started(*arguments, stdin=subprocess.DEVNULL):
    command = [sys.executable, "-m", "rmode_host", *map(str, arguments)]
    pipes = {"stdin": stdin, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, bufsize=0, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def line_from(pipe):
    assert select.select([pipe], [], [], 60)[0], "nothing came"
    return pipe.readline().decode()


@pytest.mark.parametrize(
    ("name", "account"),
    [
        ("aistest.nmea", "905 messages, 0 corrections; dropped 8 lone fragments"),
        ("sample.aivdm", "102 messages, 0 corrections"),
        ("tagblock.nmea", "4 messages, 0 corrections"),
    ],
)
def test_listen_gets_through_real_logs(rmode, name, account):
    outcome = rmode("listen", shared_file(f"data/ais-nmea/{name}"), *TRUST)
    assert outcome.rows == []
    assert outcome.err.endswith(f": {account}\n")


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_listen_writes_each_kind_in_its_own_column(rmode, save, encoding):
    text = lines_of(monitor(1, -15_999.5), asf(2, 3.25, source=Source.MODEL), prefix=f"{NOW + 2} ")
    log = save("ais.log", (text * 2).encode(encoding))
    outcome = rmode("listen", log, *TRUST, "--station", "1==1+1,*")
    assert outcome.out.splitlines() == [
        "utc,station,correction_m,asf_m,sigma_m,distance_m,kind,source,remote,latency_s",
        '2026-03-18T13:28:19Z,"\'=1+1,*",-15999.5000,,0.500,6400.000,monitor,measured,004131234,2.0',
        "2026-03-18T13:28:19Z,2,,3.2500,0.500,6400.000,asf,model,004131234,2.0",
    ]
    assert "dropped 2 repeated corrections" in outcome.err


def test_saved_rows_count_from_when_they_were_heard_until_they_are_withdrawn(rmode, save):
    log = lines_of(monitor(1, 7.0), asf(1, 2.0), prefix=f"{NOW + 4} ")
    log += lines_of(monitor(1, None, NOW + 8, source=Source.NONE), prefix=f"{NOW + 10} ")
    rows = save("rows.csv", rmode("listen", save("ais.log", log), *TRUST, "--station=1=A").out)
    book = Corrections(CorrectionFile(rows, StationNames([Station("A", 0, 0)])).read())
    delays = [book.apply(Range((NOW + s) * NS_PER_S, "A", 0.0)).delay for s in (3, 4, 9, 10)]
    assert [delay and delay.delay_m for delay in delays] == [None, 7.0, 7.0, 0.0]
    assert delays[-1].per_m == pytest.approx(2 / 6400)


def test_a_recording_played_into_a_pipe_is_stale_whatever_its_stamps(rmode):
    then = int(time.time()) - 3600
    text = lines_of(asf(1, 3.0, then), prefix=f"{then} ")
    with piped(text) as path:
        outcome = rmode("listen", path, *TRUST)
    assert outcome.rows == []
    assert "--clock log" in outcome.err
    with piped(text) as path:
        assert len(rmode("listen", path, *TRUST, "--clock", "log").rows) == 1


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (lines_of(asf(1, 3.0)), [], "no time of arrival"),
        (lines_of(asf(1, 3.0), prefix="01/02/2026 10:00:00 "), [], "--date-order"),
        ("utc,station\n", [], "no whole AIVDM message"),
        ("", ["--trust", "me"], "is not an MMSI"),
        ("", ["--station", "64=Far"], "from 0 to 63"),
        ("", ["--station", "1=A", "--station", "2=a"], "repeats"),
    ],
)
def test_listen_names_what_is_wrong(rmode, save, text, options, cause):
    outcome = rmode("listen", save("ais.log", text), *TRUST, *options)
    assert outcome.status == 2
    assert cause in outcome.err


def test_a_live_fix_is_corrected_from_a_serial_port_and_heeds_do_not_use(save):
    places = [(38.9, 121.5), (38.8, 121.5), (38.8, 121.65), (38.9, 121.66), (38.93, 121.58)]
    stations = [Station(f"S{n}", *place) for n, place in enumerate(places)]
    ship, emission_m = (38.85, 121.57), [16_000, -16_000, 7.5, 0, -300]
    [distance_m] = true_distances_m(stations, *ship)
    names = [f"--station={n}=S{n}" for n in range(5)]
    os.mkfifo(ranges := save("stations.csv", station_text(stations)).with_name("ranges"))
    with (
        pseudo_terminal() as (receiver, port),
        started("listen", port, *TRUST, *names) as listen,
        started(
            *("fix", ranges.with_name("stations.csv"), ranges, "--corrections=-", "--format=jsonl"),
            stdin=subprocess.PIPE,
        ) as fix,
        ranges.open("wb", buffering=0) as range_pipe,
    ):
        fix.stdin.write(line_from(listen.stdout).encode())
        now = int(time.time())

        def error_m(second, sent, jump_m):
            os.write(receiver, lines_of(*sent).encode())
            fix.stdin.write("".join(line_from(listen.stdout) for _ in sent).encode())
            excess_m = [each + 777 + jump_m * (n == 2) for n, each in enumerate(emission_m)]
            epoch = [
                Range(second * NS_PER_S, each.name, 1.001 * distance + excess, 1.0)
                for each, distance, excess in zip(stations, distance_m, excess_m, strict=True)
            ]
            range_pipe.write(range_text(epoch).encode())
            row = json.loads(line_from(fix.stdout))
            return Geod(ellps="WGS84").inv(ship[1], ship[0], row["lon"], row["lat"])[2]

        both = [monitor(n, 6.4 + each, now) for n, each in enumerate(emission_m)]
        both += [asf(n, 6.4, now) for n in range(5)]
        assert error_m(now, both, 0) < 0.1
        assert error_m(now + 1, [monitor(2, None, now + 1, source=Source.DO_NOT_USE)], 40) < 0.1
        listen.send_signal(signal.SIGINT)
        assert "2 messages, 11 corrections" in line_from(listen.stderr)


def test_listen_reads_a_url():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        url = f"socket://127.0.0.1:{server.getsockname()[1]}"
        with started("listen", url, *TRUST) as listen, server.accept()[0] as receiver:
            assert line_from(listen.stdout).startswith("utc,")
            receiver.sendall(b"\xff\x00\r\n" + lines_of(asf(9, 3.0, int(time.time()))).encode())
            assert ",9,,3.0000," in line_from(listen.stdout)


def test_a_table_reaches_the_ship_through_a_transponder_and_is_withdrawn_at_its_end(rmode, save):
    transponder = Transponder(latency_s=0.1)
    with serving(transponder) as port:
        utc = format_utc(int(time.time()) + 1)
        table = (
            "utc,station,correction_m,asf_m,sigma_m,distance_m,source\n"
            f"{utc},LINGJING,-15000.25,,0.5,6400,\n{utc},Lingjing,,2.5,1,6400,model\n"
            f"{utc},Unnumbered,1,,1,6400,\n{utc},Far,,,,,do-not-use\n"
        )
        names = "--station=7=Lingjing", "--station=8=Far"
        with piped(table) as path:
            outcome = rmode("broadcast", port, path, *names, "--max-age-s=1")
    assert outcome.status == 0
    assert "2 of 2 messages sent" in outcome.err
    log = "".join(f"{at_s:.3f} {line}\n" for at_s, _, lines in transponder.on_air for line in lines)
    rows = rmode("listen", save("ais.log", log), *TRUST, *names).rows
    assert [(r["station"], r["correction_m"], r["asf_m"], r["source"]) for r in rows[:3]] == [
        ("Far", "0.0000", "", "do-not-use"),
        ("Lingjing", "", "2.5000", "model"),
        ("Lingjing", "-15000.2500", "", "measured"),
    ]
    assert [row["source"] for row in rows if row["station"] == "Lingjing"][2:] == ["none"] * 2


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("utc,sigma_m\n{utc},1\n", "no column is named correction_m or asf_m"),
        ("utc,asf_m,source\n{utc},1,guess\n", "line 2: source 'guess' is not one of"),
        ("utc,asf_m,remote\n{utc},1,B\n{utc},2,C\n", "choose one with --remote"),
        ("utc,asf_m,station\n{utc},1,Other\n", "no row matches --station"),
    ],
)
def test_broadcast_sends_nothing_of_a_wrong_table(rmode, table, cause):
    transponder = Transponder()
    with serving(transponder) as port, piped(table.format(utc=int(time.time()))) as path:
        assert cause in rmode("broadcast", port, path, "--station=1=A").refusal
    assert not transponder.requests
