"""Conformers in 3-D, to turn, with a slider that steps through them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from rdkit import Chem

from molecules.ensemble import Ensemble
from molecules.formats.record import Record
from molecules.report.plots import bonds_of, colour_of
from optim.arrays import Floats, Ints
from optim.report.view import MOST_BYTES, View

MOST_FRAMES = 200
_BYTES_FOR_A_POINT = 27  # three numbers such as -123.45, as text


def ensembles_view(ensembles: Sequence[Ensemble]) -> View:
    """Isomers share their atoms and bonds, so one slider serves them all."""
    mol = ensembles[0].mol
    each = max(_room(mol) // len(ensembles), 1)
    frames, labels = [], []
    for number, ensemble in enumerate(ensembles[: _room(mol)], 1):
        isomer = f"isomer {number}, " if len(ensembles) > 1 else ""
        for rank, above in enumerate(ensemble.energies[:each] - ensemble.energies[0]):
            frames.append(ensemble.mol.GetConformer(rank).GetPositions())
            labels.append(f"{isomer}conformer {rank + 1}: +{above:.2f} kcal/mol")
    total = sum(map(len, ensembles))
    thinned = f" It has the lowest {len(frames):,} of {total:,}." if len(frames) < total else ""
    return _view(mol, np.array(frames), labels, f"The conformers.{thinned}")


def records_view(records: Sequence[Record]) -> View | None:
    """The first molecule of a library, from its entries in the SD file."""
    mols = [record.mol for record in records if record.mol is not None]
    if not mols:
        return None
    frames = np.array([mol.GetConformer().GetPositions() for mol in mols[: _room(mols[0])]])
    labels = [f"entry {number + 1} of conformers.sdf" for number in range(len(frames))]
    return _view(mols[0], frames, labels, f"The first molecule only, {records[0].name[:80]}.")


def _room(mol: Chem.Mol) -> int:
    points = mol.GetNumAtoms() + 3 * mol.GetNumBonds()
    return min(MOST_FRAMES, MOST_BYTES // (_BYTES_FOR_A_POINT * points + 200) - 3)


def _view(mol: Chem.Mol, frames: Floats, labels: list[str], caption: str) -> View:
    symbols = [atom.GetSymbol() for atom in mol.GetAtoms()]
    bonds = np.array(bonds_of(mol), int).reshape(-1, 2)
    heavy = (np.array(symbols) != "H")[bonds].all(axis=1)
    reach = float(np.abs(frames).max()) + 0.5
    ball = float(np.clip(110 / reach, 4, 26))
    sticks = {"type": "scatter3d", "mode": "lines", "hoverinfo": "skip", "showlegend": False}
    traces = [
        sticks | _sticks(frames[0], bonds) | {"line": {"color": "#8A939E", "width": 7}},
        _points(frames[0])
        | {
            "type": "scatter3d",
            "mode": "markers",
            "showlegend": False,
            "hoverinfo": "text",
            "hovertext": [f"{symbol} {number}" for number, symbol in enumerate(symbols, 1)],
            "marker": {
                "color": [colour_of(symbol) for symbol in symbols],
                "size": [ball * (0.6 if symbol == "H" else 1.0) for symbol in symbols],
                "opacity": 1,
                "line": {"color": "#22272E", "width": 1},
            },
        },
    ]
    axis = {"visible": False, "range": [-reach, reach]}
    camera = {"eye": {"x": 0, "y": -0.5, "z": 1.0}, "up": {"x": 0, "y": 1, "z": 0}}
    scene = {"xaxis": axis, "yaxis": axis, "zaxis": axis, "aspectmode": "cube", "camera": camera}
    layout: dict[str, Any] = {"scene": scene | {"dragmode": "orbit"}, "uirevision": 1}
    if len(frames) == 1:
        return View(traces, f"{caption} Drag to turn.", layout)

    overlay = {"name": "overlay the first", "showlegend": True, "visible": "legendonly"}
    line = {"line": {"color": "#E08A4E", "width": 3}}
    traces.append(sticks | _sticks(frames[0], bonds[heavy]) | overlay | line)
    steps = []
    for label, xyz in zip(labels, frames, strict=True):
        lines, points = _sticks(xyz, bonds), _points(xyz)
        update = {name: [lines[name], points[name]] for name in "xyz"}
        steps.append({"label": label, "method": "restyle", "args": [update, [0, 1]]})
    slider = {
        "steps": steps,
        "x": 0.04,
        "len": 0.92,
        "ticklen": 0,
        "minorticklen": 0,
        "font": {"color": "rgba(0,0,0,0)", "size": 1},  # Labels are too long to stand at the ticks.
        "currentvalue": {"font": {"color": "#1c2430", "size": 14}},
    }
    hint = "Drag to turn; move the slider to step through them."
    return View(traces, f"{caption} {hint}", layout | {"sliders": [slider], "showlegend": True})


def _points(xyz: Floats) -> dict[str, Any]:
    return dict(zip("xyz", xyz.T.round(2).tolist(), strict=True))


def _sticks(xyz: Floats, bonds: Ints) -> dict[str, Any]:
    """One line, with a gap after each bond."""
    ends = np.full((len(bonds), 3, 3), np.nan)
    ends[:, :2] = xyz[bonds]
    return _points(ends.reshape(-1, 3))
