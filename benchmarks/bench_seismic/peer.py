"""pyGIMLi's inversion of some picks: its section, and its prediction of the other picks."""

import logging
import time
from typing import Any

import numpy as np
from scipy.interpolate import griddata

from optim.arrays import Bools, Floats
from seismic import Picks, terrain

STIFF, LOOSE = (1e-3, 20), (0.5e-3, 5)  # pick error in s, lam


class Fit:
    """`seconds` is the CPU time of the inversion alone."""

    def __init__(self, picks: Picks, used: Bools, setting: tuple[float, int]) -> None:
        import pygimli
        from pygimli.physics import traveltime

        logging.getLogger("pyGIMLi").setLevel(logging.ERROR)
        pygimli.setThreadCount(1)
        self._picks, (self._error, lam) = picks, setting
        started = time.process_time()
        manager = traveltime.TravelTimeManager(_container(picks, used, self._error))
        self._velocity = np.array(manager.invert(secNodes=2, zWeight=0.2, lam=lam, verbose=False))
        self.seconds = time.process_time() - started
        self._mesh = pygimli.Mesh(manager.paraDomain)

    def predict(self, rows: Bools) -> Floats:
        from pygimli.physics import traveltime

        scheme = _container(self._picks, rows, self._error)
        return np.array(
            traveltime.TravelTimeManager().simulate(
                mesh=self._mesh, scheme=scheme, vel=self._velocity, secNodes=2, returnArray=True
            )
        )

    def sample(self, x: Floats, depth: Floats) -> Floats:
        """Velocity [depth, x], interpolated between the centres of the cells."""
        centres = np.array(self._mesh.cellCenters())[:, :2]
        places = x, terrain.elevation(self._picks.terrain, x) - depth[:, None]
        inside, nearest = (
            griddata(centres, self._velocity, places, method) for method in ("linear", "nearest")
        )
        return np.where(np.isnan(inside), nearest, inside)


def _container(picks: Picks, rows: Bools, error: float) -> Any:
    """Some rows of the picks, with all the line's sensors, sorted as pyGIMLi's mesher needs."""
    from pygimli.physics import traveltime

    ends = np.vstack([picks.sources, picks.receivers])
    sensors, index = np.unique(ends, axis=0, return_inverse=True)
    shots, geophones = index.reshape(2, -1)[:, rows]
    data = traveltime.DataContainerTT()
    for sensor in sensors:
        data.createSensor([*map(float, sensor), 0.0])
    data.resize(len(shots))
    data["s"], data["g"] = shots.astype(float), geophones.astype(float)
    data["t"] = picks.times[rows]
    data["err"] = np.full(len(shots), error)
    data["valid"] = np.ones(len(shots))
    return data
