"""The station's slow work, in a thread of its own: weather, models and old frames."""

import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from threading import Event, Thread

from rmode_host.asf.model import MIN_DAYS, AsfModel, model_from_json
from rmode_host.asf.site import AnySite
from rmode_host.errors import InputError
from rmode_host.service.alarms import Alarm
from rmode_host.service.database import Expiry
from rmode_host.station.paths import fixed_remotes
from rmode_host.station.store import Store
from rmode_host.utc import SECONDS_PER_DAY
from rmode_host.weather import MAX_WEATHER_AGE_S, Weather, latest_weather

_EVERY_S = 2
_DELETIONS_A_TURN = 5


def weather_at(store: Store, utc: int) -> Weather | None:
    return latest_weather(store.weather(utc - MAX_WEATHER_AGE_S, utc + 1), utc)


class Upkeep(Thread):
    """Everything comes through the store, so what another command puts there takes effect too.

    Its public attributes are replaced whole, and any thread may read them.
    """

    def __init__(self, site: AnySite, path: Path, utc_s: Callable[[], float], stop: Event) -> None:
        super().__init__(name="upkeep", daemon=True)
        self._settings, self._path, self._utc_s, self._stopping = site.station, path, utc_s, stop
        self._remotes = [remote.name for remote in fixed_remotes(site)]
        self._models_saved = 0
        self._refit: subprocess.Popen[str] | None = None
        self._next_refit_s, self._expiry = time.monotonic(), Expiry(utc_s())
        self._faults: dict[str, str] = {}
        self.weather: Weather | None = None
        self.models: dict[str, AsfModel] = {}
        self.alarms: list[Alarm] = []

    def run(self) -> None:
        try:
            while not self._stopping.wait(_EVERY_S):
                try:
                    with Store(self._path) as store:
                        self.load(store)
                        self._delete_frames(store)
                        self._keep_fitting(store)
                    self._faults.pop("upkeep", None)
                except (InputError, OSError) as error:
                    self.weather, self._faults["upkeep"] = None, str(error)
                self.alarms = [Alarm(code, "", fault) for code, fault in self._faults.items()]
        finally:
            if self._refit:
                self._refit.kill()
                self._refit.communicate()

    def load(self, store: Store) -> None:
        self.weather = weather_at(store, int(self._utc_s()))
        if (saved := store.models_saved()) == self._models_saved:
            return
        models = {}
        self._faults.pop("model", None)
        for remote in self._remotes:
            if text := store.model(remote):
                try:
                    models[remote] = model_from_json(text, f"the model of {remote}")
                except InputError as error:
                    self._faults["model"] = str(error)
        self.models, self._models_saved = models, saved

    def _delete_frames(self, store: Store) -> None:
        if days := self._settings.keep_frames_days:
            for _ in range(_DELETIONS_A_TURN):
                store.delete_frames(self._expiry.before(self._utc_s(), days))

    def _keep_fitting(self, store: Store) -> None:
        if self._refit and self._refit.poll() is not None:
            last_words = "".join(self._refit.communicate()[1].splitlines()[-1:])
            self._faults.pop("refit", None)
            if self._refit.returncode:
                self._faults["refit"] = f"the models could not be fitted: {last_words}"
            self._refit = None
        wanted = self._settings.refit and self._remotes
        if self._refit or not wanted or time.monotonic() < self._next_refit_s:
            return
        self._next_refit_s = time.monotonic() + SECONDS_PER_DAY
        first, last = store.span() or (0, 0)
        if last // SECONDS_PER_DAY - first // SECONDS_PER_DAY + 1 >= MIN_DAYS:
            arguments = [str(self._path), str(int(self._utc_s())), *self._remotes]
            command = [sys.executable, "-m", "rmode_host.station.refit", *arguments]
            self._refit = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
