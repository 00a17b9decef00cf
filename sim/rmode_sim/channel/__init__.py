"""What lies between a transmitter's pin and a receiver's ADC samples."""

from rmode_sim.channel.filters import IfFilter
from rmode_sim.channel.path import Channel, Echo, Profile, Tone
from rmode_sim.channel.waveform import Waveform, delay_bound_m, first_path_bound_m

__all__ = [
    "Channel",
    "Echo",
    "IfFilter",
    "Profile",
    "Tone",
    "Waveform",
    "delay_bound_m",
    "first_path_bound_m",
]
