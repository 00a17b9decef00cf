"""Link budgets, and the bounds that they set on a range's error."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rmode_gateware.ais_plan import BIT_HZ, CENTER_HZ, DEVIATION_HZ, TRANSMIT_BT
from rmode_gateware.plan import SPEED_OF_LIGHT_M_S
from rmode_host.geodesy import Floats
from rmode_host.navigation.stations import Signal
from rmode_host.propagation import (
    GROUNDS,
    Ground,
    SeaPath,
    free_space_loss_db,
    predict_loran,
    smooth_sea_loss_db,
)
from rmode_host.propagation.limits import require_between
from rmode_host.propagation.loran import LORAN_HZ, LORAN_RANGE_M
from rmode_host.propagation.sea import HEIGHTS_M
from rmode_host.propagation.surface import wavenumber_rad_m

_ONE_KW_AT_ONE_KM_DBUV_M = 20 * math.log10(300e3)
_ENVELOPE_AT_SAMPLING_POINT = 0.506
"""Of the pulse's peak, 25 µs after its start."""


@dataclass(frozen=True)
class AisLink:
    """One GMSK burst between isotropic antennas, over a calm sea or through free space."""

    signal: ClassVar = Signal.VHF
    distances_m: ClassVar = (10, 500_000)
    power_w: float = 12.5
    noise_dbm_hz: float = -161.0
    sensitivity_dbm: float = -107.0
    bits: int = 224
    rx_height_m: float = 10.0
    free_space: bool = False

    def __post_init__(self) -> None:
        require_between("power_w", self.power_w, 1e-6, 1e4)
        require_between("noise_dbm_hz", self.noise_dbm_hz, -180, -80)
        require_between("sensitivity_dbm", self.sensitivity_dbm, -150, 0)
        require_between("bits", self.bits, 1, 1e6)
        require_between("rx_height_m", self.rx_height_m, *HEIGHTS_M)

    def sigma_m(self, distance_m: Floats, tx_height_m: float) -> Floats:
        """The Cramér-Rao bound with known bits; infinite where the signal is too weak."""
        if self.free_space:
            loss_db = free_space_loss_db(distance_m, CENTER_HZ)
        else:
            path = SeaPath(tx_height_m, self.rx_height_m)
            loss_db = smooth_sea_loss_db(distance_m, path)
        power_dbm = 10 * math.log10(1e3 * self.power_w) - loss_db
        energy_to_noise = 10 ** ((power_dbm - self.noise_dbm_hz) / 10) * self.bits / BIT_HZ
        sigma_s = 1 / (math.tau * _gmsk_rms_bandwidth_hz() * np.sqrt(2 * energy_to_noise))
        return np.where(power_dbm >= self.sensitivity_dbm, SPEED_OF_LIGHT_M_S * sigma_s, np.inf)


@dataclass(frozen=True)
class LoranLink:
    """The carrier's phase at the sampling point, averaged over `pulses`, on one kind of ground."""

    signal: ClassVar = Signal.LORAN
    distances_m: ClassVar = LORAN_RANGE_M
    rx_height_m: ClassVar = 0.0
    power_w: float = 400e3
    """Radiated, at the pulse's peak."""
    noise_dbuv_m: float = 50.0
    least_snr_db: float = -10.0
    pulses: int = 500
    ground: Ground = GROUNDS["sea"]

    def __post_init__(self) -> None:
        require_between("power_w", self.power_w, 1, 1e7)
        require_between("noise_dbuv_m", self.noise_dbuv_m, 0, 120)
        require_between("least_snr_db", self.least_snr_db, -40, 40)
        require_between("pulses", self.pulses, 1, 1e6)

    def sigma_m(self, distance_m: Floats, tx_height_m: float) -> Floats:
        """Infinite where the signal is too weak. A ground wave takes no account of the height."""
        field = _ENVELOPE_AT_SAMPLING_POINT * math.sqrt(self.power_w / 1e3) * 1e3 / distance_m
        snr_db = _ONE_KW_AT_ONE_KM_DBUV_M + 20 * np.log10(field) - self.noise_dbuv_m
        snr_db -= predict_loran(distance_m, self.ground).attenuation_db
        sigma_rad = 1 / np.sqrt(2 * self.pulses * 10 ** (snr_db / 10))
        return np.where(snr_db >= self.least_snr_db, sigma_rad / wavenumber_rad_m(LORAN_HZ), np.inf)


Link = AisLink | LoranLink


def _gmsk_rms_bandwidth_hz() -> float:
    """The deviation, times the rms of random bits that have passed the Gaussian filter."""
    width = math.sqrt(math.log(2)) / (math.pi * TRANSMIT_BT)
    power = math.erf(1 / width) + width / math.sqrt(math.pi) * math.expm1(-1 / width**2)
    return DEVIATION_HZ * math.sqrt(power)
