"""`rmode doctor` on `rmode sim board`, through a pseudo-terminal."""

import subprocess

import pytest

from rmode_host.cli import main
from tests.host.samples import rows_of
from tests.sim.command import RMODE

PATIENCE_S = 300


def examine(capsys, board_options, *options):
    command = [*RMODE, "sim", "board", "--until-eof", "--engine", "model", *board_options.split()]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as board:
        port = board.stdout.readline().decode().strip()
        status = main(["doctor", port, "--timeout", str(PATIENCE_S), *map(str, options)])
        board.stdin.close()
    return status, {row["check"]: row for row in rows_of(capsys.readouterr().out)}


def having(result, rows):
    return {name for name, row in rows.items() if row["result"] == result}


def test_a_sound_receivers_gateware_passes_and_its_spectrum_is_drawn(capsys, tmp_path):
    plot = tmp_path / "adc.png"
    status, rows = examine(capsys, "--engine rtl --delay-ns 5000", "--seconds", 4, "--plot", plot)
    # This virtual board has no GNSS serial line.
    assert (status, set(rows) - having("pass", rows)) == (0, {"gnss_serial", "adc_inversion"})
    assert float(rows["adc_level"]["found"].split()[0]) == pytest.approx(400, abs=10)
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_the_self_test_passes_with_no_word_of_parts_that_it_lacks(capsys):
    status, rows = examine(capsys, "--design selftest", "--seconds", 3)
    assert (status, list(rows)) == (0, ["link", "reference", "pll", "self_test"])
    assert having("pass", rows) == set(rows)


def test_an_ais_board_is_told_the_if_of_its_bursts(capsys):
    status, rows = examine(
        capsys, "--design ais --channels a --signal-if-hz 10.7e6", "--seconds", 3
    )
    assert (status, having("fail", rows)) == (1, {"if", "signal", "build_options"})
    assert float(rows["build_options"]["advice"].split()[-1]) == pytest.approx(10.7e6, abs=1500)


def test_the_options_that_fit_are_found_when_all_are_wrong(capsys):
    wrong = "--adc-coding twos-complement --adc-order msb-first"
    status, rows = examine(capsys, f"{wrong} --adc-inverted --signal-if-hz 10.7e6", "--seconds", 2)
    options, if_hz = rows["build_options"]["advice"].split(" --if-hz ")
    assert (status, rows["adc_pins"]["result"]) == (1, "pass")
    assert options.endswith(wrong)
    assert float(if_hz) == pytest.approx(10.7e6, abs=50)


@pytest.mark.parametrize(
    ("faults", "found"),
    [
        (
            "--stuck-pin 7=1 --join-pins 2,3",
            {"adc_pins": "adc_data 7 is stuck at 1; adc_data 2 and 3 are joined"},
        ),
        (
            "--swap-pins 1,4 --invert-pin 2 --gain-db -26",
            {
                "adc_pins": "adc_data 1 and 4 are swapped; adc_data 2 is inverted",
                "adc_level": "20 counts rms",
            },
        ),
        ("--gain-db 20", {"adc_clipping": "% of the samples"}),
    ],
)
def test_each_fault_is_named_and_no_other(capsys, faults, found):
    status, rows = examine(capsys, faults, "--seconds", 2)
    alarms = having("fail", rows) | having("warn", rows)
    assert (status, alarms - {"gnss_serial", "signal"}) == (1, set(found))
    for name, words in found.items():
        assert words in rows[name]["found"]
        assert rows[name]["advice"]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("--stuck-pin 12=1", "no pin 12"),
        ("--stuck-pin 3=2", "not at 2"),
        ("--swap-pins 3", "like 3,1"),
        ("--join-pins 3,3", "3 and 3"),
        ("--gain-db nan", "nan dB"),
        ("--signal-if-hz -1", "--signal-if-hz"),
    ],
)
def test_a_fault_that_cannot_be_is_refused(capsys, fault, cause):
    assert main(["sim", "board", *fault.split()]) == 2
    assert cause in capsys.readouterr().err
