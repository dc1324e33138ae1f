"""Find a molecule's low-energy conformers, with a compiled MMFF94."""

from molecules.ensemble import Ensemble, Isomers
from molecules.forcefield import ForceField
from molecules.search import search

__all__ = ["Ensemble", "ForceField", "Isomers", "search"]
