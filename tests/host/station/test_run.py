"""`rmode run` as a process. Most boards here send GNSS time faster than it passes."""

import configparser
import os
import shlex
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from rmode_host.asf.files.site import read_site
from rmode_host.asf.model import model_to_json
from rmode_host.broadcast import AivdmReader, BinaryBroadcast, decode
from rmode_host.station import Store
from rmode_sim.bench.station.boards import is_wrong, site_text, true_asf_m
from rmode_sim.bench.station.faults import faults, kill, suffer
from rmode_sim.bench.station.rig import Cable, Rig, RunningStation, Socket, fetch, wait_until
from tests.host.broadcast.transponder import Transponder
from tests.host.samples import sentence
from tests.host.station.samples import mean_model

EXAMPLES = Path(__file__).parents[3] / "examples"
SER2NET = shutil.which("ser2net", path=f"{os.environ['PATH']}:/usr/sbin")


def measures(station, remotes=1):
    return wait_until(
        lambda: len({x.remote for x in station.published(-9) if x.age_s == 0}) == remotes
    )


def alarm_codes(station):
    return {alarm["code"] for alarm in station.status()["alarms"]}


def test_whatever_was_published_outlives_a_kill(tmp_path):
    published, lost, damaged = kill(tmp_path, 4, seed=1)
    assert published > 0
    assert (lost, damaged) == (0, 0)


def test_it_rides_out_each_fault_and_stops_in_order(tmp_path):
    with Rig(tmp_path, {"B": Cable(tmp_path / "b")}, pace=20) as rig, rig.station() as station:
        for name, begin, end in faults(rig, station, "B"):
            wrong, fallback_s, recovery_s = suffer(rig, station, begin, end, 25)
            assert wrong == 0, name
            assert recovery_s > 0, name
            assert (fallback_s > 0) == (name != "full disk"), name
        assert station.stop() == 0
    assert f"alarm: B: {tmp_path / 'b'}: lost" in station.log
    assert "site.sqlite: disk I/O error; no correction goes out" in station.log
    assert "Traceback" not in station.log
    with Store(tmp_path / "site.sqlite") as store:
        assert len(list(store.corrections())) == len(station.published())


def test_a_full_disk_is_named_and_outlived(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", disk]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("mounting a small tmpfs needs root")
    with ExitStack() as stack:
        stack.callback(subprocess.run, ["umount", disk])
        rig = stack.enter_context(Rig(tmp_path, {"B": Socket()}, pace=20))
        station = stack.enter_context(rig.station(f"--store={disk / 'site.sqlite'}"))
        assert measures(station)
        with pytest.raises(OSError, match="No space"):
            (disk / "filler").write_bytes(bytes(8 << 20))
        assert wait_until(lambda: b"the disk is full" in fetch(f"{station.address}health")[1])
        assert fetch(f"{station.address}health")[0] == 503
        (disk / "filler").unlink()
        assert wait_until(lambda: fetch(f"{station.address}health")[0] == 200)
        assert "store" not in alarm_codes(station)


@pytest.mark.skipif(not SER2NET, reason="ser2net is not installed")
def test_rows_that_cannot_be_printed_do_not_stop_it(tmp_path):
    store = tmp_path / "site.sqlite"

    def stored():
        with Store(store) as opened:
            return len(list(opened.corrections()))

    with Rig(tmp_path, {"B": Socket()}, pace=50) as rig, Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "rmode_host", "run", rig.site_file]
        with subprocess.Popen(command, stdout=full, stderr=subprocess.DEVNULL) as station:
            wait_until(lambda: station.poll() or (store.exists() and stored() > 50))
            status = station.poll()
            station.kill()
    assert status is None


def test_far_boards_are_read_through_ser2net_that_starts_late(tmp_path):
    lines = {name: Cable(tmp_path / name) for name in ("raw", "telnet")}
    configuration = ""
    for name, accepter, url in (
        ("raw", "tcp", "socket://127.0.0.1:{}"),
        ("telnet", "telnet(rfc2217),tcp", "rfc2217://127.0.0.1:{}?ign_set_control"),
    ):
        with socket.create_server(("127.0.0.1", 0)) as free:
            number = free.getsockname()[1]
        configuration += f"connection: &{name}\n  accepter: {accepter},127.0.0.1,{number}\n"
        configuration += f"  connector: serialdev,{lines[name].port},115200n81,local\n"
        lines[name].port = url.format(number)
    (tmp_path / "ser2net.yaml").write_text(configuration)
    with Rig(tmp_path, lines, pace=10) as rig, rig.station() as station:
        assert wait_until(lambda: "port" in alarm_codes(station))
        with subprocess.Popen([SER2NET, "-n", "-u", "-c", tmp_path / "ser2net.yaml"]) as server:
            try:
                assert measures(station, 2), station.log
                for name in lines:  # Commands cross too: the cable delay is set again.
                    rig.boards[name].reboot(rig.utc)
                rebooted = rig.utc + 2
                for name in lines:
                    assert wait_until(
                        lambda name=name: any(
                            (x.remote, x.age_s) == (name, 0) and x.utc > rebooted
                            for x in station.published(-9)
                        )
                    )
            finally:
                server.kill()
    assert not any(is_wrong(each, each.utc) for each in station.published())


def test_weather_is_stored_and_corrections_go_on_the_air(tmp_path):
    mast, radio, transponder = Socket(), Socket(), Transponder()
    tables = (
        f'[weather]\nport = "{mast.port}"\n[broadcast]\nport = "{radio.port}"\nstation_number = 9'
    )
    said = bytearray()

    def exchange():
        mast.exchange(sentence("WIMTW,11.5,C").encode())
        said.extend(request := radio.exchange(b""))
        said.extend(later := radio.exchange(transponder.exchange(request, time.monotonic())))
        radio.exchange(transponder.exchange(later, time.monotonic()))
        status = station.status()
        return status["weather"] and status["broadcast"]["sent"]

    with (
        Rig(tmp_path, {"a*b,c": Socket()}, gnss=False, tables=tables) as rig,
        rig.station() as station,
    ):
        assert wait_until(lambda: time.sleep(0.1) or exchange()), station.log
        assert station.status()["weather"]["water_c"] == 11.5
    mast.close()
    radio.close()
    assert all(line.count(b"*") == 1 and line.count(b",") == 7 for line in said.splitlines())
    heard = AivdmReader().feed(transponder.on_air[0][2][0])
    (correction,) = decode(BinaryBroadcast.from_message(heard.message).data, rig.utc)
    assert (correction.station, correction.kind, correction.source) == (9, "asf", "measured")
    assert correction.delay_m == pytest.approx(true_asf_m(correction.utc), abs=1.5)


def test_a_restart_goes_on_from_the_last_measurement_with_the_stored_model(tmp_path):
    with Rig(tmp_path, {"B": Socket()}, pace=20) as rig:
        rig.utc -= 600  # The boards' time must stay behind the computer's, from which it restarts.
        rig.boards["B"].reboot(rig.utc), rig.boards[""].reboot(rig.utc)
        with rig.station() as station:
            assert measures(station)
        rig.instead = {"": bytes, "B": bytes}
        with Store(tmp_path / "site.sqlite") as store:
            store.save_model("B", model_to_json(mean_model(20, sigma_m=4, horizon_s=3600)))
        with rig.station() as station:
            assert wait_until(lambda: station.lines)
    first = station.published()[0]
    assert (first.source, first.asf_m) == ("model", 20)
    assert 100 < first.age_s < 700


def test_the_example_runs_on_virtual_boards_that_die_with_it(tmp_path, rmode):
    site = tmp_path / "station.toml"
    site.write_text((EXAMPLES / "station.toml").read_text() + f'[broadcast]\nport = "{tmp_path}/x"')
    station = RunningStation(["run", str(site), "--simulate", "--web-port=0", "--format=jsonl"])
    try:
        assert measures(station), station.log
        status = station.status()
    finally:
        station.stop(kill=True)  # Returns once the boards, too, have let go of its log.
    assert (status["simulated"], status["broadcast"]) == (True, None)
    assert station.published()[-1].asf_m == pytest.approx(9207.6 * 315e-6, abs=1.5)
    assert not (tmp_path / "station.sqlite").exists()
    outcome = rmode("export", site)
    assert "measured" in outcome.column("source")
    assert "simulated" in outcome.err


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ("[station]\nwander_m = 0", "[station] wander_m '0' should be greater than 0"),
        ("[station]\nstor = 'x'", "[station] stor is not a known key"),
        ("[station]\nstore = 'absent/x.sqlite'", "its folder does not exist"),
        ("stations = [64]", "stations number 1 '64' should be less than or equal to 63"),
        ("stations = 3", "stations '3' should be a valid list"),
        ("if_hz = 5e6", "meets its own image"),
        ("[broadcast]\nbaud = 38400", "[broadcast] port is missing"),
        ("[weather]\nport = '{folder}/a'", "is given 2 times"),
    ],
)
def test_a_bad_site_is_refused(rmode, save, tmp_path, tables, cause):
    text = site_text(["B"], {"": f"{tmp_path}/a", "B": f"{tmp_path}/b"})
    site = save("site.toml", text + tables.format(folder=tmp_path))
    assert cause in rmode("run", site, "--seconds=1").refusal


def test_a_site_past_the_limits_or_without_ports_is_refused(rmode, save):
    def refusal(remotes, *options):
        site = save("site.toml", site_text([f"B{n}" for n in range(remotes)]))
        return rmode("run", site, "--seconds=1", *options).refusal

    assert "[reference] needs a port; or run with --simulate" in refusal(1)
    assert "takes 1 to 100 remotes" in refusal(101)
    assert "up to 8 remotes, not 9" in refusal(9, "--simulate")


def test_a_taken_web_port_is_refused(rmode, save, tmp_path):
    site = save("site.toml", site_text(["B"], {"": f"{tmp_path}/a", "B": f"{tmp_path}/b"}))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = rmode("run", site, "--seconds=1", "--web-port", taken.getsockname()[1])
    assert "cannot serve the page on 127.0.0.1" in outcome.refusal


def test_the_page_is_on_loopback_and_broadcasting_is_off_unless_configured():
    site = read_site(EXAMPLES / "lingjing.toml")
    assert (site.web.host, site.broadcast) == ("127.0.0.1", None)


def test_the_units_command_runs_and_feeds_its_watchdog(rmode, save, tmp_path, monkeypatch):
    unit = configparser.ConfigParser()
    unit.read_string((EXAMPLES / "rmode.service").read_text().replace("\\\n", " "))
    site = save("site.toml", site_text(["B"], {"": f"{tmp_path}/a", "B": f"{tmp_path}/b"}))
    command = unit["Service"]["ExecStart"].replace("/etc/rmode/station.toml", str(site))
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        monkeypatch.chdir(tmp_path)
        monkeypatch.setenv("NOTIFY_SOCKET", "notify")
        manager.bind("notify")
        manager.setblocking(False)
        outcome = rmode(*shlex.split(command.replace("/var/lib/rmode", "."))[1:], "--seconds=1")
        assert (outcome.status, outcome.out) == (0, "")
        assert manager.recv(100).split() == [b"READY=1", b"WATCHDOG=1"]
    assert (tmp_path / "station.sqlite").exists()
