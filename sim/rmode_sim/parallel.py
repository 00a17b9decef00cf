"""Independent simulations, one on each core."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from threading import Event
from typing import TypeVar

from rmode_sim.progress import Advance

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def map_on_all_cores(
    work: Callable[[_Item, Advance], _Result], items: Iterable[_Item], advance: Advance
) -> list[_Result]:
    """`work` for each item, on threads, as compiled RTL and numpy release the GIL.

    After a failure or Ctrl-C, the others end when they next report progress.
    """
    abandoned = Event()

    def advance_or_end(amount: float) -> None:
        if abandoned.is_set():
            raise CancelledError
        advance(amount)

    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        futures = [pool.submit(work, item, advance_or_end) for item in items]
        for finished in wait(futures, return_when=FIRST_EXCEPTION).done:
            finished.result()
        return [future.result() for future in futures]
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)
