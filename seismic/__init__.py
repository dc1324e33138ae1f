"""Refraction tomography: first-arrival picks along a line in, a velocity section out."""

from seismic.formats import read_model, read_picks
from seismic.model import VelocityGrid
from seismic.picks import Picks
from seismic.rays.tracer import travel_times
from seismic.records.picking import Picking, pick
from seismic.search import invert
from seismic.tomogram import Tomogram

__all__ = [
    "Picking",
    "Picks",
    "Tomogram",
    "VelocityGrid",
    "invert",
    "pick",
    "read_model",
    "read_picks",
    "travel_times",
]
