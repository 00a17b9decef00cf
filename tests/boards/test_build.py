import re
import subprocess
import sys

import pytest
from amaranth.hdl import Cat, Elaboratable, Module, Signal
from amaranth.lib import io

from rmode_boards import products, toolchain
from rmode_boards.boards import BOARDS
from rmode_boards.clocks import Clocks
from rmode_boards.options import (
    AdcCoding,
    AdcOrder,
    BoardName,
    ReceiverOptions,
    SelfTestOptions,
    TransmitterOptions,
)
from rmode_boards.tops import top_for
from rmode_gateware.ais_frames import AisSettings, Channels
from rmode_gateware.clock_plan import ClockOptions, Oscillator, QErrUse
from rmode_gateware.frames import ReceiverSettings
from rmode_gateware.plan import Discriminator, if_word_of
from rmode_gateware.transmitter import CARRIER_DOMAIN
from rmode_host.cli import main

ULX3S = BOARDS[BoardName.ULX3S_25F]


class TooSlow(Elaboratable):
    """A 160-bit carry chain at the carrier's rate: about twice too long."""

    def elaborate(self, platform):
        m = Module()
        m.submodules.clocks = clocks = Clocks()
        m.domains += clocks.domains
        m.submodules.led = led = io.Buffer("o", platform.request("led", dir="-"))
        count = Signal(160)
        m.d[CARRIER_DOMAIN] += count.eq(count + 1)
        m.d.comb += led.o.eq(count[-1])
        return m


class LongCrossing(Elaboratable):
    """Each domain is fast enough, but a 200-bit carry chain leads from one to the other."""

    def elaborate(self, platform):
        m = Module()
        m.submodules.clocks = clocks = Clocks()
        m.domains += clocks.domains
        m.submodules.led = led = io.Buffer("o", platform.request("led", dir="-"))
        bits, crossed = Signal(201), Signal(2)
        m.d.sync += bits.eq(Cat(~bits[-1], bits))
        m.d[CARRIER_DOMAIN] += crossed.eq(Cat((bits[1:] + bits[:-1])[-1], crossed))
        m.d.comb += led.o.eq(crossed[-1])
        return m


@pytest.mark.parametrize(
    ("top", "cause"), [(TooSlow, "needs 160 MHz"), (LongCrossing, "from 10 to 160 MHz takes")]
)
def test_a_missed_timing_constraint_fails_the_build_and_leaves_no_bitstream(tmp_path, top, cause):
    (tmp_path / "slow.bit").write_bytes(b"from an earlier build")
    plan = toolchain.prepare(ULX3S.platform(), top(), "slow")
    with pytest.raises(toolchain.BuildError, match=f"timing is not met: .* {cause}"):
        toolchain.run(plan, tmp_path, announce=print)
    assert not (tmp_path / "slow.bit").exists()


def test_the_design_hash_is_repeatable_and_follows_options_board_and_tools(monkeypatch):
    def hash_of(board=ULX3S, **options):
        return products.stamped_plan(board, TransmitterOptions(**options))[1]

    hashes = [hash_of(), hash_of(starts_enabled=True), hash_of(BOARDS[BoardName.ULX3S_45F])]
    assert hash_of() == hashes[0]
    monkeypatch.setattr(toolchain, "tool_versions", lambda: "later tools")
    assert len({*hashes, hash_of()}) == 4


@pytest.fixture
def built(monkeypatch):
    """Stands in for the tools, and lists the board and options of each build."""
    calls = []

    def build_bitstream(board, options, folder, announce):
        calls.append((board, options))
        clocks = [toolchain.ClockTiming("clk", required_mhz=10, fmax_mhz=43.21)]
        fit = toolchain.Fit({"LUT4": (123, 456)}, clocks, [toolchain.Crossing(160, 10, 1.234)])
        return products.Bitstream(folder / "station.bit", 0xABC, fit)

    monkeypatch.setattr(products, "build_bitstream", build_bitstream)
    return calls


@pytest.fixture
def loader_log(tmp_path, monkeypatch):
    """Puts a make-believe openFPGALoader on the PATH; it writes its arguments to this file."""
    script, log = tmp_path / "openFPGALoader", tmp_path / "loaded"
    script.write_text(f'#!/bin/sh\necho "$@" > "{log}"\n')
    script.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    return log


def test_a_build_prints_its_figures_and_programs_nothing(built, loader_log, capsys):
    assert main(["build", "transmitter"]) == 0
    assert built == [(ULX3S, TransmitterOptions(starts_enabled=False))]
    assert capsys.readouterr().out.splitlines() == [
        "bitstream    build/transmitter-ulx3s-25f/station.bit",
        "design hash  00000abc",
        "LUT4         123 of 456",
        "Fmax         43.2 MHz for the 10 MHz clock",
        "crossing     1.23 ns from 160 to 10 MHz",
    ]
    assert not loader_log.exists()


def test_program_loads_the_bitstream(built, loader_log, tmp_path):
    arguments = ["build", "receiver", "--board", "ecp5-evn", "--out", str(tmp_path), "--program"]
    assert main(arguments) == 0
    assert loader_log.read_text() == f"--board ecp5_evn {tmp_path / 'station.bit'}\n"


@pytest.mark.parametrize(
    ("flags", "passed"),
    [
        ("--flash", "--write-flash"),
        ("--program --usb-serial K00173", "--ftdi-serial K00173"),
        ("--program --flash --usb-serial K00173", "--ftdi-serial K00173 --write-flash"),
    ],
)
def test_the_loader_is_told_which_board_and_whether_to_flash(built, loader_log, flags, passed):
    assert main(["build", "selftest", "--out", str(loader_log.parent), *flags.split()]) == 0
    assert built == [(ULX3S, SelfTestOptions())]
    assert loader_log.read_text() == f"--board ulx3s {passed} {loader_log.parent}/station.bit\n"


def test_the_receiver_options_reach_the_cores(built):
    flags = (
        "--if-hz 10.7e6 --discriminator paper --baud 230400 --adc-latency 5"
        " --adc-coding twos-complement --adc-order msb-first --adc-inverted"
        " --oscillator fe5680a --fe5680a-step 1.78e-14 --cable-delay-ns 270 --q-err ignore"
        " --gnss-baud 38400"
    )
    assert main(["build", "receiver", *flags.split()]) == 0
    [(board, options)] = built
    assert options == ReceiverOptions(
        230_400,
        ClockOptions(Oscillator.FE5680A, 1.78e-14, 270, QErrUse.IGNORE, 38_400),
        10.7e6,
        AdcCoding.TWOS_COMPLEMENT,
        AdcOrder.MSB_FIRST,
        True,
        5,
        Discriminator.PAPER,
    )
    top = top_for(board, options)
    assert top.station.settings == ReceiverSettings(if_word_of(10.7e6), Discriminator.PAPER)
    assert top.station.clock == options.clock
    assert top.station.adc_latency == 6  # One more, for the input register.
    decoder = top.decoder
    assert (decoder.offset_binary, decoder.msb_first, decoder.inverted) == (False, True, True)


def test_the_ais_options_reach_the_cores(built):
    assert main(["build", "ais", "--channels", "b", "--no-snapshots", "--adc-latency", "3"]) == 0
    [(board, options)] = built
    station = top_for(board, options).station
    assert station.settings == AisSettings(if_word_of(455e3), Channels.B, snapshots=0)
    assert (options.baud, station.adc_latency) == (1_000_000, 4)


def test_verilog_is_exported_with_its_hash_and_no_vendor_primitive(tmp_path, capsys):
    assert main(["build", "transmitter", "--verilog", "--out", str(tmp_path)]) == 0
    source = (tmp_path / "rmode_transmitter.v").read_text()
    assert "module rmode_transmitter(" in source
    assert not re.search("EHXPLLL|ODDRX1F|DCCA", source)
    design_hash = int(capsys.readouterr().out.split()[-1], 16)
    assert re.search(f"32'(d{design_hash}|h{design_hash:08x})", source)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("receiver --board arty", "ulx3s-25f"),
        ("receiver --if-hz 5e6", "meets its own image"),
        ("receiver --if-hz nan", "the IF must lie between"),
        ("receiver --baud 9600", "too slow"),
        ("transmitter --baud 0", "baud rate must lie between"),
        ("receiver --adc-latency 32", "between 0 and 31"),
        ("receiver --start-enabled", "for the transmitter"),
        ("transmitter --adc-inverted", "for the receiver"),
        ("ais --discriminator paper", "for the receiver and two-way designs, not for ais"),
        ("receiver --no-snapshots", "--no-snapshots is for the ais design"),
        ("ais --cable-delay-ns 1e6", "cable delay must lie within"),
        ("ais --fe5680a-step 1e-13", "for --oscillator fe5680a"),
        ("receiver --verilog --program", "nothing to load"),
        ("receiver --program", "needs openFPGALoader"),
        ("receiver --flash", "--flash needs openFPGALoader"),
        ("receiver --verilog --flash", "nothing to load"),
        ("receiver --usb-serial K00173", "for --program or --flash"),
        ("receiver --flash --usb-serial=", "not a serial number"),
        ("selftest --oscillator fe5680a", "makes its own clock"),
        ("selftest --if-hz 10.7e6", "receiver, ais, vdes and two-way designs, not for selftest"),
        ("receiver --out taken", "needs a folder"),
    ],
)
def test_bad_input_ends_with_one_line_before_anything_is_built(
    arguments, cause, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    (tmp_path / "taken").touch()
    assert main(["build", *arguments.split()]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not (tmp_path / "build").exists()


def test_the_command_loads_without_amaranth():
    check = "import sys, rmode_boards.cli; sys.exit('amaranth' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0
