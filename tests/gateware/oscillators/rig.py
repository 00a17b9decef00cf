"""A driver's RTL on a serial line to a mock, with a fast line and short seconds."""

from functools import cache

from rmode_gateware.plan import CLOCK_HZ
from rmode_sim.rtl import CompiledRtl, Design
from tests.gateware.oscillators.mocks import MockFe5680a

BAUD = 1_000_000
BYTE_CLOCKS = 10 * CLOCK_HZ // BAUD
SECOND_BYTES = 64
"""The time that the drivers promise to need, at most."""
QUIET_S = 5


@cache
def _design_of(driver, baud):
    return Design(driver(baud=baud))


class Rig:
    """`sent` is all that the driver has sent. `cable` may alter the bytes on their way to it."""

    def __init__(self, driver, unit, baud=BAUD):
        self.unit = unit
        self.rtl = CompiledRtl(_design_of(driver, baud))
        self.uart = self.rtl.attach_uart("rx", "tx", CLOCK_HZ / baud)
        self.sent = b""
        self.cable = bytes
        self._quiet_s = QUIET_S if isinstance(unit, MockFe5680a) else 0
        self._byte_clocks = 10 * CLOCK_HZ // baud

    def update(self, word):
        self.rtl.hold(word=word, update=1)
        self.rtl.run(1)
        self.rtl.hold(update=0)

    def wait(self, byte_times):
        for _ in range(byte_times):
            self.rtl.hold(lock=int(self.unit.locked))
            self.rtl.run(self._byte_clocks)
            octets = self.uart.read()
            self.sent += octets
            self.uart.write(self.cable(self.unit.feed(octets)))
        assert self.uart.framing_errors == 0

    def seconds(self, words, byte_times=SECOND_BYTES):
        """Run a second for each word. Gives `ready` as it stands at the end of each, as text."""
        ready = ""
        for word in words:
            self.update(word)
            self.wait(byte_times)
            ready += str(self.rtl.peek("ready"))
        return ready

    def warm(self):
        """Passes the seconds of lock for which an FE-5680A's driver stays silent."""
        self.seconds([0] * self._quiet_s)
        return self

    def settled(self, word=77):
        assert self.warm().seconds([word] * 3).endswith("1")
        self.sent = b""
        return self


def exchanges(driver, words, byte_times):
    """The bytes sent for each word to a unit that never answers."""
    rig = Rig(driver, unit=None)
    rig.rtl.hold(lock=1)
    for _ in range(QUIET_S):
        rig.rtl.run(byte_times * BYTE_CLOCKS)
        rig.update(0)
    rig.rtl.run(byte_times * BYTE_CLOCKS)
    rig.uart.read()
    for word in words:
        rig.update(word)
        rig.rtl.run(byte_times * BYTE_CLOCKS)
        yield rig.uart.read()
