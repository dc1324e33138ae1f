"""First-arrival picks along a line."""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from optim.arrays import Bools, Floats, Ints
from optim.errors import InputError, check_limit, notice
from seismic import checks
from seismic import terrain as terrains

MAX_PICKS = 200_000
MAX_SENSORS = 20_000
# The median of distance / time on any seismic line, in m/s. The range spans less than a factor of
# 1,000, so it tells seconds from milliseconds.
PLAUSIBLE_VELOCITY = (30.0, 9000.0)
_IMPOSSIBLE_VELOCITY = 20_000.0


@dataclass(frozen=True, eq=False)
class MapLine:
    """Where a line lies on the map: the x of its ends and bends, and their easting and northing.

    All are in metres. `unit` is that of the user's map, in which tables give coordinates back.
    """

    x: Floats
    corners: Floats
    unit: str = "m"

    def coordinates(self, x: ArrayLike) -> tuple[Floats, Floats]:
        """The easting and northing of any x, in metres. Beyond its ends the line goes straight."""
        at = np.asarray(x, dtype=float)
        stretch = (np.searchsorted(self.x, at) - 1).clip(0, len(self.x) - 2)
        share = (at - self.x[stretch]) / np.diff(self.x)[stretch]
        east, north = (axis[stretch] + share * np.diff(axis)[stretch] for axis in self.corners.T)
        return east, north

    def project(self, plan: Floats) -> tuple[Floats, Floats]:
        """For rows of easting and northing: x, and the distance from the line."""
        x, aside = np.zeros(len(plan)), np.full(len(plan), np.inf)
        last = len(self.x) - 2
        for stretch, step in enumerate(np.diff(self.corners, axis=0)):
            relative = plan - self.corners[stretch]
            ends = 0 if stretch else -np.inf, 1 if stretch < last else np.inf
            share = np.clip(relative @ step / max(step @ step, 1e-30), *ends)
            distance = np.hypot(*(relative - share[:, None] * step).T)
            along = self.x[stretch] + share * (self.x[stretch + 1] - self.x[stretch])
            x, aside = np.where(distance < aside, along, x), np.minimum(distance, aside)
        return x, aside


@dataclass(frozen=True, eq=False, init=False)
class Picks:
    """A row for each pick. Positions are x and elevation in metres; times and errors are seconds.

    `terrain` is the ground, as rows of x and elevation. By default it runs through the sensors,
    passing over those in boreholes and shot holes. `line` places x on the map, if the picks came
    with map coordinates.
    """

    sources: Floats
    receivers: Floats
    times: Floats
    errors: Floats | None
    terrain: Floats
    line: MapLine | None = None

    def __init__(
        self,
        sources: ArrayLike,
        receivers: ArrayLike,
        times: ArrayLike,
        errors: ArrayLike | None = None,
        *,
        terrain: ArrayLike | None = None,
        line: MapLine | None = None,
    ) -> None:
        sources, receivers = checks.pairs(sources, receivers)
        check_limit(len(sources), MAX_PICKS, "picks", "Split the line.")
        if not len(sources):
            raise InputError("there are no picks.")
        times = _one_each(times, "times", len(sources))
        if errors is not None:
            every = np.full(len(times), errors) if np.ndim(errors) == 0 else errors
            errors = _one_each(every, "errors", len(times))
            if errors.min() <= 0:
                raise InputError("errors must all be positive. Leave them out if they are unknown.")
        ground = terrains.from_sensors(sources, receivers) if terrain is None else terrain
        vars(self).update(sources=sources, receivers=receivers, times=times, errors=errors)
        vars(self).update(terrain=terrains.checked(ground), line=line)
        check_limit(len(self.sensors), MAX_SENSORS, "sensor positions", "Split the line.")

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: Ints | Bools | slice) -> Self:
        """Some of the picks, under the same terrain."""
        errors = None if self.errors is None else self.errors[rows]
        ends = self.sources[rows], self.receivers[rows]
        return type(self)(*ends, self.times[rows], errors, terrain=self.terrain, line=self.line)

    @property
    def distances(self) -> Floats:
        return np.hypot(*(self.receivers - self.sources).T)

    @property
    def sensors(self) -> Floats:
        """The distinct places of sources and receivers, in order of x."""
        return distinct(np.vstack([self.sources, self.receivers]))[0]


class HasPicks(Protocol):
    @property
    def picks(self) -> Picks: ...


PicksLike = Picks | HasPicks


def as_picks(given: PicksLike) -> Picks:
    """Picks themselves, or those of a result such as that of `pick`."""
    picks = getattr(given, "picks", given)
    if not isinstance(picks, Picks):
        raise InputError(
            f"picks must be Picks, as from read_picks or pick, not {type(given).__name__}."
        )
    return picks


def _one_each(values: ArrayLike, name: str, count: int) -> Floats:
    array = checks.numbers(values, name, 1)
    if len(array) != count:
        raise InputError(f"{len(array)} {name} for {count} sources. Give one for each pick.")
    return array


def distinct(points: Floats) -> tuple[Floats, Ints]:
    """The distinct rows of two numbers, sorted, and which of them each row is."""
    unique, index = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
    return np.column_stack([unique.real, unique.imag]), index


def sensor_numbers(picks: Picks) -> Ints:
    """For the sources and for the receivers, the row of `picks.sensors`."""
    return distinct(np.vstack([picks.sources, picks.receivers]))[1].reshape(2, -1)


def usable(picks: Picks) -> Picks:
    """Without the picks that no ray can explain, which are reported."""
    keep = np.ones(len(picks), dtype=bool)

    def drop(rows: Bools, why: str) -> None:
        if np.all(rows[keep]):
            raise InputError(f"every pick is one {why}. Check the columns and their units.")
        if np.any(rows[keep]):
            notice(f"Dropped {rows[keep].sum()} pick(s) {why}.")
        keep[rows] = False

    distances, times = picks.distances, picks.times
    drop(distances <= terrains.SAME_PLACE, "with the receiver at the source")
    drop(times <= 0, "with a missing, zero or negative time")
    slowness = np.median(times[keep] / distances[keep])
    drop(times > 100 * slowness * distances, "a hundred times slower than the others")
    drop(distances > _IMPOSSIBLE_VELOCITY * times, "faster than any rock")
    return picks if keep.all() else picks[keep]


def reciprocal_differences(picks: Picks) -> Floats:
    """Time from a to b less that from b to a, for each pair of sensors picked both ways."""
    source, receiver = sensor_numbers(picks)
    routes, route = np.unique(source * MAX_SENSORS + receiver, return_inverse=True)
    times = np.bincount(route, picks.times) / np.bincount(route)
    start, end = np.divmod(routes, MAX_SENSORS)
    _, there, back = np.intersect1d(routes, end * MAX_SENSORS + start, return_indices=True)
    return (times[there] - times[back])[there < back]
