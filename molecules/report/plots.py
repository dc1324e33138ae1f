"""Pictures of an ensemble."""

from typing import TYPE_CHECKING, Any

import numpy as np
from rdkit import Chem

from molecules.ensemble import Ensemble, Isomers
from optim.arrays import Floats
from optim.report import plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

OVERLAID = 10
_ELEMENT_COLOURS = {
    "H": "#F4F4F4",
    "C": "#606A75",
    "N": "#3465D9",
    "O": "#E03C31",
    "F": "#8FD14F",
    "P": "#F28C28",
    "S": "#E8C529",
    "Cl": "#2EAD4B",
    "Br": "#A0422C",
    "I": "#8031A7",
}
_BELOW: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.16)}
_TILT = np.radians(25)  # The broadest side faces the viewer; a tilt shows the depth.
_VIEW = np.array([[1, 0, 0], [0, np.cos(_TILT), -np.sin(_TILT)], [0, np.sin(_TILT), np.cos(_TILT)]])


def structure_figure(ensemble: Ensemble, name: str, ax: "Axes | None" = None) -> "Figure":
    """The lowest conformer as balls and sticks; unless on `ax`, beside the lowest few skeletons."""
    mol, shown = ensemble.mol, min(OVERLAID, len(ensemble))
    if ax is None:
        figure, (left, right) = plots.new_figure(1, 2, size=(10, 4.6), sharex=True, sharey=True)
        _draw_skeletons(right, mol, shown)
        right.set_title(f"heavy atoms of the lowest {shown}")
        figure.suptitle(plots.plain(name[:90]))
    else:
        figure, left = plots.panel(ax)
    draw_molecule(left, mol, mol.GetConformer(0).GetPositions())
    left.set_title(f"lowest conformer, {ensemble.energies[0]:.3f} kcal/mol")
    return figure


def draw_molecule(axes: "Axes", mol: Chem.Mol, xyz: Floats) -> None:
    """Painted from back to front."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Circle, Polygon

    xyz = xyz @ _VIEW
    symbols = [atom.GetSymbol() for atom in mol.GetAtoms()]
    colours = {symbol: colour_of(symbol) for symbol in sorted(set(symbols))}
    radii = [0.2 if symbol == "H" else 0.34 for symbol in symbols]
    outline: dict[str, Any] = {"edgecolor": "#22272E", "linewidth": 0.6}
    layers: list[tuple[float, Any]] = [
        (z, Circle((x, y), radius, facecolor=colours[symbol], **outline))
        for (x, y, z), radius, symbol in zip(xyz, radii, symbols, strict=True)
    ]
    for a, b in bonds_of(mol):
        along = (xyz[b] - xyz[a]) / np.linalg.norm(xyz[b] - xyz[a])
        start, end = (xyz[a] + 0.9 * radii[a] * along)[:2], (xyz[b] - 0.9 * radii[b] * along)[:2]
        side = 0.07 * np.array([-along[1], along[0]]) / (np.hypot(*along[:2]) + 1e-9)
        stick = Polygon(
            [start + side, end + side, end - side, start - side], fc="#C3C9D1", **outline
        )
        layers.append(((xyz[a, 2] + xyz[b, 2]) / 2, stick))
    for _, patch in sorted(layers, key=lambda layer: layer[0]):
        axes.add_artist(patch)
    axes.update_datalim([xyz[:, :2].min(axis=0) - 1, xyz[:, :2].max(axis=0) + 1])
    keys = [
        Line2D([], [], marker="o", ls="", mfc=colour, mec="#22272E", ms=8, label=symbol)
        for symbol, colour in colours.items()
    ]
    axes.legend(handles=keys, ncols=len(keys), handletextpad=0, columnspacing=0.6, **_BELOW)
    _in_angstroms(axes)


def _draw_skeletons(axes: "Axes", mol: Chem.Mol, count: int) -> None:
    from matplotlib.collections import LineCollection

    heavy = np.array([atom.GetAtomicNum() > 1 for atom in mol.GetAtoms()])
    bonds = np.array([bond for bond in bonds_of(mol) if heavy[list(bond)].all()], int).reshape(
        -1, 2
    )
    flat = np.array([mol.GetConformer(i).GetPositions() @ _VIEW for i in range(count)])[..., :2]
    others = list(flat[1:, bonds].reshape(-1, 2, 2))
    axes.add_collection(LineCollection(others, colors=plots.COLOURS[0], alpha=0.35, label="others"))
    axes.add_collection(
        LineCollection(flat[0, bonds], colors=plots.COLOURS[1], lw=2.5, label="lowest")
    )
    axes.legend(ncols=2, **_BELOW)
    _in_angstroms(axes)


def ladder_figure(ensemble: Ensemble) -> "Figure":
    """The energy levels, and beside each its Boltzmann weight if it has one."""
    relative = ensemble.energies - ensemble.energies[0]
    if ensemble.converged:
        figure, (levels, shares) = plots.new_figure(1, 2, sharey=True, width_ratios=[1, 2])
        percent = 100 * ensemble.weights
        shares.plot(percent, relative, "o", markersize=4, color=plots.COLOURS[0], label="each")
        shares.step(
            percent.cumsum(), relative, color=plots.COLOURS[1], label="all up to this level"
        )
        at = f" at {ensemble.settings.temperature:g} K" if ensemble.settings else ""
        shares.set(xlabel=f"Boltzmann weight{at} (%)", xlim=(-2, 102))
        shares.legend(loc="upper center")
    else:
        figure, levels = plots.new_figure(size=(3.5, 4.5))
    _draw_levels(levels, relative, 0)
    levels.set(xticks=[], xlabel=f"{len(relative):,} conformer{'s' * (len(relative) > 1)}")
    return figure


def isomers_figure(isomers: Isomers, name: str, ax: "Axes | None" = None) -> "Figure":
    """The energy levels of each isomer, side by side."""
    figure, axes = plots.panel(ax)
    lowest = min(ensemble.energies[0] for ensemble in isomers)
    for number, ensemble in enumerate(isomers, 1):
        _draw_levels(axes, ensemble.energies - lowest, number)
    ticks = range(1, len(isomers) + 1, 1 + len(isomers) // 25)
    axes.set(xticks=ticks, xlabel="isomer", title=plots.plain(name[:70]))
    return figure


def _draw_levels(axes: "Axes", relative: Floats, place: int) -> None:
    width = 1.5 if len(relative) < 60 else 0.5
    axes.hlines(relative, place - 0.4, place + 0.4, color=plots.COLOURS[0], linewidth=width)
    axes.set_ylabel("energy above the lowest (kcal/mol)")
    axes.grid(False)


def colour_of(symbol: str) -> str:
    return _ELEMENT_COLOURS.get(symbol, "#C98BB9")


def bonds_of(mol: Chem.Mol) -> list[tuple[int, int]]:
    return [(bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()) for bond in mol.GetBonds()]


def _in_angstroms(axes: "Axes") -> None:
    axes.set(xlabel="x (Å)", ylabel="y (Å)", aspect="equal")
    axes.autoscale_view()
