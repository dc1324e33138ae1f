"""The seven terms of MMFF94 (Halgren, J. Comput. Chem. 17, 490), each with its derivatives.

They have no branches and call no library, so that a loop over them vectorizes.
"""

import math

import numpy as np

from molecules.chemistry.vectors import TINY
from optim.jit import subroutine

NAMES = (
    "bond_stretch",
    "angle_bend",
    "stretch_bend",
    "out_of_plane",
    "torsion",
    "van_der_waals",
    "electrostatic",
)
STRETCH, BEND, STRETCH_BEND, OUT_OF_PLANE, TORSION, VAN_DER_WAALS, ELECTROSTATIC = range(len(NAMES))

CUBIC_STRETCH = -2.0  # per angstrom
CUBIC_BEND = math.degrees(-0.006981317)  # per radian
CHARGE_BUFFER = 0.05  # angstroms
_BUFFER_7 = 1.07**7

# The Taylor series of arcsin(x) / x in x^2, highest power first: good to 1e-13 up to x = 1/2.
_ARCSIN_TERMS = 18
_ARCSIN = np.array([math.comb(2 * k, k) / 4**k / (2 * k + 1) for k in range(_ARCSIN_TERMS)][::-1])


@subroutine
def arcsin(sine: float) -> float:
    steep = abs(sine) > 0.5
    square = max(0.5 - 0.5 * abs(sine), 0.0) if steep else sine * sine
    series = 0.0
    for power in range(0, _ARCSIN_TERMS, 2):  # Two at a time halves the chain of waiting.
        series = series * (square * square) + (_ARCSIN[power] * square + _ARCSIN[power + 1])
    angle = math.sqrt(square) * series
    return math.copysign(0.5 * math.pi - 2.0 * angle if steep else angle, sine)


@subroutine
def cosine_of(sine: float) -> float:
    return math.sqrt(max(1.0 - sine * sine, TINY))


@subroutine
def bond_stretch(stretch: float, stiffness: float) -> tuple[float, float]:
    """Energy, and its slope in the bond's length."""
    cubic = CUBIC_STRETCH * stretch
    energy = 0.5 * stiffness * stretch * stretch * (1.0 + cubic + 7 / 12 * cubic * cubic)
    return energy, stiffness * stretch * (1.0 + 1.5 * cubic + 7 / 6 * cubic * cubic)


@subroutine
def angle_bend(bend: float, stiffness: float) -> tuple[float, float]:
    """Energy, and its slope in the angle."""
    cubic = CUBIC_BEND * bend
    return 0.5 * stiffness * bend * bend * (1.0 + cubic), stiffness * bend * (1.0 + 1.5 * cubic)


@subroutine
def linear_bend(cosine: float, stiffness: float) -> tuple[float, float]:
    """Energy of the angle at a linear centre, and its slope in the cosine."""
    return stiffness * (1.0 + cosine), stiffness


@subroutine
def stretch_bend(stretch: float, bend: float, coupling: float) -> tuple[float, float, float]:
    """Energy for one arm of an angle, and its slopes in that arm's length and in the angle."""
    return coupling * stretch * bend, coupling * bend, coupling * stretch


@subroutine
def out_of_plane(wilson_angle: float, stiffness: float) -> tuple[float, float]:
    """Energy, and its slope in the angle between a bond and the plane of the other two."""
    return 0.5 * stiffness * wilson_angle * wilson_angle, stiffness * wilson_angle


@subroutine
def torsion(cosine: float, v1: float, v2: float, v3: float) -> tuple[float, float]:
    """Energy, and its slope in the cosine of the dihedral angle."""
    square = cosine * cosine
    double, triple = 2.0 * square - 1.0, cosine * (4.0 * square - 3.0)
    energy = 0.5 * (v1 * (1.0 + cosine) + v2 * (1.0 - double) + v3 * (1.0 + triple))
    return energy, 0.5 * (v1 - 4.0 * v2 * cosine + v3 * (12.0 * square - 3.0))


@subroutine
def van_der_waals(
    square: float, distance: float, over_radius: float, depth: float
) -> tuple[float, float]:
    """The buffered 14-7 energy, and its slope in the distance divided by the distance.

    In the reduced distance r it is depth (1.07 / near)^7 (1.12 / far - 2), with near = r + 0.07 and
    far = r^7 + 0.12. Both results stand over one denominator, and the powers start from the
    distance's `square`, so that little waits for the root or the division.
    """
    r, r_2 = distance * over_radius, square * (over_radius * over_radius)
    r_6 = r_2 * r_2 * r_2
    near, far = r + 0.07, r_6 * r + 0.12
    near_2 = near * near
    near_4 = near_2 * near_2
    well, far_distance = 1.12 * _BUFFER_7 - 2.0 * _BUFFER_7 * far, far * distance
    shared = depth / ((near_4 * near_4) * (far * far_distance))
    slope = (well * far + 1.12 * _BUFFER_7 * r_6 * near) * (-7.0 * over_radius)
    return (well * near * far_distance) * shared, slope * shared


@subroutine
def electrostatic(
    over_buffered: float, charges: float, distance_dielectric: bool
) -> tuple[float, float]:
    """Energy and its slope in the distance, given 1 / (distance + CHARGE_BUFFER)."""
    energy = charges * over_buffered * (over_buffered if distance_dielectric else 1.0)
    return energy, (-2.0 if distance_dielectric else -1.0) * energy * over_buffered
