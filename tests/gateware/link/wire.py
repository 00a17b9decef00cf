"""A host's end of a serial line, which keeps its own time."""

import cocotb
from cocotb.simtime import get_sim_time
from cocotb.triggers import FallingEdge, Timer


async def send(line, octets, baud):
    """Send 8N1 bytes back to back."""
    for byte in octets:
        for bit in (0, *(byte >> n & 1 for n in range(8)), 1):
            line.value = bit
            await Timer(round(1e12 / baud), "ps")


class Listener:
    """Collects the bytes on a line in `octets`, and the time each began in `starts_ps`."""

    def __init__(self, line, baud):
        self.octets = bytearray()
        self.starts_ps = []
        self.stop = cocotb.start_soon(self._listen(line, round(1e12 / baud))).cancel

    async def _listen(self, line, bit_ps):
        while True:
            await FallingEdge(line)
            start_ps = get_sim_time("ps")
            await Timer(bit_ps // 2, "ps")
            assert line.value == 0, "the start bit is too short"
            byte = 0
            for n in range(8):
                await Timer(bit_ps, "ps")
                byte |= int(line.value) << n
            await Timer(bit_ps, "ps")
            assert line.value == 1, "the stop bit is missing"
            self.octets.append(byte)
            self.starts_ps.append(start_ps)
