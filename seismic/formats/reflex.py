"""Reflex's .tom: rows of a time in ms, a code, then the source and the receiver.

Each is x and z, or x, y and z, and z is positive down.
"""

import numpy as np

from optim.errors import InputError, check_limit, notice
from optim.files.text import FilePath
from seismic.formats.listing import Listing, Sensors, picked_time, read_rows
from seismic.picks import MAX_PICKS


def read(path: FilePath) -> Listing:
    times: list[float] = []
    ends: list[list[float]] = []
    for row in (row for row in read_rows(path) if row.fields):
        if len(row.fields) not in ([len(ends[0]) + 2] if ends else [6, 8]):
            raise InputError(
                "expected a time, a code, and x and z of the source and of the receiver. Complete "
                "or remove the row.",
                path,
                row.line,
            )
        check_limit(len(times) + 1, MAX_PICKS, "picks", "Split the line.", path, row.line)
        times.append(picked_time(row.fields[0], path, row.line))
        ends.append(row._replace(fields=row.fields[2:]).numbers(path))
    if not times:
        raise InputError("there are no picks.", path)
    points = np.reshape(ends, (2 * len(times), -1)) + 0.0  # Reflex writes -0.00.
    points, index = np.unique(points, axis=0, return_inverse=True)
    on_map = points.shape[1] == 3 and np.ptp(points[:, 1]) > 0
    if points[:, -1].any():
        notice(f"{path}: z is read as positive down, as Reflex has it.")
    sensors = Sensors(points[:, : 1 + on_map], 0.0 - points[:, -1])
    sources, receivers = index.reshape(-1, 2).T
    return Listing(sensors, sources, receivers, np.array(times), time_unit="ms")
