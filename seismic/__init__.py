"""Refraction tomography: first-arrival picks along a line in, a velocity section or layers out."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from seismic.formats import read_model, read_picks
    from seismic.layers import Layers
    from seismic.model import VelocityGrid
    from seismic.picks import Picks
    from seismic.rays.tracer import travel_times
    from seismic.records.picking import Picking, pick
    from seismic.search import fit_layers, invert
    from seismic.tomogram import Tomogram

__all__ = [
    "Layers",
    "Picking",
    "Picks",
    "Tomogram",
    "VelocityGrid",
    "fit_layers",
    "invert",
    "pick",
    "read_model",
    "read_picks",
    "travel_times",
]

# Loaded on first use, so that picking never loads numba, nor an inversion the picker.
_HOMES = {
    "Layers": "layers",
    "Picking": "records.picking",
    "Picks": "picks",
    "Tomogram": "tomogram",
    "VelocityGrid": "model",
    "fit_layers": "search",
    "invert": "search",
    "pick": "records.picking",
    "read_model": "formats",
    "read_picks": "formats",
    "travel_times": "rays.tracer",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'seismic' has no attribute {name!r}")
    return getattr(importlib.import_module(f"seismic.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
