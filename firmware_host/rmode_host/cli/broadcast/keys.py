"""`rmode keys`."""

from typing import Annotated

import typer

from rmode_host.broadcast.keys import PrivateKey, PublicKey, read_key
from rmode_host.cli.output import Column, FormatOption, Row, warn, write_rows

app = typer.Typer(help="Make and check the keys that sign corrections.")

_COLUMNS = (
    Column("file", width=20, text=True),
    Column("kind", width=7, text=True),
    Column("fingerprint", width=32, text=True),
)


@app.command()
def new(
    file: Annotated[
        str,
        typer.Argument(metavar="FILE", help="For the private key. FILE.pub gets the public one."),
    ],
    output_format: FormatOption = None,
) -> None:
    """Make a sender's pair of keys. Only you can read the private one."""
    key = PrivateKey.generate()
    public = key.save(file)
    write_rows(_COLUMNS, [_row(file, key), _row(str(public), key.public)], output_format)
    warn(f"give {public} to ships; {file} stays on this computer")


@app.command()
def show(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Private or public keys.")],
    output_format: FormatOption = None,
) -> None:
    """Check keys, and print their fingerprints. The two of a pair have the same one."""
    write_rows(_COLUMNS, [_row(file, read_key(file)) for file in files], output_format)


@app.command()
def public(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A private key.")],
) -> None:
    """Print the public key that goes with a private one."""
    print(_public_half(read_key(file)).pem, end="")


def _public_half(key: PrivateKey | PublicKey) -> PublicKey:
    return key.public if isinstance(key, PrivateKey) else key


def _row(file: str, key: PrivateKey | PublicKey) -> Row:
    kind = "private" if isinstance(key, PrivateKey) else "public"
    return {"file": file, "kind": kind, "fingerprint": _public_half(key).fingerprint}
