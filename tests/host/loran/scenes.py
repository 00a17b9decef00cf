import struct
from functools import cache

import numpy as np

from rmode_host.loran import Arrival, Message, receive
from rmode_sim.loran import Air, Transmitter, frame_symbols, kiwi_name, kiwi_wav
from rmode_sim.loran.scenes import source_of

C_M_S = 299_792_458
DELAY_S = 1234.5678e-6
MESSAGES = (0x0123456789ABCD, 0xFEDCBA98765432)
SYMBOLS = tuple(symbol for bits in MESSAGES for symbol in frame_symbols(bits))
MASTER = Transmitter(6731, DELAY_S, 25)
SECONDARY = Transmitter(6731, DELAY_S, 25, 27_300e-6, symbols=SYMBOLS)
ANTHORN = Air((MASTER, SECONDARY))
NAME = kiwi_name(ANTHORN)


def results_of(air, seconds=6, gris=(6731,)):
    return list(receive([source_of(air, seconds, np.random.default_rng(1))], gris=gris))


def arrivals_in(results, station):
    return [each for each in results if isinstance(each, Arrival) and each.station == station]


def messages_in(results):
    return [each.bits for each in results if isinstance(each, Message)]


def column(arrivals, name):
    assert arrivals
    return np.array([getattr(each, name) for each in arrivals], float)


@cache
def chunks_of(air=ANTHORN, seconds=8):
    """A KiwiSDR file's header, and then each stamp with its samples."""
    return tuple(kiwi_wav(air, seconds, np.random.default_rng(2)))


def restamped(chunk, age_s=0, later_ns=0):
    second, nanosecond = struct.unpack_from("<II", chunk, 10)
    stamp = divmod((second * 10**9 + nanosecond + later_ns) % (604_800 * 10**9), 10**9)
    return chunk[:8] + struct.pack("<BBII", age_s, 0, *stamp) + chunk[18:]
