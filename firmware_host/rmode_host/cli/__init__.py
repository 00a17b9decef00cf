"""The `rmode` command.

Other packages add subcommands through the entry-point group `rmode.commands`. Each entry is a
function or a Typer app, in a module that imports heavy libraries only when the command runs.
"""

import os
import sys
from collections.abc import Sequence

import typer

from rmode_host.cli.app import build_app
from rmode_host.cli.failures import describe_missing_module, describe_os_error
from rmode_host.cli.help import use_plain_help
from rmode_host.cli.output import use_utf8, warn
from rmode_host.errors import InputError

_BAD_INPUT = 2
_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    arguments = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    use_utf8()
    # Each of numpy's BLAS threads would spin for 2^28 cycles after the import, and after any work.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")
    try:
        return _run(arguments)
    except (KeyboardInterrupt, typer.Abort):
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes standard output once more as it exits, and would complain then.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except typer.TyperException as error:
        if message := error.format_message():
            warn(message)
        return error.exit_code
    except InputError as error:
        warn(str(error))
    except OSError as error:
        warn(describe_os_error(error))
    except ModuleNotFoundError as error:
        warn(describe_missing_module(error))
    return _BAD_INPUT


def _run(arguments: list[str]) -> int:
    command = typer.main.get_command(build_app(arguments[0]))
    use_plain_help(command)
    status = command.main(arguments, prog_name="rmode", standalone_mode=False)
    sys.stdout.flush()
    return status if isinstance(status, int) else 0
