"""A head as a lab records it: by a pen, by electrodes, or by a camera that sees what covers it.

On purpose, little here is as the fit assumes it. The hairline and the thickness of the hair are
drawn anew for each scan, lumps are skewed and of several sizes, and a pen slips and lifts.
"""

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError
from registration.geometry import mean_head
from registration.geometry.frames import moved
from registration.geometry.points import lengths, nearest, point_tree, some_of, unit_rows
from registration.methods.anatomy import Anatomy
from registration.target import Target

THICKNESS = {"pen": (0.5, 3.0), "electrodes": (2.0, 8.0), "hair": (4.0, 15.0), "cap": (3.0, 7.0)}
PICKING = 2.0  # mm along each axis, of a landmark
_HAIRLINE = (0, 35, 55, 75, 100, 135, 180), (30, 30, 14, 4, 12, -12, -25)  # azimuth, elevation
_CAP_EDGE = (0, 45, 75, 100, 135, 180), (18, 16, 4, 10, -10, -18)


class Head:
    """Methods give points in the target's frame, without the scanner's noise."""

    def __init__(self, target: Target, anatomy: Anatomy, rng: np.random.Generator) -> None:
        self._target, self._anatomy, self._rng = target, anatomy, rng
        self._from_mean_head = np.linalg.inv(anatomy.to_mean_head)

    def landmarks(self) -> Floats:
        return self._anatomy.landmarks + self._rng.normal(0, PICKING, (3, 3))

    def pen(self, count: int, directions: Floats | None = None) -> Floats:
        """`directions` are from the origin of the head frame: a real layout, in place of ours."""
        rng = self._rng
        if directions is None:
            nose, brows = count // 10, count // 12
            scalp = self._scalp(2 * count, -8)
            face = [
                rng.uniform([-6, -20], [6, 0], (nose, 2)),
                rng.uniform([-35, 5], [35, 12], (brows, 2)),
            ]
            directions = np.vstack(
                [mean_head.direction(*np.vstack(face).T), rng.permutation(scalp)]
            )
        skin = self._skin_toward(directions)[:count]
        hair = self._under(_HAIRLINE, skin) * self._thickness("pen", skin, 0.35)
        heights = hair * rng.gamma(6, 1 / 6, len(skin)) - rng.uniform(0, 0.4)  # It dents the skin.
        heights += (rng.random(len(skin)) < 0.02) * rng.exponential(8, len(skin))
        points = self._lifted(skin, heights)
        points[rng.integers(len(points)) :] += rng.normal(0, 0.3, 3)  # The head's tracker slips.
        return points

    def electrodes(self, count: int, directions: Floats | None = None) -> Floats:
        rng = self._rng
        skin = self._skin_toward(self._scalp(count, 2) if directions is None else directions)
        holder = rng.uniform(*THICKNESS["electrodes"])
        hair = self._under(_HAIRLINE, skin) * self._lumps(skin, 0.5)
        return self._lifted(skin, holder * (0.75 + 0.25 * hair) + rng.laplace(0, 0.3, len(skin)))

    def camera(self, count: int, cover: str) -> Floats:
        """Two thirds are on the head or its helmet, and the rest on the shoulders."""
        rng, on_head = self._rng, 2 * count // 3
        samples = self._target.surface.samples
        samples = samples[self._anatomy.on_mean_head(samples)[:, 2] > -115]
        skin = samples[rng.integers(len(samples), size=on_head)]
        if cover == "helmet":
            head = self._helmeted(skin)
        else:
            edge, lumpiness = (_CAP_EDGE, 0.2) if cover == "cap" else (_HAIRLINE, 0.4)
            heights = self._under(edge, skin) * self._thickness(cover, skin, lumpiness)
            if cover == "cap":  # with holders
                heights += (heights > 1) * (rng.random(on_head) < 0.12) * rng.uniform(2, 6, on_head)
            else:
                heights *= rng.gamma(40, 1 / 40, on_head)
            head = self._lifted(skin, heights)
        around = unit_rows(rng.normal(size=(count - on_head, 3)))
        around[:, 2] = np.abs(around[:, 2])
        shoulders = around * [215, 110, 110] + [0, -10, -245] + rng.normal(0, 10, 3)
        return np.vstack([head, moved(shoulders, self._from_mean_head)])

    def _helmeted(self, skin: Floats) -> Floats:
        """A shell that is not the head's shape, and sits askew. It leaves the face open."""
        rng, places = self._rng, self._anatomy.on_mean_head(skin)
        x, y, z = places.T
        is_open = (z < -35) | ((y > 45) & (np.abs(x) < 62) & (z < rng.uniform(22, 38)))
        semi_axes = np.array([82, 102, 95]) + rng.uniform(14, 28)
        arms = places - mean_head.MIDDLE
        below = np.minimum(arms, 0) * [0, 0, 1]  # There its wall is upright.
        shell = unit_rows((arms - below) / semi_axes) * semi_axes + below
        shell += mean_head.MIDDLE + rng.normal(0, 4, 3)
        return np.where(is_open[:, None], skin, moved(shell, self._from_mean_head))

    def _scalp(self, count: int, lowest: float) -> Floats:
        azimuth, elevation = mean_head.spiral(count, lowest)
        elevation += np.interp(np.abs(azimuth), [0, 60, 100], [14, 10, 0]) * (1 - elevation / 90)
        return mean_head.direction(*self._rng.normal([azimuth, elevation], 1.5))

    def _skin_toward(self, directions: Floats) -> Floats:
        """The outermost skin in each direction. Where the target is cut open there is none."""
        samples = some_of(self._target.surface.samples, 40_000)
        places = self._anatomy.on_mean_head(samples)
        gaps, rows = nearest(point_tree(unit_rows(places)), unit_rows(directions), 4)
        outermost = rows[np.arange(len(rows)), lengths(places)[rows].argmax(axis=1)]
        reach = 0.02 + self._target.surface.reach / 80
        skin = samples[outermost[gaps[:, 0] < reach]]
        if len(skin) < len(directions) / 3:
            raise InputError("most of the target's scalp is missing. Use --kind skin.")
        return skin

    def _under(self, edge: tuple[tuple[int, ...], ...], skin: Floats) -> Floats:
        x, y, z = self._anatomy.on_mean_head(skin).T
        azimuth, elevation = np.degrees([np.arctan2(x, y), np.arctan2(z, np.hypot(x, y))])
        line = np.interp(np.abs(azimuth), edge[0], self._rng.normal(edge[1], 4))
        return np.clip((elevation - line) / 6 + 0.5, 0, 1)

    def _lumps(self, skin: Floats, lumpiness: float) -> Floats:
        """About 1: the exponential of a few waves, from 6 to 40 cm long."""
        rng = self._rng
        waves = unit_rows(rng.normal(size=(12, 3))) / np.geomspace(60, 400, 12)[:, None]
        field = np.sin(2 * np.pi * (skin @ waves.T + rng.random(12))).sum(axis=1) / np.sqrt(6)
        return np.exp(lumpiness * field - lumpiness**2 / 2)

    def _thickness(self, cover: str, skin: Floats, lumpiness: float) -> Floats:
        return self._rng.uniform(*THICKNESS[cover]) * self._lumps(skin, lumpiness)

    def _lifted(self, skin: Floats, heights: Floats) -> Floats:
        outward = unit_rows(skin - moved(mean_head.MIDDLE, self._from_mean_head))
        return skin + heights[:, None] * unit_rows(self._target.heights(skin).normals + outward)
