"""The direct ray and the one that the sea reflects, over a sphere or a plane."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import fresnel

from rmode_host.geodesy import Floats
from rmode_host.propagation.surface import Complexes


class Rays(NamedTuple):
    """The geometry in the plane that touches the sea at the point of reflection."""

    tx_leg_m: Floats
    """From the transmitter to that point, along the sea."""
    rx_leg_m: Floats
    grazing_rad: Floats
    direct_m: Floats
    detour_m: Floats
    """How much longer the reflected ray is."""
    divergence: Floats
    """What the sea's curvature leaves of the reflected field."""


def horizon_m(tx_height_m: float, rx_height_m: float, radius_m: float) -> float:
    """The longest path with a line of sight."""
    return math.sqrt(2 * radius_m) * (math.sqrt(tx_height_m) + math.sqrt(rx_height_m))


def trace_rays(distance_m: Floats, tx_height_m: float, rx_height_m: float, radius_m: float) -> Rays:
    """For distances inside the horizon. An infinite radius is a flat earth."""
    if math.isinf(radius_m):
        tx_leg_m = distance_m * tx_height_m / (tx_height_m + rx_height_m)
    else:
        # Equal grazing angles on both sides make a cubic, and this is its middle root.
        scale_m = np.sqrt((4 * radius_m * (tx_height_m + rx_height_m) + distance_m**2) / 3)
        tilt = 2 * radius_m * (tx_height_m - rx_height_m) * distance_m / scale_m**3
        tx_leg_m = distance_m / 2 + scale_m * np.sin(np.arcsin(tilt) / 3)
    rx_leg_m = distance_m - tx_leg_m
    # At the horizon both heights vanish, and rounding must not take one below zero.
    tx_above_m = np.maximum(tx_height_m - tx_leg_m**2 / (2 * radius_m), 1e-9)
    rx_above_m = np.maximum(rx_height_m - rx_leg_m**2 / (2 * radius_m), 1e-9)
    direct_m = np.hypot(distance_m, tx_above_m - rx_above_m)
    reflected_m = np.hypot(distance_m, tx_above_m + rx_above_m)
    grazing_rad = np.arctan2(tx_above_m + rx_above_m, distance_m)
    spreading = 2 * tx_leg_m * rx_leg_m / (radius_m * distance_m * np.sin(grazing_rad))
    detour_m = 4 * tx_above_m * rx_above_m / (direct_m + reflected_m)
    return Rays(tx_leg_m, rx_leg_m, grazing_rad, direct_m, detour_m, 1 / np.sqrt(1 + spreading))


def knife_edge(obstruction: ArrayLike) -> Complexes:
    """The field behind an edge, against free space, given Fresnel's parameter v.

    The edge touches the line of sight at 0, and blocks it above 0.
    """
    sine, cosine = fresnel(np.asarray(obstruction, float))
    return np.asarray((1 + 1j) / 2 * ((0.5 - cosine) - 1j * (0.5 - sine)))


def crest_field(rays: Rays, reflection: Complexes, crest_m: float, wavenumber: float) -> Complexes:
    """What a wave's crest at the point of reflection adds to the field, against free space.

    Four rays pass a knife edge that stands on a mirror: direct, reflected before it, after it, or
    both. Each counts only for the strip between the mean sea and the crest, because the smooth
    sea's field already lacks whatever lies below.
    """
    focal_m = rays.tx_leg_m * rays.rx_leg_m / (rays.tx_leg_m + rays.rx_leg_m)
    per_metre = np.sqrt(wavenumber / (np.pi * focal_m))
    clearance_m = np.sqrt(2 * focal_m * rays.detour_m)

    def strip(ray_height_m: Floats | float) -> Complexes:
        top, foot = (crest_m - ray_height_m) * per_metre, -ray_height_m * per_metre
        return knife_edge(top) - knife_edge(foot)

    once = 2 * reflection * np.exp(-1j * wavenumber * rays.detour_m) * strip(0.0)
    return np.asarray(strip(clearance_m) + once + reflection**2 * strip(-clearance_m))
