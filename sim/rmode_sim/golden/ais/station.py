"""The AIS station: ADC samples and commands in, serial bytes out."""

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.ais_frames import AisCounts, AisSettings
from rmode_gateware.frames import AisFrame, Kind, Status
from rmode_gateware.record import Record
from rmode_gateware.stations.ais import DEFAULT_AIS_SETTINGS
from rmode_gateware.timebase.design import AGREEMENTS
from rmode_sim.golden.ais.core import AisReceiverModel
from rmode_sim.golden.dsp.mixer import samples_at_a_rail
from rmode_sim.golden.stations import StationModel


class AisStationModel(StationModel[AisSettings]):
    """Its link is never full, so it drops nothing."""

    def __init__(
        self,
        settings: AisSettings = DEFAULT_AIS_SETTINGS,
        design_hash: int = 0,
        adc_latency: int = 0,
    ) -> None:
        super().__init__(
            settings, [Kind.SET_IF, Kind.SET_CHANNELS, Kind.SET_SNAPSHOTS], design_hash
        )
        self._receiver = AisReceiverModel(settings, adc_latency, aligned_from=AGREEMENTS)
        self._bursts = self._clipped = 0

    def _take(self, block: NDArray[np.int16]) -> bytes:
        heard = self._receiver.feed(block)
        self._bursts += len(heard)
        self._clipped += samples_at_a_rail(block)
        bursts = b"".join(frame for burst in heard for frame in burst.frames())
        return bursts + self._adc_frames(block)

    def _end_second(self, status: Status, commanded: AisSettings) -> Record:
        used, self._receiver.settings = self._receiver.settings, commanded
        return AisFrame(status, used, AisCounts(self._bursts % 2**16, 0, 0, self._clipped % 2**32))
