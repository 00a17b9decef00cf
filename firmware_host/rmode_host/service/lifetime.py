"""How long a service runs."""

import gc
import math
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import threadpool_limits

from rmode_host.service.systemd import Watchdog


@contextmanager
def stop_signals() -> Iterator[Callable[[], bool]]:
    """Ctrl-C and SIGTERM ask for an orderly stop. Gives a way to tell that one has come."""
    heard: list[int] = []
    before = {
        number: signal.signal(number, lambda number, _: heard.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield lambda: bool(heard)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def run_until(
    run: Callable[[Callable[[], bool]], None], signalled: Callable[[], bool], seconds: int | None
) -> None:
    """`run` must keep asking whether to stop, which also tells systemd that it is alive.

    The `seconds` count from when it first asks.
    """
    watchdog = Watchdog()

    @cache
    def first_asked_s() -> float:
        # A full collection of all that has been imported and set up would take 0.1 s.
        gc.freeze()
        return time.monotonic()

    def should_stop() -> bool:
        watchdog.alive()
        return signalled() or time.monotonic() - first_asked_s() >= (seconds or math.inf)

    try:
        # The matrices are small: waking a thread for each core takes longer than the sums.
        with threadpool_limits(1):
            run(should_stop)
    finally:
        gc.unfreeze()
