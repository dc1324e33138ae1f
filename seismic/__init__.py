"""Refraction tomography: first-arrival picks along a line in, a velocity section or layers out."""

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
