"""Units of time and length: stated by the user, by the file, or shown by the velocities."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError, check_choice, notice
from optim.files.text import FilePath
from seismic.picks import PLAUSIBLE_VELOCITY

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "cm": 0.01, "mm": 0.001}

# Kilometres in seconds give the same velocities as metres in milliseconds. No line is this short.
_SHORTEST_LINE = 3.0  # m


@dataclass(frozen=True)
class OutputUnit:
    """Of the lengths and velocities in tables and pictures."""

    name: str = "m"

    def __post_init__(self) -> None:
        check_choice("output unit", self.name, ("m", "ft"))

    def __str__(self) -> str:
        return self.name

    def of(self, metres: Any) -> Any:
        return metres / METRES[self.name]


METRE = OutputUnit()


def one_unit(units: Iterable[str | None], known: dict[str, float], path: FilePath) -> str | None:
    """The unit that several columns share, if any of them states one."""
    stated = sorted({unit for unit in units if unit})
    if len(stated) > 1:
        raise InputError(f"the positions mix {' and '.join(stated)}. Use one unit.", path)
    if stated and stated[0] not in known:
        raise InputError(f"unknown unit {stated[0]!r}. Use one of: {', '.join(known)}.", path)
    return stated[0] if stated else None


def errors_in_time_unit(
    errors: Floats, unit: str | None, times: Floats, time_unit: str | None, path: FilePath
) -> Floats:
    if unit == "%":
        return errors / 100 * times
    unit = one_unit([unit], SECONDS, path)
    if unit is not None and time_unit is None:
        raise InputError("the errors have a unit and the times none. Head them t/s or t/ms.", path)
    return errors * (SECONDS[unit] / SECONDS[time_unit] if unit and time_unit else 1)


def seconds_in(unit: str | None, times: Floats, distances: Floats, path: FilePath) -> float:
    """How many seconds the file's unit of time is."""
    picked = (times > 0) & (distances > 0)
    if not picked.any():
        return 1.0
    apparent = float(np.median(distances[picked] / times[picked]))
    low, high = PLAUSIBLE_VELOCITY
    fitting = [name for name, seconds in SECONDS.items() if low <= apparent / seconds <= high]
    if unit in fitting or (unit is None and fitting == ["s"]):
        return SECONDS[fitting[0]]
    if unit is None and fitting == ["ms"] and distances.max() >= _SHORTEST_LINE:
        notice(
            f"{path}: the times are read as milliseconds. As seconds they would give "
            f"{apparent:.2g} m/s. If the positions are kilometres, give --length-unit km."
        )
        return SECONDS["ms"]
    if unit is None:
        raise InputError(
            f"the units are unclear: the picks travel at {apparent:.3g} m/s if the times are "
            f"seconds, or {1000 * apparent:.3g} m/s if they are milliseconds, over at most "
            f"{distances.max():.3g} m. Give --time-unit and --length-unit.",
            path,
        )
    raise InputError(
        f"with times in {unit} the picks travel at {apparent / SECONDS[unit]:.3g} m/s, as no "
        "seismic wave does. Correct it with --time-unit or --length-unit.",
        path,
    )
