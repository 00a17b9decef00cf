"""Both solutions of the pseudorange equations on a sphere, with no first guess.

A ship in the direction u from the earth's centre, with a clock b, and a station in the direction
s at a pseudorange p, all in radians, satisfy u·s = cos(p - b) = cos p cos b + sin p sin b. That is
linear in (u, cos b, sin b). Along the line that the equations determine least, the condition
|u|² = cos² b + sin² b is a quadratic, as in Bancroft's method.
"""

import numpy as np

from rmode_host import geodesy
from rmode_host.geodesy import Floats
from rmode_host.navigation.stations import Indices, Network, Signal

_TILT = np.array([1, 1, 1.00673949674])
"""(a/b)² in z turns a direction from the earth's centre into the vertical there."""


def two_solutions(network: Network, which: Indices, pseudorange_m: Floats, say: Floats) -> Floats:
    """Verticals shaped (2, epochs, 3), from arrays shaped (epochs, stations); NaN for none.

    `say` scales each range's equation, so that a doubtful range cannot hide a solution.
    """
    feet = geodesy.earth_centred(network.lat, network.lon, network.height_m)
    radius_m = np.linalg.norm(feet, axis=-1)[which].mean(-1, keepdims=True)
    directions = geodesy.unit(feet)[which]
    centre = geodesy.unit(directions.sum(-2))
    east, north = geodesy.local_axes(centre)
    s_east, s_north, s_up = (np.vecdot(axis[:, None], directions) for axis in (east, north, centre))
    if network.signal == Signal.VHF:
        s_up -= ((network.heights_m[which] - network.height_m) / radius_m) ** 2 / 2
    angle = (pseudorange_m - np.average(pseudorange_m, -1, say, keepdims=True)) / radius_m
    cos, sin = np.cos(angle), np.sin(angle)

    # Scaled so that u = (x, y, 1), with t for sin b and 1 - w for cos b, no term is large:
    # s_east x + s_north y - t sin p + w cos p = cos p - s_up. First w is eliminated.
    columns = np.stack([s_east, s_north, -sin, cos - s_up], axis=-2)
    columns, cos = columns * say[:, None], cos * say
    along_cos = np.vecdot(columns, cos[:, None]) / np.vecdot(cos, cos)[:, None]
    columns -= along_cos[..., None] * cos[:, None]
    normal = columns[:, :3] @ columns.mT
    strengths, axes = np.linalg.eigh(normal[..., :3])
    strong = (normal[:, None, :, 3] @ axes[..., 1:])[:, 0] / strengths[:, 1:]
    origin, line = np.vecdot(axes[..., 1:], strong[:, None]), axes[..., 0]
    w_origin = along_cos[:, 3] - np.vecdot(along_cos[:, :3], origin)
    w_line = -np.vecdot(along_cos[:, :3], line)

    # x² + y² - t² + 2w - w² = 0. Where noise has made the roots complex, they are still close.
    signs = np.array([1, 1, -1])
    a = np.vecdot(line * signs, line) - w_line**2
    half_b = np.vecdot(line * signs, origin) + w_line * (1 - w_origin)
    c = np.vecdot(origin * signs, origin) + w_origin * (2 - w_origin)
    q = -half_b - np.copysign(np.sqrt(np.abs(half_b**2 - a * c)), half_b)
    roots = origin + np.stack([q / a, c / q])[..., None] * line
    return geodesy.unit((centre + roots[..., :1] * east + roots[..., 1:2] * north) * _TILT)
