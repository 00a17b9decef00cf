"""`rmode build`. Amaranth and the FPGA tools are imported only once it runs."""

import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer
from typer import Option

from rmode_boards.options import (
    AdcCoding,
    AdcOptions,
    AdcOrder,
    BareOptions,
    BoardName,
    Design,
    StationOptions,
)
from rmode_gateware.ais_frames import AIS_BAUD, Channels
from rmode_gateware.choices import ChannelsName, DiscriminatorName, OscillatorName, QErrUseName
from rmode_gateware.clock_plan import FE5680A_STEP, ClockOptions, Oscillator, QErrUse
from rmode_gateware.frames import BAUD
from rmode_gateware.plan import Discriminator

if TYPE_CHECKING:
    from rmode_boards.loader import Loader

__all__ = ["build"]

_FAILED = 1
_BAD_INPUT = 2
_CLOCK = "Clock"
_RECEIVERS = "Any receiver"
_RECEIVER = "BPSK receiver"
_AIS = "AIS receiver"
_TRANSMITTER = "Transmitter"
_FLAGS = {"starts_enabled": "start-enabled", "snapshots": "no-snapshots"}


def _adc_option(text: str, default: object) -> Any:
    return Option(help=text, show_default=str(default), rich_help_panel=_RECEIVERS)


def build(
    design: Annotated[Design, typer.Argument(help="The station to build.")],
    board: Annotated[BoardName, Option(help="The board to build for.")] = BoardName.ULX3S_25F,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Where the files go.", show_default="build/DESIGN-BOARD"),
    ] = None,
    program: Annotated[
        bool, Option("--program", help="Then load it into the board, with openFPGALoader.")
    ] = False,
    flash: Annotated[
        bool, Option("--flash", help="Then write it to the board's flash, to outlast a power cut.")
    ] = False,
    usb_serial: Annotated[
        str | None, Option(metavar="SERIAL", help="Which board to load, by its USB serial number.")
    ] = None,
    verilog: Annotated[
        bool, Option("--verilog", help="Export the cores as Verilog, and build no bitstream.")
    ] = False,
    baud: Annotated[
        int | None,
        Option(help="The serial port's rate.", show_default=f"{BAUD}; ais, vdes {AIS_BAUD}"),
    ] = None,
    oscillator: Annotated[
        OscillatorName,
        Option(
            help="What to steer. An external one is disciplined elsewhere.", rich_help_panel=_CLOCK
        ),
    ] = OscillatorName.PRS10,
    fe5680a_step: Annotated[
        float, Option(help="Its change of frequency for one count.", rich_help_panel=_CLOCK)
    ] = FE5680A_STEP,
    cable_delay_ns: Annotated[
        float, Option(help="How late the GNSS PPS arrives.", rich_help_panel=_CLOCK)
    ] = ClockOptions.cable_delay_ns,
    q_err: Annotated[
        QErrUseName, Option(help="What to do with a u-blox qErr.", rich_help_panel=_CLOCK)
    ] = QErrUseName.ADD,
    gnss_baud: Annotated[
        int, Option(help="The GNSS receiver's serial rate.", rich_help_panel=_CLOCK)
    ] = ClockOptions.gnss_baud,
    start_enabled: Annotated[
        bool,
        Option(
            "--start-enabled",
            help="Go on the air as soon as the timebase is ready, with no command.",
            rich_help_panel=_TRANSMITTER,
        ),
    ] = False,
    if_hz: Annotated[float | None, _adc_option("The IF at power-up.", AdcOptions.if_hz)] = None,
    adc_coding: Annotated[
        AdcCoding | None, _adc_option("The ADC's output coding.", AdcOptions.adc_coding)
    ] = None,
    adc_order: Annotated[
        AdcOrder | None, _adc_option("Which end is on the pin adc_data 0.", AdcOptions.adc_order)
    ] = None,
    adc_inverted: Annotated[
        bool, Option("--adc-inverted", help="The ADC module inverts.", rich_help_panel=_RECEIVERS)
    ] = False,
    adc_latency: Annotated[
        int | None, _adc_option("The ADC's pipeline delay, in clocks.", AdcOptions.adc_latency)
    ] = None,
    discriminator: Annotated[
        DiscriminatorName | None,
        Option(help="At power-up.", show_default="narrow", rich_help_panel=_RECEIVER),
    ] = None,
    channels: Annotated[
        ChannelsName | None,
        Option(help="Both about the IF, or one on it.", show_default="both", rich_help_panel=_AIS),
    ] = None,
    no_snapshots: Annotated[
        bool, Option("--no-snapshots", help="Send no burst's samples.", rich_help_panel=_AIS)
    ] = False,
) -> None:
    """Build a station's bitstream, and print its resources and Fmax."""
    from amaranth.hdl import UnusedElaboratable

    from rmode_boards.loader import Loader
    from rmode_boards.toolchain import BuildError

    # A refused option leaves a design half made, and an export leaves its top level unused.
    warnings.simplefilter("ignore", UnusedElaboratable)
    try:
        if (program or flash) and verilog:
            raise ValueError("--verilog builds no bitstream, so there is nothing to load")
        if usb_serial is not None and not (program or flash):
            raise ValueError("--usb-serial chooses the board for --program or --flash")
        if fe5680a_step != FE5680A_STEP and oscillator is not OscillatorName.FE5680A:
            raise ValueError("--fe5680a-step is for --oscillator fe5680a")
        clock = ClockOptions(
            Oscillator[oscillator.name],
            fe5680a_step,
            cable_delay_ns,
            QErrUse[q_err.name],
            gnss_baud,
        )
        given = {
            "baud": baud,
            "starts_enabled": start_enabled or None,
            "if_hz": if_hz,
            "discriminator": discriminator and Discriminator[discriminator.name],
            "adc_coding": adc_coding,
            "adc_order": adc_order,
            "adc_inverted": adc_inverted or None,
            "adc_latency": adc_latency,
            "channels": channels and Channels[channels.name],
            "snapshots": False if no_snapshots else None,
        }
        options = _options_of(design, clock, given)
        folder = out or Path("build", f"{design}-{'verilog' if verilog else board}")
        if folder.exists() and not folder.is_dir():
            raise ValueError(f"{folder}: --out needs a folder, and this is a file")
        if verilog:
            _export(board, options, folder)
        else:
            _build(board, options, folder, Loader(flash, usb_serial) if program or flash else None)
    except ValueError as error:
        _stop(error, _BAD_INPUT)
    except BuildError as error:
        _stop(error, _FAILED)


def _options_of(design: Design, clock: ClockOptions, given: dict[str, Any]) -> BareOptions:
    """A value of None was not given. One that this design has no use for is refused."""
    chosen = {name: value for name, value in given.items() if value is not None}
    for name in chosen:
        if not hasattr(design.options, name):
            *others, last = (each for each in Design if hasattr(each.options, name))
            users = f"{', '.join(others)} and {last} designs" if others else f"{last} design"
            flag = _FLAGS.get(name, name.replace("_", "-"))
            raise ValueError(f"--{flag} is for the {users}, not for {design}")
    if issubclass(design.options, StationOptions):
        chosen["clock"] = clock
    elif clock != StationOptions().clock:
        raise ValueError(f"the {design} design makes its own clock, and takes none of its options")
    return design.options(**chosen)


def _export(board: BoardName, options: BareOptions, folder: Path) -> None:
    from rmode_boards.boards import BOARDS
    from rmode_boards.products import export_verilog

    paths, design_hash = export_verilog(BOARDS[board], options, folder)
    for path in paths:
        _show("Verilog", path)
    _show("design hash", f"{design_hash:08x}")


def _build(board: BoardName, options: BareOptions, folder: Path, loader: "Loader | None") -> None:
    from rmode_boards.boards import BOARDS
    from rmode_boards.products import build_bitstream

    bitstream = build_bitstream(
        BOARDS[board], options, folder, announce=lambda tool: _tell(f"running {tool}")
    )
    _show("bitstream", bitstream.path)
    _show("design hash", f"{bitstream.design_hash:08x}")
    for resource, (used, available) in bitstream.fit.resources.items():
        _show(resource, f"{used} of {available}")
    for clock in bitstream.fit.clocks:
        _show("Fmax", f"{clock.fmax_mhz:.1f} MHz for the {clock.required_mhz:.0f} MHz clock")
    for path in bitstream.fit.crossings:
        _show("crossing", f"{path.delay_ns:.2f} ns from {path.from_mhz} to {path.to_mhz} MHz")
    if loader:
        loader.load(BOARDS[board].loader_name, bitstream.path)


def _show(label: str, value: object) -> None:
    print(f"{label:<12} {value}", flush=True)


def _tell(message: str) -> None:
    print(f"rmode: {message}", file=sys.stderr, flush=True)


def _stop(error: Exception, status: int) -> NoReturn:
    _tell(str(error))
    raise typer.Exit(status)
