"""Rows as a Parquet file, a group at a time."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any, BinaryIO

from rmode_host.cli.output import Cell, Column, Row

_GROUP_ROWS = 32_768


def write_parquet(
    columns: Sequence[Column], rows: Iterable[Row], file: BinaryIO, unit: str = "s"
) -> None:
    """`utc` is given as Unix time in that unit, and becomes a timestamp. No digit is lost."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    def type_of(column: Column) -> Any:
        if column.name == "utc":
            return pa.timestamp(unit, tz="UTC")
        return (
            pa.string() if column.text else pa.int64() if column.decimals is None else pa.float64()
        )

    schema = pa.schema([(column.name, type_of(column)) for column in columns])
    cells = ([_plain(row.get(column.name)) for column in columns] for row in rows)
    with pq.ParquetWriter(file, schema, compression="zstd") as writer:
        while group := list(islice(cells, _GROUP_ROWS)):
            writer.write_batch(pa.record_batch(list(zip(*group, strict=True)), schema=schema))


def _plain(cell: Cell) -> Cell:
    return int(cell) if isinstance(cell, bool) else None if cell == "" else cell
