import subprocess
from pathlib import Path

import numpy as np
import pytest

from rmode_sim.bench import BenchOptions, measure_group
from rmode_sim.loran import Air, Transmitter
from tests.host.loran.scenes import C_M_S, DELAY_S, MASTER, MESSAGES, NAME, chunks_of
from tests.host.samples import rows_of
from tests.shared import shared_file
from tests.sim.command import RMODE

STATIONS = Path(__file__).parents[3] / "examples" / "loran-on-air.csv"
CHAINS = ("--gri", 7430, "--gri", 8390)


def numbers(outcome, name):
    return np.array(outcome.column(name), float)


def test_the_rows_go_unchanged_into_monitor_fix_and_split(rmode, save, tmp_path):
    def ranges(name, place, seed):
        made = rmode(
            "sim",
            "loran",
            tmp_path / name,
            "--at",
            place,
            "--seconds",
            11,
            "--rate",
            32_000,
            "--seed",
            seed,
        )
        outcome = rmode("loran", made.out.strip(), *CHAINS)
        assert set(outcome.column("timed_by")) == {"carrier"}
        return save(f"{name}.csv", outcome.out)

    ship, shore = ranges("ship", "35,130", 1), ranges("shore", "35.05,129.95", 2)
    monitor = rmode("monitor", STATIONS, shore, "--at", "35.05,129.95", "--signal", "loran")
    fix = ("fix", STATIONS, ship, "--signal", "loran", "--truth", "35,130")
    assert numbers(rmode(*fix), "error_m").min() > 300
    corrected = rmode(*fix, "--corrections", save("corrections.csv", monitor.out))
    assert np.median(numbers(corrected, "error_m")) < 20

    split = rmode("predict", "split", ship)
    assert sorted(split.column("station")) == sorted(
        row["station"] for row in rows_of(ship.read_text())
    )
    assert numbers(split, "noise_ns").std() < 10
    assert "--station" in rmode("predict", "split", ship, "--plot", tmp_path / "a.png").refusal
    assert len(rmode("predict", "split", ship, "--station", "7430m", "--daily").rows) == 1


def test_a_pipe_gives_the_messages():
    command = [*RMODE, "loran", "-", "--gri", "6731", "--messages", "--date", "2025-12-17"]
    done = subprocess.run(command, input=b"".join(chunks_of()), capture_output=True, check=True)
    rows = rows_of(done.stdout.decode())
    assert [int(row["hex"], 16) for row in rows] == [*MESSAGES, MESSAGES[0]]
    assert (rows[0]["utc"], rows[0]["type"]) == ("2025-12-17T09:46:22Z", "13")


def test_a_narrow_band_is_said_to_be_so_and_is_plotted(rmode, save, tmp_path):
    file, plot = save(NAME, b"".join(chunks_of())), tmp_path / "delay.svg"
    outcome = rmode("loran", file, "--gri", 6731, "--station", "6731 y", "--plot", plot)
    assert (set(outcome.column("station")), set(outcome.column("timed_by"))) == (
        {"6731Y"},
        {"envelope"},
    )
    assert "too narrow to identify" in outcome.err
    assert "Median delay 1234." in plot.read_text()


@pytest.mark.parametrize(
    ("rate_hz", "center_hz"), [(48_000, 95_000), (250_000, 0), (192_000, 130_000)]
)
def test_any_iq_that_covers_100_khz_will_do(rmode, save, rate_hz, center_hz):
    air = Air([MASTER], rate_hz)
    samples = np.concatenate(list(air.seconds(2, np.random.default_rng(6))))
    samples *= np.exp(
        2j * np.pi * (100_000 - center_hz) * (0.25 + np.arange(len(samples)) / rate_hz)
    )
    options = "--rate", rate_hz, "--center-hz", center_hz, "--start", "2025-12-17T09:46:22.25Z"
    outcome = rmode("loran", save("wide.cf32", samples.tobytes()), "--gri", 6731, *options)
    assert numbers(outcome, "pseudorange_m") == pytest.approx(DELAY_S * C_M_S, abs=12)


def test_a_users_table_names_a_station(rmode, save):
    file = save(NAME, b"".join(chunks_of(Air((Transmitter(7499, DELAY_S, 25, 14_100e-6),)), 3)))
    assert set(rmode("loran", file, "--gri", 7499).column("station")) == {"7499S1"}
    table = save("more.csv", "Station;Emission delay (us)\r\n7499 x;14100,00\r\n7499Y;29500\r\n")
    outcome = rmode("loran", file, "--gri", 7499, "--table", table)
    assert set(outcome.column("station")) == {"7499X"}
    assert numbers(outcome, "pseudorange_m") == pytest.approx(DELAY_S * C_M_S, abs=500)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("Lessay,0", "is not a GRI"),
        ("7499X,14.1", "is not between"),
        ("7499X,", "is empty"),
        ("7499X,14100\n7499x,14100", "twice"),
    ],
)
def test_a_bad_table_is_refused(rmode, save, rows, cause):
    table = save("more.csv", f"station,emission_delay_us\n{rows}\n")
    assert cause in rmode("loran", "unread.wav", "--table", table).refusal


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--rate 12000 --center-hz 162M", "100 kHz is not well inside"),
        ("--rate 100", "outside the limits"),
        ("--rate 48000 --sample-format s16", "one channel"),
        ("--rate 12000 --station Y", "not a GRI and a letter"),
        ("--rate 12000 --plot delay.txt", ".png"),
        ("--rate 12000 --start 2025-12-17T09:46:22Z -", "--start dates one file"),
    ],
)
def test_what_cannot_work_is_refused(rmode, save, options, cause):
    assert cause in rmode("loran", save("a.cs16", bytes(4000)), *options.split()).refusal


@pytest.mark.parametrize("content", [bytes(40), bytes(48_000), b"\1\0" * 48_000], ids=len)
def test_silence_gives_no_rows_and_says_so(rmode, save, content):
    outcome = rmode("loran", save("a.cs16", content), "--rate", 12_000, "--gri", 6731)
    assert outcome.rows == []
    assert "no Loran station" in outcome.err


def test_the_recordings_meet_their_targets():
    options = BenchOptions(loran_recordings=shared_file("data/loran"))
    figures = list(measure_group("loran_recordings", options))
    assert [each for each in figures if each.verdict == "missed"] == []
    assert len(figures) > 15
