"""The live view: the head with the scan, its landmarks and the carried points, to turn."""

from typing import Any

import numpy as np

from optim.arrays import Floats
from optim.report.plots import COLOURS
from optim.report.view import View
from registration.alignment import Alignment, Inputs
from registration.geometry.frames import moved
from registration.geometry.landmarks import NAMES
from registration.geometry.points import group_by_cell, group_means, some_of
from registration.report.plots import colour_range, signed_distances, upright_frame
from registration.target import Target

MOST_VERTICES, MOST_POINTS, MOST_NAMED = 20_000, 10_000, 2_000
_LONGEST_NAME = 40
_INSIDE_TO_OUTSIDE = [
    [0, "#313695"],
    [0.3, "#74add1"],
    [0.5, "#ffffbf"],
    [0.7, "#fdae61"],
    [1, "#a50026"],
]


def head_view(inputs: Inputs, alignment: Alignment) -> View:
    target, axes = inputs.target, upright_frame(inputs.target_landmarks)[:3, :3]
    places = moved(some_of(inputs.points, MOST_POINTS), alignment.matrix)
    traces = [_skin(target, np.array([0.35, 0.75, 0.56]) @ axes), _scan(places, target)]
    if inputs.landmarks is not None:
        own = alignment.apply(inputs.landmarks)
        traces.append(_marks(own, NAMES, "scan's landmarks", "black", "diamond"))
    if inputs.target_landmarks is not None:
        theirs = inputs.target_landmarks
        traces.append(_marks(theirs, NAMES, "target's landmarks", COLOURS[2], "diamond"))
    if inputs.carried_names:
        step = 1 + (len(inputs.carried) - 1) // MOST_NAMED
        carried = alignment.apply(inputs.carried[::step])
        pairs = zip(inputs.carried_names[::step], alignment.error_at(carried), strict=True)
        labels = [f"{name[:_LONGEST_NAME]}\n± {error:.1f} mm" for name, error in pairs]
        traces.append(_marks(carried, labels, "carried", COLOURS[3], "square"))

    sizes = {
        "the skin": len(target.vertices) > MOST_VERTICES,
        "the scan": len(inputs.points) > MOST_POINTS,
        "the carried points": len(inputs.carried) > MOST_NAMED,
    }
    caption = "Drag to turn, scroll to zoom, and click a name above to hide that part."
    if thinned := [name for name, is_large in sizes.items() if is_large]:
        caption += f" Thinned for this view: {', '.join(thinned)}."
    camera = {"eye": _vector(np.array([0.9, 1.35, 0.35]) @ axes), "up": _vector(axes[2])}
    hidden = {f"{axis}axis": {"visible": False} for axis in "xyz"}
    return View(traces, caption, {"scene": {"aspectmode": "data", "camera": camera, **hidden}})


def _vector(values: Floats) -> dict[str, Any]:
    return dict(zip("xyz", values.T, strict=True))


def _skin(target: Target, light: Floats) -> dict[str, Any]:
    """Shaded here, as plotly's own light leaves half of a head flat and needs an even winding."""
    common = {"name": "skin", "showlegend": True, "hoverinfo": "skip"}
    vertices, faces, cell = target.vertices, target.faces, 2.5
    if faces is None:
        dots = {"type": "scatter3d", "mode": "markers", "marker": {"size": 1.5, "color": "#999"}}
        return common | dots | _vector(some_of(vertices, MOST_VERTICES))
    while len(vertices) > MOST_VERTICES or len(faces) > 4 * MOST_VERTICES:
        group = group_by_cell(vertices, cell)[1]
        vertices, faces, cell = group_means(vertices, group), group[faces], 1.3 * cell
        faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
        faces = faces[np.unique(np.sort(faces, axis=1), axis=0, return_index=True)[1]]
    mesh = {
        "type": "mesh3d",
        "intensity": target.heights(vertices).normals @ light,
        "colorscale": [[0, "#5d5955"], [0.6, "#a39d97"], [1, "#f4efea"]],
        "showscale": False,
        "lighting": {"ambient": 1, "diffuse": 0, "specular": 0},
    }
    return common | mesh | _vector(vertices) | dict(zip("ijk", faces.T, strict=True))


def _scan(places: Floats, target: Target) -> dict[str, Any]:
    heights = signed_distances(places, target)
    top = colour_range(heights)
    marker = {
        "size": 4 if len(places) < 500 else 2.2,
        "color": heights,
        "colorscale": _INSIDE_TO_OUTSIDE,
        "cmin": -top,
        "cmax": top,
        "colorbar": {
            "title": {"text": "outside the skin (mm)", "side": "right"},
            "thickness": 12,
            "len": 0.6,
        },
    }
    dots = {"type": "scatter3d", "mode": "markers", "name": "scan", "marker": marker}
    return dots | _vector(places) | {"hovertemplate": "%{marker.color:.1f} mm<extra></extra>"}


def _marks(places: Floats, labels: Any, name: str, colour: str, symbol: str) -> dict[str, Any]:
    return _vector(places) | {
        "type": "scatter3d",
        "mode": "markers",
        "name": name,
        "hovertext": list(labels),
        "hoverinfo": "text+name",
        "marker": {"size": 5, "color": colour, "symbol": symbol},
    }
