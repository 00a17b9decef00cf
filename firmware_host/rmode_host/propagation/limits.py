"""The range of each quantity within which the models hold."""

import numpy as np
from numpy.typing import ArrayLike

from rmode_host.errors import InputError


def require_between(name: str, values: ArrayLike, least: float, most: float) -> None:
    """Raise InputError, naming the first of `values` that is outside the range or is NaN."""
    numbers = np.atleast_1d(np.asarray(values, float))
    outside = numbers[~((least <= numbers) & (numbers <= most))]
    if len(outside):
        raise InputError(
            f"{name} must lie between {least:.10g} and {most:.10g}, not {outside[0]:.10g}"
        )
