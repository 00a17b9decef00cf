import csv
import signal
import subprocess
import sys

import numpy as np
import pytest

from rmode_gateware.vdes_plan import default_sequence
from rmode_host import vdes
from rmode_host.beacon.messages import base_station_report
from rmode_sim import ais as ais_air
from rmode_sim import vdes as vdes_air
from rmode_sim.bench.ship.scene import BAY, START_UTC
from rmode_sim.ship.world import World
from tests.host.ship.test_files import EXAMPLE

C, SLOT_S = 299_792_458, 60 / 2250


def test_the_example_sails_with_no_gnss_and_replays(rmode, tmp_path):
    ship = ["ship", str(EXAMPLE), "--simulate", "--record", str(tmp_path / "ship.sqlite")]
    live = ["--no-gnss", "--web-port", "0", "--nmea", "tcp:0", "--seconds", "600"]
    command, rows = [sys.executable, "-m", "rmode_host", *ship, *live], []
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        for row in csv.DictReader(process.stdout):
            rows.append(row)
            if row["alert"] == "0" and sum(each["alert"] == "0" for each in rows) == 5:
                process.send_signal(signal.SIGINT)
    assert process.returncode == 0
    usable = [row for row in rows if row["alert"] == "0"]
    assert len(usable) >= 5
    assert all(float(row["error_m"]) < float(row["protection_m"]) for row in usable)
    again = list(csv.DictReader(rmode(*ship, "--replay").out.splitlines()))
    assert again == [{name: row[name] for name in again[0]} for row in rows]


@pytest.mark.parametrize("waveform", ["ais", "vdes"])
def test_an_sdrs_samples_give_a_fix(rmode, save, waveform):
    rng = np.random.default_rng(0)
    world, bursts, first_slot = World(BAY, rng), [], (START_UTC + 1) * 75 // 2
    for turn in range(25):
        station, slot = BAY.station[turn % 5], 2 * turn + 1
        late_m = world.path(turn % 5, world.ship(0))[0] - world.emission_errors_m[turn % 5]
        toa_s = (slot + 0.3) * SLOT_S + late_m / C
        if waveform == "vdes":
            bursts.append(vdes_air.Burst(default_sequence(station.name), toa_s, 85))
            continue
        when = int((first_slot + slot) * SLOT_S), (first_slot + slot) % 2250
        message = base_station_report(station.mmsi, station.lat, station.lon, *when)
        bursts.append(ais_air.Burst(message, toa_s, 95))
    air, rate_hz = (vdes_air, vdes.BASEBAND_HZ) if waveform == "vdes" else (ais_air, 48_000)
    samples = air.baseband(bursts, rate_hz, round(54 * SLOT_S * rate_hz), rng)
    save("sdr.cf32", samples.astype(np.complex64).tobytes())
    text = f'[receiver]\npipe = "sdr.cf32"\nrate_hz = {rate_hz}\nwaveform = "{waveform}"\n'
    text += "[filter]\nuncorrected_sigma_m = 3\n[nmea]\ntargets = []\n"
    for each in BAY.station:
        text += f'[[station]]\nname = "{each.name}"\nlat = {each.lat}\nlon = {each.lon}\n'
        text += f"mmsi = {each.mmsi}\n"
    rows = rmode("ship", save("ship.toml", text), "--web-port", 0).rows
    last = [row for row in rows if row["status"] == "ok"][-1]
    assert world.error_m(0, float(last["lat"]), float(last["lon"])) < 15
