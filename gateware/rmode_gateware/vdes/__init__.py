"""The VDES receiver: it finds each burst's header, and sends the burst's samples to the host."""

from rmode_gateware.vdes.core import VdesReceiver

__all__ = ["VdesReceiver"]
