"""Reads a site file."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from rmode_host.asf import Site
from rmode_host.asf.site import AnySite, MonitorSite
from rmode_host.files.settings import read_tables, validated
from rmode_host.files.text import display_name, quote

__all__ = ["read_any_site", "read_site"]

_Site = TypeVar("_Site", Site, MonitorSite)
_PATH_TABLES = {"transmitter", "reference", "remote"}


def read_site(path: str | Path, *, warn: Callable[[str], None] = lambda message: None) -> Site:
    """Raises InputError, naming the table, the key and the cause. Unknown tables are ignored."""
    return _validated(Site, read_tables(path, "site file", Site), path, warn)


def read_any_site(
    path: str | Path, *, warn: Callable[[str], None] = lambda message: None
) -> AnySite:
    """As `read_site`, but a `[monitor]` will do without any path."""
    tables = read_tables(path, "site file", Site)
    if "monitor" in tables and not tables.keys() & _PATH_TABLES:
        return _validated(MonitorSite, tables, path, warn)
    return _validated(Site, tables, path, warn)


def _validated(
    kind: type[_Site], tables: dict[str, Any], path: str | Path, warn: Callable[[str], None]
) -> _Site:
    site = validated(kind, tables, path)
    for key in site.model_extra or {}:
        warn(f"{display_name(path)}: ignored {quote(key)}, which is not a known table")
    return site
