"""Distance matrices, and the many ways in which they say "no road". Here that is infinity."""

import math
from collections.abc import Callable, Hashable
from operator import length_hint
from typing import Any

import numpy as np

from optim.arrays import Bools, Floats, Ints
from optim.errors import InputError, check_limit, notice
from tsp.distances.closed_form import Ends
from tsp.distances.points import MAX_MAGNITUDE, real_numbers

MAX_MATRIX_CITIES = 10_000
DISTANCE_CURE = "Give a finite distance, or an infinite one to forbid the leg."
_SAMPLED_ROWS = 200

Label = Callable[[int], str]


def check_matrix_size(count: int, path: Any = None, line: int | None = None) -> None:
    cure = "Give coordinates instead, or name the stops to visit."
    check_limit(count, MAX_MATRIX_CITIES, "cities in a matrix or graph", cure, path, line)


def square_matrix(d: Any) -> tuple[Floats, list[Hashable] | None]:
    """A copy with a diagonal of zeros, and the labels of a data frame."""
    check_matrix_size(length_hint(d))
    is_frame = all(hasattr(d, name) for name in ("index", "columns", "to_numpy"))
    values = (
        d.to_numpy(dtype=object, na_value=np.nan) if is_frame and d.isna().any(axis=None) else d
    )
    matrix = real_numbers(values, "the distance matrix")
    if matrix.size == 0:
        raise InputError("there are no cities. Give at least one.")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the distance matrix must be square, not of shape {matrix.shape}.")
    labels = None
    if is_frame:
        matrix, labels = _aligned(matrix, list(d.index), list(d.columns))
    np.fill_diagonal(matrix, 0)
    for row, column in np.argwhere(matrix < -MAX_MAGNITUDE)[:1]:
        raise InputError(
            f"the distance from city {row} to city {column} (counting from 0) is "
            f"{matrix[row, column]}. {DISTANCE_CURE}"
        )
    return matrix, labels


def _aligned(
    matrix: Floats, down: list[Hashable], across: list[Hashable]
) -> tuple[Floats, list[Hashable] | None]:
    """Labels are compared as text, since a CSV file gives 7 in the index and "7" in the header."""
    rows, columns = ([str(label).strip() for label in labels] for labels in (down, across))
    counting = list(range(len(matrix)))
    place = {label: column for column, label in enumerate(columns)}
    if len(place) == len(rows) and place.keys() == set(rows):
        matrix = np.ascontiguousarray(matrix[:, [place[label] for label in rows]])
    elif down == counting:
        return matrix, across
    elif rows != columns and across != counting:
        if odd := place.keys() & rows and sorted(place.keys() ^ rows):
            raise InputError(
                f"the label {odd[0]!r} is in only one of the index and the columns. Give both the "
                "same labels, or pass frame.to_numpy() to go by position."
            )
        notice("The rows and the columns have other labels. Took them in one order.")
    return matrix, None if down == counting else down


def mirror_a_triangle(matrix: Floats) -> None:
    """Mileage charts give each distance once, and leave the rest empty or 0."""
    if len(matrix) < 3:
        return
    lower, upper = (
        not any(np.nan_to_num(row[:city]).any() for city, row in enumerate(half))
        for half in (matrix, matrix.T)
    )
    if lower != upper:
        notice("One triangle is empty or all zeros, so distances are taken as the same both ways.")
        blank = matrix if lower else matrix.T
        for city in range(len(matrix)):
            blank[city, :city] = blank[:city, city]


def forbid_missing_legs(matrix: Floats, label: Label) -> None:
    missing = ~(matrix <= MAX_MAGNITUDE)
    if not missing.any():
        return
    matrix[missing] = np.inf
    others = len(matrix) - 1
    is_isolated = (missing.sum(axis=0) == others) & (missing.sum(axis=1) == others)
    for city in np.flatnonzero(is_isolated).tolist():
        raise InputError(
            f"{label(city)} cannot be reached: every leg to it and from it is empty or infinite. "
            "Give it a leg, or leave it out."
        )
    origin, target = divmod(int(missing.argmax()), len(matrix))
    notice(
        f"{missing.sum():,} empty or infinite cell(s) forbid their legs, such as from "
        f"{label(origin)} to {label(target)}."
    )


def is_symmetric(matrix: Floats) -> bool:
    """But for rounding, as when the same terms were summed in another order."""
    pairs = zip(matrix, matrix.T, strict=True)
    return all(
        np.array_equal(row, column) or np.allclose(row, column, rtol=1e-13, atol=0)
        for row, column in pairs
    )


def zeros_caveat(matrix: Floats, label: Label) -> str:
    """Tell of a zero between two cities that the other distances do not put on one spot."""
    if matrix.min() < 0 or np.count_nonzero(matrix) == matrix.size - len(matrix):
        return ""
    sample = matrix[:: 1 + len(matrix) // _SAMPLED_ROWS]
    positive = sample[(sample > 0) & (sample < np.inf)]
    if not len(positive):
        return ""
    apart = np.quantile(positive, 0.25, method="lower") / 2
    for city, row in enumerate(matrix):
        zeros = np.flatnonzero(row == 0)
        zeros = zeros[zeros != city]
        for other in zeros[:: 1 + len(zeros) // 3]:
            with np.errstate(invalid="ignore"):
                differences = np.abs(row - matrix[other])
            if ((differences > apart) & (differences < np.inf)).any():
                notice(
                    f"The distance from {label(city)} to {label(other)} is 0, though they are not "
                    "in one place. A zero is a free leg. To forbid a leg, leave its cell empty."
                )
                return "its zeros count as free legs, not as missing roads"
    return ""


def look_forbidden(matrix: Floats, legs: Floats) -> Bools:
    """Which of a tour's legs hold a number that is likely to mean "no road"."""
    marked = np.zeros(len(legs), bool)
    lowest = legs.min(initial=0.0)
    if (lowest == -1 or _is_nines(-lowest)) and ((matrix >= 0) | (matrix == lowest)).all():
        sample = matrix[:_SAMPLED_ROWS]
        marked |= (legs == lowest) & (len(np.unique(sample[sample > 0])) > 2)
    suspect = longest_below(legs, np.inf)
    for _ in range(4):  # A file may have several such numbers.
        is_round = _is_nines(suspect) or _is_a_power(suspect)
        leap = 3 if _is_nines(suspect) else 10 if is_round else 1000
        if not is_round and suspect < leap * longest_below(legs, suspect):
            break
        below = longest_below(matrix, suspect)
        if suspect >= leap * below > 0 and (is_round or suspect == longest_below(matrix, np.inf)):
            return marked | (legs >= suspect) & (legs < np.inf)
        if not is_round:
            break
        suspect = below
    return marked


def longest_below(lengths: Floats, limit: float) -> float:
    """0 if none is longer."""
    return float(lengths.max(initial=0.0, where=lengths < limit))


def _is_nines(value: float) -> bool:
    return 999 <= value < 1e16 and set(f"{value:.3f}".rstrip("0")) == {"9", "."}


def _is_a_power(value: float) -> bool:
    """Of ten or, as the largest integers are, nearly of two."""
    if value < 1000:
        return False
    near_two = value > 30_000 and abs(value - 2.0 ** round(math.log2(value))) <= 1
    return near_two or value == float(f"1e{round(math.log10(value))}")


def check_reachable(matrix: Floats, ends: Ends, label: Label) -> None:
    """Refuse a city that no chain of allowed legs joins to the others as the tour needs."""
    allowed = np.isfinite(matrix)
    if allowed.all():
        return
    # The city with the most legs is the least likely to be the odd one.
    hub = int(np.minimum(allowed.sum(axis=0), allowed.sum(axis=1)).argmax())
    start, end = (hub, hub) if ends.closed else (ends.start, ends.end)
    searches = [(start, allowed, True), (end, allowed.T, False), (hub, allowed | allowed.T, True)]
    for origin, legs, outwards in searches:
        if origin is None:
            continue
        for city in _unreached(legs, origin)[:1]:
            fault = "cannot be reached from" if outwards else "has no way to"
            raise InputError(
                f"{label(city)} {fault} {label(origin)}: the legs that would join them are empty "
                "or infinite. Give it a leg, or leave it out."
            )


def _unreached(allowed: Bools, origin: int) -> Ints:
    waiting = np.ones(len(allowed), bool)
    frontier = np.array([origin])
    while len(frontier):
        waiting[frontier] = False
        frontier = np.flatnonzero(allowed[frontier].any(axis=0) & waiting)
    return np.flatnonzero(waiting)
