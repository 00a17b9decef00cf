"""The correction station that `rmode run` keeps going, and its store.

    with open_store("site.toml", read_site("site.toml")) as store:
        for correction in store.corrections(start, end):
            print(correction.utc, correction.remote, correction.source, correction.asf_m)

Only the store is loaded with the package. `core.Station` makes every decision and touches nothing,
`service.Service` runs it on real ports, and `recompute.recompute` runs it on stored frames.
"""

from rmode_host.station.records import (
    REFERENCE,
    Clocks,
    LiveCorrection,
    StoredFrame,
    Summary,
    WithClocks,
)
from rmode_host.station.store import Store, StoreError, open_store, store_path

__all__ = [
    "REFERENCE",
    "Clocks",
    "LiveCorrection",
    "Store",
    "StoreError",
    "StoredFrame",
    "Summary",
    "WithClocks",
    "open_store",
    "store_path",
]
