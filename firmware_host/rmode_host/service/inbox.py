"""Brings what many ports hear to the one thread that makes a service's decisions."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from queue import Empty, Full, Queue
from threading import Event, Thread

from rmode_host.link import Arrival
from rmode_host.link.port_thread import PortThread

_IDLE_S = 0.1
_TURN_S = 0.04
"""The longest that finished work waits for company before it is committed."""
_MAX_QUEUED = 4096
_STOPPING_S = 2


class Inbox:
    def __init__(self) -> None:
        self.closing = Event()
        self.idle = Event()
        """Set while the deciding thread has nothing to do."""
        self._jobs: Queue[Callable[[], None]] = Queue(_MAX_QUEUED)
        self._first: Callable[[], None] | None = None
        self._ports: list[PortThread] = []

    def listen(self, port: str, baud: int, handle: Callable[[Arrival], None]) -> PortThread:
        def deliver(arrival: Arrival) -> None:
            self.post(partial(handle, arrival))

        self._ports.append(PortThread(port, baud, deliver, self.closing))
        return self._ports[-1]

    def post(self, job: Callable[[], None]) -> None:
        """From any other thread, which waits while the inbox is full."""
        while not self.closing.is_set():
            with suppress(Full):
                return self._jobs.put(job, timeout=_IDLE_S)

    @contextmanager
    def running(self, *others: Thread) -> Iterator[None]:
        """The ports' threads run within the block, with others that heed `closing`."""
        threads = [*self._ports, *others]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            self.closing.set()
            deadline_s = time.monotonic() + _STOPPING_S
            for thread in threads:
                thread.join(max(0, deadline_s - time.monotonic()))

    def wait(self) -> None:
        """Until something has come, or for a tenth of a second."""
        if self._jobs.empty():
            self.idle.set()
        with suppress(Empty):
            self._first = self._first or self._jobs.get(timeout=_IDLE_S)
        self.idle.clear()

    def handle(self) -> bool:
        """One turn's worth of what has come. Says whether that was all."""
        start_s, first, self._first = time.monotonic(), self._first, None
        if first:
            first()
        while not self._jobs.empty() and time.monotonic() - start_s < _TURN_S:
            self._jobs.get()()
        return self._jobs.empty()
