"""The old names of released modules, in all of rmode's packages. Plain Python.

An old name imports the very module that has taken its place.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "rmode_gateware.ais.station": "rmode_gateware.stations.ais",
    "rmode_host.files.corrections": "rmode_host.navigation.files.corrections",
    "rmode_host.files.delay_log": "rmode_host.asf.files.delay_log",
    "rmode_host.files.nmea": "rmode_host.nmea.gnss",
    "rmode_host.files.ranges": "rmode_host.navigation.files.ranges",
    "rmode_host.files.recording": "rmode_host.recordings.recording",
    "rmode_host.files.samples": "rmode_host.recordings.samples",
    "rmode_host.files.sigmf_meta": "rmode_host.recordings.sigmf_meta",
    "rmode_host.files.site": "rmode_host.asf.files.site",
    "rmode_host.files.stations": "rmode_host.navigation.files.stations",
    "rmode_host.files.track": "rmode_host.asf.files.track",
    "rmode_host.files.truth": "rmode_host.navigation.files.truth",
    "rmode_host.files.wav": "rmode_host.recordings.wav",
    "rmode_sim.receiver_station": "rmode_sim.stations.receiver",
    "rmode_sim.transmitter_station": "rmode_sim.stations.transmitter",
}


class _OldNames:
    """Finder and loader in one. It cannot subclass `importlib.abc`, which is slow to import."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, placeholder: ModuleType) -> None:
        # An import returns whatever the loader leaves under its name.
        sys.modules[placeholder.__name__] = import_module(MOVED[placeholder.__name__])


sys.meta_path.append(_OldNames())
