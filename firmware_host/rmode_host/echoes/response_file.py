"""A response as a file of JSON. docs/echoes.md gives the format."""

import json
import zlib
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from rmode_gateware.channel_frames import TAPS
from rmode_gateware.plan import CARRIER_HZ
from rmode_host.echoes.response import Response
from rmode_host.errors import InputError
from rmode_host.files.text import open_text

_FORMAT = "rmode response"
_VERSION = 1
_MAX_CHARACTERS = 100_000
_DECIMALS = 7
_Arm = Annotated[list[float], Field(min_length=TAPS, max_length=TAPS)]


class _Figures(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)

    if_hz: float = Field(gt=0, lt=CARRIER_HZ)
    seconds: int = Field(ge=1, lt=2**32)
    cn0_dbhz: float = Field(ge=0, le=250)
    i: _Arm
    q: _Arm
    offset_hz: float = Field(default=0.0, gt=-CARRIER_HZ, lt=CARRIER_HZ)

    def crc32(self) -> int:
        """Of the values and not their spelling, which an editor may change."""
        offset = [self.offset_hz] if self.offset_hz else []
        values = np.array([self.if_hz, self.seconds, self.cn0_dbhz, *self.i, *self.q, *offset])
        return zlib.crc32((values + 0.0).astype("<f8").tobytes())


def write_response(path: str | Path, response: Response) -> None:
    """The file is replaced whole or not at all."""
    taps, path = response.taps.round(_DECIMALS), Path(path)
    figures = _Figures(
        if_hz=response.if_hz,
        seconds=response.seconds,
        cn0_dbhz=round(response.cn0_dbhz, 2),
        i=taps.real.tolist(),
        q=taps.imag.tolist(),
        offset_hz=round(response.offset_hz, 1),
    )
    keys = {"format": _FORMAT, "version": _VERSION, "crc32": figures.crc32(), **dict(figures)}
    lines = ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in keys.items())
    unfinished = path.with_name(f"{path.name}.part")
    unfinished.write_text(f"{{\n{lines}\n}}\n")
    unfinished.replace(path)


def read_response(path: str | Path) -> Response:
    """Raises InputError, naming the file and the cause."""
    keys = _keys_in(path)
    if (version := keys.get("version")) != _VERSION:
        if isinstance(version, int) and version > _VERSION:
            raise InputError(
                f"{path}: a response of version {version}, and this release reads up to"
                f" {_VERSION}; upgrade rmode"
            )
        raise InputError(f"{path}: a damaged response: it has no known version")
    try:
        figures = _Figures.model_validate(keys)
        if figures.crc32() != keys.get("crc32"):
            raise InputError("its checksum is wrong")
        taps = np.array(figures.i) + 1j * np.array(figures.q)
        return Response(figures.if_hz, figures.seconds, figures.cn0_dbhz, taps, figures.offset_hz)
    except ValidationError as error:
        problem = error.errors()[0]
        cause = f"{problem['loc'][0]}: {problem['msg'].lower()}"
    except InputError as error:
        cause = str(error)
    raise InputError(f"{path}: a damaged response: {cause}")


def check_replaceable(path: Path) -> None:
    """Raises InputError if a response saved there would destroy anything but another."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: not a file; give --save-response a file")
    if path.exists() and path.stat().st_size:
        try:
            _keys_in(path)
        except InputError:
            raise InputError(f"{path}: already exists; give --save-response a new file") from None


def _keys_in(path: str | Path) -> dict[str, object]:
    if not Path(path).exists():
        raise InputError(f"{path}: no such response; `--save-response` makes one on a cable run")
    with open_text(Path(path).absolute()) as file:
        text = file.read(_MAX_CHARACTERS)
    try:
        keys = json.loads(text)
    except (ValueError, RecursionError):
        keys = None
        if _FORMAT in text:
            raise InputError(f"{path}: a damaged response: cut short, or not JSON") from None
    if not (isinstance(keys, dict) and keys.get("format") == _FORMAT):
        raise InputError(f"{path}: not a response; `--save-response` makes one on a cable run")
    return keys
