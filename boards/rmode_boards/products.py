"""What a build makes: a bitstream or Verilog, each stamped with a hash of itself."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from amaranth.back import rtlil, verilog
from amaranth.build.run import BuildPlan

from rmode_boards import toolchain
from rmode_boards.boards import Board
from rmode_boards.options import BareOptions
from rmode_boards.tops import top_for

__all__ = ["Bitstream", "build_bitstream", "export_verilog", "stamped_plan"]


@dataclass(frozen=True)
class Bitstream:
    path: Path
    design_hash: int
    fit: toolchain.Fit


def _hash_of(content: bytes) -> int:
    return int.from_bytes(hashlib.blake2s(content, digest_size=4).digest())


def stamped_plan(board: Board, options: BareOptions) -> tuple[BuildPlan, int]:
    """The plan, and the hash in its frames: that of the tools, and of the plan with hash zero."""

    def plan(design_hash: int) -> BuildPlan:
        top = top_for(board, options, design_hash)
        return toolchain.prepare(board.platform(), top, top.name)

    design_hash = _hash_of(toolchain.tool_versions().encode() + plan(0).digest())
    return plan(design_hash), design_hash


def build_bitstream(
    board: Board, options: BareOptions, folder: Path, announce: Callable[[str], None]
) -> Bitstream:
    """Calls `announce` with each tool's name as it starts."""
    plan, design_hash = stamped_plan(board, options)
    fit = toolchain.run(plan, folder, announce)
    return Bitstream(folder / f"{toolchain.name_of(plan)}.bit", design_hash, fit)


def export_verilog(board: Board, options: BareOptions, folder: Path) -> tuple[list[Path], int]:
    """Write each vendor-neutral core of the design to a file; give the files and the hash."""
    unstamped = top_for(board, options).exports().values()
    design_hash = _hash_of("".join(rtlil.convert(c, emit_src=False) for c in unstamped).encode())
    folder.mkdir(parents=True, exist_ok=True)
    paths = []
    for name, core in top_for(board, options, design_hash).exports().items():
        paths.append(folder / f"rmode_{name}.v")
        paths[-1].write_text(verilog.convert(core, name=f"rmode_{name}", emit_src=False))
    return paths, design_hash
