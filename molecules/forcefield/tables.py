"""MMFF94's parameters for one molecule, laid out for the processor's vector units."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from optim.arrays import Floats, Ints

LANES = 8
ROWS = 32
MAX_CONSTANTS = 7

# LANES bonded terms side by side. An arm runs from the centre to another of the term's atoms; a
# term's kernel replaces it with the gradient on that atom. Fields at fixed offsets in one record
# cannot overlap, which is what lets the compiler vectorize a loop over the lanes.
BLOCK = np.dtype(
    [
        ("arms", np.float64, (3, 3, LANES)),
        ("constants", np.float64, (MAX_CONSTANTS, LANES)),
        ("centre", np.int64, (LANES,)),
        ("ends", np.int64, (3, LANES)),
    ],
    align=True,
)
# The nonbonded pairs between up to ROWS atoms, the rows, and LANES others, the columns. Its
# constants are those of `Parameters.pairs`, but with the reciprocal of the radius.
TILE = np.dtype(
    [
        ("columns", np.float64, (3, LANES)),
        ("gradient", np.float64, (3, LANES)),
        ("energies", np.float64, (2, LANES)),
        ("constants", np.float64, (ROWS, 3, LANES)),
        ("row_atoms", np.int64, (ROWS,)),
        ("column_atoms", np.int64, (LANES,)),
        ("rows", np.int64),
        ("charged_rows", np.int64),
    ],
    align=True,
)
Blocks: TypeAlias = NDArray[np.void]
Block: TypeAlias = Any

RADIUS, DEPTH, CHARGES = range(3)


class Terms(NamedTuple):
    """Bonded terms of one kind, a row each. The centre is the first atom of a row."""

    atoms: Ints
    constants: Floats

    def touching(self, atom: int) -> "Terms":
        chosen = (self.atoms == atom).any(axis=1)
        return Terms(self.atoms[chosen], self.constants[chosen])


class Parameters(NamedTuple):
    """Constants in kcal/mol, angstroms and radians.

    bonds: stiffness, rest length.
    angles: stiffness, rest angle, stiffness if linear, then for each arm its coupling to the
        angle and its rest length.
    planes: stiffness of the third arm's bend out of the plane of the first two.
    torsions: V1, V2, V3, for the chain first end - centre - second end - third end.
    pairs: [atom, RADIUS or DEPTH or CHARGES, other atom], with no depth or charge where excluded.
    """

    bonds: Terms
    angles: Terms
    planes: Terms
    torsions: Terms
    pairs: Floats
    distance_dielectric: bool


class Tables(NamedTuple):
    """What the kernels read. They also write in it, so each thread needs its own."""

    bonds: Blocks
    angles: Blocks
    planes: Blocks
    torsions: Blocks
    tiles: Blocks
    distance_dielectric: bool
    energies: Floats  # by term


def tabulate(parameters: Parameters) -> Tables:
    return Tables(
        pack(parameters.bonds),
        pack(parameters.angles),
        pack(parameters.planes),
        pack(parameters.torsions),
        _tile(parameters.pairs),
        parameters.distance_dielectric,
        energies=np.zeros(7),
    )


def pack(terms: Terms) -> Blocks:
    """Spare lanes repeat the atoms of real terms, with constants of zero."""
    count, width = terms.atoms.shape
    blocks = np.zeros(_padded(count) // LANES, BLOCK)
    atoms = np.resize(terms.atoms, (len(blocks), LANES, width))
    constants = np.zeros((_padded(count), MAX_CONSTANTS))
    constants[:count, : terms.constants.shape[1]] = terms.constants
    blocks["centre"] = atoms[:, :, 0]
    blocks["ends"][:, : width - 1] = atoms[:, :, 1:].swapaxes(1, 2)
    blocks["constants"] = constants.reshape(-1, LANES, MAX_CONSTANTS).swapaxes(1, 2)
    return blocks


def _tile(pairs: Floats) -> Blocks:
    """The pairs below the diagonal, so that each counts once.

    Most atoms of alkyl groups have no charge. They come last, so that their rows can skip it.
    """
    count = len(pairs)
    charged = pairs[:, CHARGES].any(axis=1)
    atoms = np.resize(np.argsort(~charged, kind="stable"), count + ROWS)
    constants = pairs[atoms][:, :, atoms]
    constants[:, RADIUS] = 1.0 / constants[:, RADIUS]
    for constant in (DEPTH, CHARGES):
        constants[:, constant] = np.tril(constants[:, constant])
        constants[count:, constant] = 0.0
    corners = [
        (row, column) for column in range(0, count, LANES) for row in range(column + 1, count, ROWS)
    ]
    tiles = np.zeros(len(corners), TILE)
    for tile, (row, column) in zip(tiles, corners, strict=True):
        rows, columns = slice(row, row + ROWS), slice(column, column + LANES)
        tile["row_atoms"], tile["column_atoms"] = atoms[rows], atoms[columns]
        tile["constants"] = constants[rows, :, columns]
        tile["rows"], tile["charged_rows"] = count - row, charged.sum() - row
    return tiles


def _padded(count: int) -> int:
    return -(-count // LANES) * LANES
