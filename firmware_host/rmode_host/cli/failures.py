"""One-line accounts of failures that the user can put right."""

from traceback import walk_tb

from rmode_host.errors import install_advice

_EXTRA_OF_PACKAGE = {"rmode_boards": "build", "rmode_sim": "sim"}


def describe_os_error(error: OSError) -> str:
    if error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    return error.strerror or str(error)


def describe_missing_module(error: ModuleNotFoundError, importer: str = "") -> str:
    """Name the extra to install, which is that of the package whose import failed."""
    modules = [frame.f_globals.get("__name__", "") for frame, _ in walk_tb(error.__traceback__)]
    if not (error.name or "").startswith("rmode_"):
        for module in [importer, *modules]:
            if extra := _EXTRA_OF_PACKAGE.get(module.partition(".")[0]):
                return (
                    f"{error.name} is not installed; it comes with the `{extra}` extra:"
                    f" {install_advice(extra)}"
                )
    return f"{error}; install rmode again"
