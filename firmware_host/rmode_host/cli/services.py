"""What `rmode run` and `rmode ship` share: options, and the printing of their rows."""

import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from rmode_host.cli.output import Column, Format, Row, RowWriter

if TYPE_CHECKING:
    from rmode_host.asf.station_settings import WebSettings

WebHostOption = Annotated[
    str | None, typer.Option(help="Where the page is served; 0.0.0.0 is every network.")
]
WebPortOption = Annotated[
    int | None, typer.Option(min=0, max=65_535, help="The page's port; 0 takes a free one.")
]
SecondsOption = Annotated[int | None, typer.Option(min=1, help="Stop after this long.")]


def overruled(web: "WebSettings", host: str | None, port: int | None) -> "WebSettings":
    return web.model_copy(
        update={"host": host or web.host, "port": web.port if port is None else port}
    )


class ServiceRows:
    """Standard output may be on the disk that has just filled, which must not stop a service."""

    def __init__(
        self, columns: Sequence[Column], output_format: Format | None, quiet: bool
    ) -> None:
        self._columns, self._format, self._quiet = columns, output_format, quiet
        self._writer: RowWriter | None = None

    def write(self, rows: Iterable[Row]) -> None:
        """The first call writes the header too."""
        if self._quiet:
            return
        try:
            self._writer = self._writer or RowWriter(self._columns, self._format)
            for row in rows:
                self._writer.write(row)
            sys.stdout.flush()
        except BrokenPipeError:
            raise
        except OSError:
            pass
