import math

import numpy as np
import pytest

from rmode_gateware.frames import encode
from rmode_host.asf import Delay, DelaySeries, calibrate, correct
from rmode_host.asf.files.site import read_site
from tests.host.samples import NOON, gga, iso, receiver_frame, rmc
from tests.host.test_site import EXAMPLE, TEXT
from tests.host.test_track import textbook_position

METRES_PER_NS = 0.299792458
TRANSMITTER = textbook_position(38.8392525, 121 + 30 / 60 + 46.005 / 3600, 50)
SHIP = '[[remote]]\nname = "=Ship"\nequipment_delay_ns = 1612.5\nclock_sigma_ns = 5\n'


def flight_ns(lat, lon, height_m):
    return np.linalg.norm(textbook_position(lat, lon, height_m) - TRANSMITTER) / METRES_PER_NS


A_NS = flight_ns(38.8393, 121.5128, 50) + 1200
B_NS = flight_ns(38.864628, 121.613762, 20) + 1612.5


@pytest.fixture
def log(save):
    """Saves rows of seconds after noon, delay, and any further cells."""

    def write(name, rows, header="utc,delay_ns"):
        lines = [",".join([iso(NOON + second), *map(str, cells)]) for second, *cells in rows]
        return save(name, "\n".join([header, *lines, ""]))

    return write


def numbers(outcome, column):
    return [float(cell) for cell in outcome.column(column)]


def series(values):
    return DelaySeries(Delay(NOON + second, value) for second, value in enumerate(values))


def test_delays_pair_by_second_so_the_transmitters_wander_cancels(rmode, log):
    a = log("a.csv", [(n, A_NS + 50 * n) for n in (0, 1, 2, 4, 5)])
    b = log("b.csv", [(n, B_NS + 50 * n + 100) for n in (5, 3, 2, 4, 9)])
    outcome = rmode("correct", EXAMPLE, a, b)
    assert outcome.column("utc") == [iso(NOON + n) for n in (2, 4, 5)]
    assert outcome.column("remote") == ["Fujiazhuang"] * 3
    assert numbers(outcome, "asf_ns") == pytest.approx([100] * 3, abs=1e-3)
    assert outcome.column("asf_m") == ["29.979"] * 3
    assert outcome.column("sigma_m") == [""] * 3
    assert "2 s have no delay" in outcome.err


def test_doubtful_rows_are_never_used_and_repeats_count_once(rmode, log):
    a = log("a.csv", [(n, A_NS) for n in range(7)])
    rows = [(0, 0, B_NS), (1, "", B_NS), (2, 1, ""), (3, 1, B_NS), (3, 1, B_NS), (4, 1, B_NS)]
    b = log("b.csv", [*rows, (4, 1, B_NS + 1), (5, "TRUE", B_NS)], "utc,valid,delay_ns,sigma_ns")
    b.write_text(b.read_text() + f"{iso(NOON + 6)},1,323")
    outcome = rmode("correct", EXAMPLE, a, b)
    assert outcome.column("utc") == [iso(NOON + 3), iso(NOON + 5)]
    assert f"two different delays, the first at {iso(NOON + 4)}" in outcome.err
    assert "2 not valid, 1 with no delay, 1 cut short" in outcome.err


def test_sigma_holds_both_receivers_noise_and_clocks(rmode, log, save):
    a = log("a.csv", [(0, A_NS, 3), (1, A_NS, "")], "utc,delay_ns,sigma_ns")
    b = log("b.csv", [(0, B_NS, 4), (1, B_NS, 4)], "utc,delay_ns,sigma_ns")
    default = f"{math.sqrt(25 + 2 * 144) * METRES_PER_NS:.3f}"
    assert rmode("correct", EXAMPLE, a, b).column("sigma_m") == [default, ""]
    site = save("site.toml", TEXT + "clock_sigma_ns = 0\n")
    assert rmode("correct", site, a, b).column("sigma_m")[0] == f"{13 * METRES_PER_NS:.3f}"


def test_a_reference_delay_wrapped_to_the_codes_period_gives_the_same_asf():
    remotes = {"Fujiazhuang": series([B_NS - 2000 + 7] * 5000)}
    corrections = list(correct(read_site(EXAMPLE), series([A_NS - 2000 + 25e6] * 5000), remotes))
    assert [each.utc - NOON for each in corrections] == list(range(5000))
    assert max(abs(each.asf_ns - 7) for each in corrections) < 1e-3


def test_a_ship_at_15_m_s_is_corrected_beside_a_fixed_remote(rmode, log, save):
    def minutes(seconds):
        return 45 - seconds * 15 / 1850

    site = save("site.toml", TEXT + SHIP)
    nmea = save("ship.nmea", "".join(gga(NOON + n, minutes(n)) + rmc(NOON + n) for n in range(3)))
    a, b = log("a.csv", [(n, A_NS) for n in range(3)]), log("b.csv", [(1, B_NS + 10)])
    delays = [flight_ns(38 + minutes(n + 0.5) / 60, 121.5, 18.5) + 1612.5 + 20 for n in range(3)]
    ship = log("ship.csv", enumerate(delays))
    outcome = rmode("correct", site, a, b, ship, "--track", f"=Ship={nmea}")
    assert outcome.column("remote") == ["'=Ship", "Fujiazhuang", "'=Ship"]
    assert numbers(outcome, "asf_ns") == pytest.approx([20, 10, 20], abs=0.01)
    assert "no trusted position in 1 of the 3" in outcome.err
    assert rmode("correct", site, a, f"Fujiazhuang={b}").column("asf_ns") == ["10.000"]
    assert "no lat and lon" in rmode("correct", site, a, b, ship).refusal
    assert "one log for each remote" in rmode("correct", site, a, b).refusal


@pytest.mark.parametrize("output_format", ["csv", "jsonl"])
def test_what_stream_prints_is_what_correct_reads(rmode, save, output_format):
    logs = []
    for name, delay_ns in [("a", A_NS), ("b", B_NS + 40)]:
        frames = [receiver_frame(n, round(1000 * delay_ns), valid=int(n > 0)) for n in range(3)]
        data = save(f"{name}.bin", b"".join(map(encode, frames)))
        streamed = rmode("stream", data, "--start", iso(NOON), "--format", output_format)
        logs.append(save(f"{name}.log", streamed.out))
    outcome = rmode("correct", EXAMPLE, *logs)
    assert numbers(outcome, "asf_ns") == pytest.approx([40, 40], abs=2e-3)
    assert numbers(outcome, "sigma_m") == pytest.approx([5.09, 5.09], abs=0.01)


def test_mistakes_with_the_logs_are_named(rmode, log, save):
    a, b = log("a.csv", [(0, A_NS)]), log("b.csv", [(0, B_NS)])
    assert "implausible" in rmode("correct", EXAMPLE, b, a).err
    assert "given for two receivers" in rmode("correct", EXAMPLE, a, a).refusal
    late = log("late.csv", [(28_800, B_NS)])
    for command in ("correct", "calibrate"):
        assert "20:00:00Z) share no UTC second" in rmode(command, EXAMPLE, a, late).refusal
    unlabelled = save("bare.csv", "utc,delay_ns\n,5\n")
    assert "1 with no utc" in rmode("correct", EXAMPLE, a, unlabelled).refusal
    assert "line 2: delay_ns" in rmode("correct", EXAMPLE, a, log("ps.csv", [(0, 3e7)])).refusal
    uncalibrated = save("site.toml", TEXT.replace("equipment_delay_ns = 1612.5", ""))
    assert "rmode calibrate" in rmode("correct", uncalibrated, a, b).err


def test_calibration_gives_the_value_for_the_site_file_despite_outliers(rmode, log):
    noise = np.random.default_rng(1).normal(0, 2, 400)
    noise[[17, 200]] = 98_000
    a = log("a.csv", [(n, 1200 + n) for n in range(400)])
    b = log("b.csv", [(n, 1612.5 + n + noise[n]) for n in range(400)])
    (row,) = rmode("calibrate", EXAMPLE, a, b).rows
    assert (row["remote"], row["seconds"], row["outliers"]) == ("Fujiazhuang", "398", "2")
    assert float(row["equipment_delay_ns"]) == pytest.approx(1612.5, abs=0.3)
    assert float(row["scatter_ns"]) == pytest.approx(2, rel=0.1)
    assert 0.09 < float(row["sigma_ns"]) < 0.2
    apart = rmode("calibrate", a, b, "--extra-path-m", 3)
    assert numbers(apart, "equipment_delay_ns") == pytest.approx([402.5], abs=0.3)


def test_slow_wander_is_not_averaged_away_and_one_second_has_no_sigma():
    wander = 10 * np.sin(np.linspace(0, 2 * np.pi, 10_000))
    assert calibrate(series([0] * 10_000), series(wander)).sigma_ns > 2
    assert calibrate(series([1]), series([5])) == (4, None, None, 1, 0, None)
