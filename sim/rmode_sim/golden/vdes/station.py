"""The VDES station: ADC samples and commands in, serial bytes out."""

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.frames import Kind, Status, VdesFrame
from rmode_gateware.plan import CLOCK_HZ
from rmode_gateware.record import Record
from rmode_gateware.stations.vdes import DEFAULT_VDES_SETTINGS
from rmode_gateware.timebase.design import AGREEMENTS
from rmode_gateware.vdes_frames import VDES_BAUD, VdesCounts, VdesSettings
from rmode_sim.golden.dsp.mixer import samples_at_a_rail
from rmode_sim.golden.stations import StationModel
from rmode_sim.golden.vdes.core import VdesReceiverModel

_BYTE_CLOCKS = 10 * CLOCK_HZ // VDES_BAUD


class VdesStationModel(StationModel[VdesSettings]):
    """Its queue is never full. If `paced`, snapshots leave no faster than the line takes them."""

    def __init__(
        self,
        settings: VdesSettings = DEFAULT_VDES_SETTINGS,
        design_hash: int = 0,
        adc_latency: int = 0,
        paced: bool = True,
    ) -> None:
        super().__init__(settings, [Kind.SET_IF], design_hash)
        self._receiver = VdesReceiverModel(settings, adc_latency, aligned_from=AGREEMENTS)
        self._byte_clocks = paced * _BYTE_CLOCKS
        self._queue: list[bytes] = []
        self._snapshots = self._clipped = 0

    def _take(self, block: NDArray[np.int16]) -> bytes:
        for snapshot in self._receiver.feed(block):
            self._snapshots += 1
            self._queue += snapshot.frames()
        self._clipped += samples_at_a_rail(block)
        sent = b""
        while self._queue and len(sent) * self._byte_clocks < len(block):
            sent += self._queue.pop(0)
        return sent + self._adc_frames(block)

    def _end_second(self, status: Status, commanded: VdesSettings) -> Record:
        used, self._receiver.settings = self._receiver.settings, commanded
        counts = VdesCounts(self._snapshots % 2**16, 0, self._clipped % 2**32)
        return VdesFrame(status, used, counts)
