"""Puts a bitstream into a board, with openFPGALoader."""

import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from rmode_boards.toolchain import BuildError

__all__ = ["Loader"]


@dataclass(frozen=True)
class Loader:
    """Loads the FPGA's RAM, which lasts until the power goes, or else writes its `flash`.

    Make it before the build: it raises ValueError if it could not work.
    """

    flash: bool = False
    usb_serial: str | None = None
    """That of the board's FTDI chip. With none, the first board found is taken."""

    def __post_init__(self) -> None:
        if self.usb_serial is not None and self.usb_serial[:1] in ("", "-"):
            raise ValueError(f"--usb-serial {self.usb_serial!r} is not a serial number")
        if not shutil.which("openFPGALoader"):
            flag = "--flash" if self.flash else "--program"
            raise ValueError(f"{flag} needs openFPGALoader, which is not on the PATH")

    def load(self, loader_name: str, bitstream: Path) -> None:
        command = ["openFPGALoader", "--board", loader_name]
        command += ["--ftdi-serial", self.usb_serial] if self.usb_serial else []
        command += ["--write-flash"] if self.flash else []
        if status := subprocess.call([*command, bitstream.resolve()]):
            raise BuildError(
                f"openFPGALoader failed with status {status}; check that board"
                f" {self.usb_serial or loader_name} is plugged in, and the udev rule"
            )
