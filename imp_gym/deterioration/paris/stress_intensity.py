"""Geometry factors of a semi-elliptical surface crack at a weld toe.

Newman & Raju's plate factors with weld magnification, with the coefficients that Hlaing et al.
(2022) use. x is depth over thickness, r is depth over half-length, and `weld` is the attachment
length over the thickness.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval

from .law import SurfaceCrack

Array = np.ndarray


def geometry_factors(crack: SurfaceCrack, x: Array, r: Array, magnified: Array) -> Array:
    """Y at the deepest point and at the surface, stacked on a new first axis."""
    x = np.minimum(x, 1)
    plate, bending = _plate_factors(x, r)
    with np.errstate(all="ignore"):
        weld = crack.attachment_ratio
        in_tension = [_deep_tension(x, r, weld), _surface_tension(x, r, weld)]
        in_bending = [_deep_bending(x, r, weld), _surface_bending(x, r, weld)]
    tension_part = (1 - crack.bending_share) * np.where(magnified, in_tension, 1)
    bending_part = crack.bending_share * bending * np.where(magnified, in_bending, 1)
    return plate * (tension_part + bending_part)


def _plate_factors(x: Array, r: Array) -> tuple[Array, Array]:
    long = r <= 1
    a = np.minimum(r, 1 / r)
    shape = np.sqrt(1 + 1.464 * a**1.65)
    quartic = 0.5 - 1 / (0.65 + a) + 14 * (1 - a) ** 24
    f_long = (1.13 - 0.09 * a + (0.89 / (0.2 + a) - 0.54) * x**2 + quartic * x**4) / shape
    f_short = (a**0.5 * (1 + 0.04 * a) + a**4 * (0.2 * x**2 - 0.11 * x**4)) / shape
    plate = np.where(
        long,
        [f_long, f_long * (1.1 + 0.35 * x**2) * a**0.5],
        [f_short * a**0.5, f_short * (1.1 + 0.35 * a * x**2)],
    )
    bending = np.where(
        long,
        [
            1 - (1.22 + 0.12 * a) * x + polyval(a**0.75, [0.55, -1.05, 0.47]) * x**2,
            1 - (0.34 + 0.11 * a) * x,
        ],
        [
            1 + (0.77 * a - 2.11) * x + polyval(a**0.75, [0.55, -0.72, 0.14]) * x**2,
            1 - (0.04 + 0.41 * a) * x + polyval(a**0.75, [0.55, -1.93, 1.38]) * x**2,
        ],
    )
    return plate, bending


def _nested(outer: Array, weld: float, rows: list[list[float]]) -> Array:
    """A polynomial in `outer` whose coefficients are polynomials in `weld`."""
    return polyval(outer, [polyval(weld, row) for row in rows])


def _deep_tension(x: Array, r: Array, weld: float) -> Array:
    power = polyval(r, [1.3409, -0.15657, -1.0343])
    power = power + (1.3218 * x * r**-0.61153) ** (1.2788 - 0.87238 * r)
    rows = [
        [-11.218, 0.12551, -0.027338],
        [0.068225, -0.97857, 0.20188],
        [-0.41496, 0.93311, -0.20136],
    ]
    return (
        0.43358 * x**power
        + 0.93163 * np.exp(x**-0.050966)
        + polyval(r, [4.6511, -0.37571, 0.6709, -0.4619])
        - 0.2151 * (1 - x) ** 176.4199
        + 2.8141 * x ** (-0.1074 * x)
        + 0.33994 * x ** polyval(weld, [-0.24587, -0.1718, 0.090887, -0.015647])
        + 1.9493 * x**0.23003
        + _nested(x, weld, rows)
    )


def _deep_bending(x: Array, r: Array, weld: float) -> Array:
    power = polyval(r, [-0.23851, -0.021401, -0.014992])
    power = power + (0.61775 * x * r**-1.0278) ** (0.00013242 * r - 1.4744)
    rows = [
        [-0.0089846, -0.0025074, -0.00147],
        [1.6611, -1.3599, 0.31288],
        [-1.7535, 1.3975, -0.35848],
    ]
    return (
        0.065916 * x**power
        + 0.52086 * np.exp(x**-0.10364)
        + polyval(r, [-0.89887, -0.37198, 0.58706, -0.28783])
        - 0.02195 * (1 - x) ** 2.8113
        + 0.021403 * x ** polyval(x, [-0.51662, 12.468, -17.195])
        + 0.23344 * x ** polyval(weld, [0.31905, -0.8022, 0.38091, -0.0598])
        - 0.14827 * x**-0.20077
        + _nested(x, weld, rows)
    )


def _surface_tension(x: Array, r: Array, weld: float) -> Array:
    s, w = 1 / r, 1 - x
    x_rows = [
        [-0.25064, -0.033399, 0.0071654],
        [0.0114, -0.0013595, 0.00049192],
        [-0.00047844, 0.00013651, -0.000054546],
    ]
    w_rows = [
        [1.4954, -0.68935, 0.3238, -0.045206],
        [0.13967, -0.010944, -0.0031615],
        [-0.016479, 0.009062, -0.0016713],
    ]
    first = polyval(s, [1.8508, -0.070664, 0.0078157]) * x ** _nested(s, weld, x_rows)
    first += polyval(s, [-1.7644, 0.24311, -0.01864]) * w ** _nested(s, weld, w_rows)
    second = polyval(r, [1.643, 0.35411, -0.28639]) * x ** polyval(r, [21892e-7, 0.40928, -0.25473])
    second += 0.27449 * w ** polyval(r, [64.903, -15.741, 37.423])
    third = polyval(weld, [-1.265, -1.0942, 0.59894, -0.10553]) * x**0.75429
    toe = np.exp(x ** polyval(r, [0.51732, 0.00437, -0.011411]))
    third += polyval(weld, [0.60136, 0.44732, -0.24898, 0.043891]) * toe
    return first * second * third


def _surface_bending(x: Array, r: Array, weld: float) -> Array:
    s, w = 1 / r, 1 - x
    x_rows = [
        [-0.16335, -0.017917, 0.0046169],
        [0.014251, -0.0013715, 0.00039951],
        [-0.00086706, 0.00014425, -0.00004401],
    ]
    w_rows = [
        [1.2302, -0.16086, 0.082625, -0.011911],
        [-0.026862, 0.0023212, -0.0038508],
        [0.00014693, 0.0025078, -0.00037981],
    ]
    first = polyval(s, [4.5985, -0.00037156, 0.0023232]) * x ** _nested(s, weld, x_rows)
    first += polyval(s, [-5.4253, 0.2781, -0.018524]) * w ** _nested(s, weld, w_rows)
    first += polyval(x, [0.099981, -2.468, -1.2144, 0.27798])
    second = polyval(r, [1.7053, 0.40768, -0.35006]) * x ** polyval(
        r, [0.011759, 0.39566, -0.25922]
    )
    second += 0.24988 * w ** polyval(r, [37.053, 55.787, 6.5974])
    third = polyval(weld, [-0.89808, -1.4795, 0.81526, -0.14895]) * x**0.94761
    toe = np.exp(x ** polyval(r, [0.75939, -0.0066702, -0.01343]))
    third += polyval(weld, [0.53433, 0.54154, -0.3018, 0.055459]) * toe
    return first * second * third
