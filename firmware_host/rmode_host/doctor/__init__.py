"""Goes down the first-power-up list, and says of each step that it passed or what to do.

for check in diagnose("/dev/ttyUSB0").checks:
    print(check.name, check.result, check.found, check.advice)
"""

from rmode_host.doctor.checks import Check, Result
from rmode_host.doctor.diagnosis import Diagnosis, diagnose

__all__ = ["Check", "Diagnosis", "Result", "diagnose"]
