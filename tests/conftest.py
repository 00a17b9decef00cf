"""Settings for the whole suite."""

import gc
import os
import signal

from hypothesis import HealthCheck, settings

# The same examples on every run, and no verdict that depends on how busy the machine is.
settings.register_profile(
    "repeatable", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("repeatable")

# A shell starts a background job with Ctrl-C ignored, and commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Each worker has one core, and BLAS's idle threads would spin on the other's.
for library in ("OMP", "OPENBLAS"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")

# Amaranth makes an object for each bit of a design, and the collector took half its time.
gc.set_threshold(200_000)


def pytest_collection_finish():
    """Spare the collector the modules, which last as long as the run."""
    gc.freeze()
