"""Fits a store's models again. A station runs it as a process, to keep its own time and memory."""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from rmode_host.asf.model import TooFewDaysError, fit_model, model_to_json
from rmode_host.errors import InputError
from rmode_host.station.store import Store
from rmode_host.utc import SECONDS_PER_DAY

_HISTORY_S = 366 * SECONDS_PER_DAY
_STEP_S = 60
_SAMPLE = np.dtype([("utc", np.int64), ("asf_m", np.float64)])


def refit(store: Store, remotes: Iterable[str], utc: int) -> None:
    """From the year before `utc`, under the present calibration. Too few days change nothing."""
    for remote in remotes:
        start = max(utc - _HISTORY_S, store.calibrated_since(remote))
        samples = np.fromiter(store.measured(remote, start, utc, step_s=_STEP_S), _SAMPLE)
        with suppress(TooFewDaysError):
            model = fit_model(samples["utc"], samples["asf_m"], store.weather(start, utc))
            store.save_model(remote, model_to_json(model))


def _main(path: str, utc: str, *remotes: str) -> None:
    if hasattr(os, "nice"):
        os.nice(19)
    try:
        with Store(path) as store:
            refit(store, remotes, int(utc))
    except InputError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    _main(*sys.argv[1:])
