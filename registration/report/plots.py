"""Pictures: the shaded head, the scan on it, and the expected error inside it."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from optim.arrays import Floats
from optim.report.plots import new_figure, panel
from registration.alignment import Alignment
from registration.geometry.frames import UNSTATED, head_frame
from registration.geometry.points import some_of, unit_rows
from registration.geometry.raster import Camera, camera_facing, cast_rays
from registration.target import Target
from registration.verdict import FAIR_ERROR

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PIXELS = 320
SHOWN_POINTS = 3000
_HIDDEN_DEPTH = 8.0  # mm behind the skin
_LIGHT = np.array([-0.3, 0.4, 0.87])
_ANATOMICAL = {"x": "x, to the right", "y": "y, to the front", "z": "z, upward"}


class Picture(NamedTuple):
    camera: Camera
    shade: Floats
    depth: Floats  # toward the viewer; NaN beside the head


def render(target: Target, toward_viewer: Any, up: Any = (0, 0, 1)) -> Picture:
    skin, facets = target.sites.points, target.surface.facets()
    seen = camera_facing(target.centre, toward_viewer, 1, 1, up)
    low, high = np.quantile(seen.view(skin), [0.001, 0.999], axis=0)
    width = 1.2 * float((high - low)[:2].max())
    camera = Camera(seen.centre + (low + high) / 2 @ seen.axes, seen.axes, width, width)
    hits, facet_hit = cast_rays(facets, camera, PIXELS, PIXELS)
    a, b, c = facets[facet_hit.ravel()].transpose(1, 0, 2)
    shade = np.abs(unit_rows(np.cross(b - a, c - a)) @ camera.axes.T @ _LIGHT)
    shade = np.where(facet_hit >= 0, shade.reshape(facet_hit.shape), np.nan)
    return Picture(camera, shade, camera.view(hits)[..., 2])


def draw_head(axes: "Axes", picture: Picture, title: str) -> None:
    half = picture.camera.width / 2
    extent = -half, half, -half, half
    axes.imshow(picture.shade, "gray", vmin=-0.35, vmax=1.15, origin="lower", extent=extent)
    axes.set(title=title, xlabel="across (mm)", ylabel="up (mm)", xlim=extent[:2], ylim=extent[2:])
    axes.grid(False)


def draw_points(
    axes: "Axes", picture: Picture, places: Floats, colours: Any, depths: Any = 0, **style: Any
) -> Any:
    """Those that the head does not hide. `colours` is a value for each, or one colour.

    A point shows if it is no farther behind the skin than its depth inside the head explains.
    """
    seen = picture.camera.view(places)
    pixels = np.clip((seen[:, :2] / picture.camera.width + 0.5) * PIXELS, 0, PIXELS - 1)
    column, row = pixels.astype(int).T
    shown = ~(seen[:, 2] < picture.depth[row, column] - _HIDDEN_DEPTH - depths)
    colours = colours if isinstance(colours, str) else colours[shown]
    size = float(np.clip(5000 / len(places), 2, 22))
    return axes.scatter(seen[shown, 0], seen[shown, 1], s=size, c=colours, linewidths=0, **style)


def view_of(places: Floats, target: Target) -> Floats:
    """The direction from which most of a scan is seen, kept nearly level."""
    direction = np.median(places, axis=0) - target.centre
    level = np.hypot(*direction[:2])
    if level <= abs(direction[2]):
        return np.array([0.0, 1.0, 0.6])
    return np.array([*direction[:2], max(direction[2], -0.2 * level)])


def head_figure(target: Target) -> "Figure":
    figure, row = new_figure(1, 3, (11, 4))
    views = {"from the front": (0, 1, 0), "from the right": (1, 0, 0), "from above": (0, 0, 1)}
    for axes, (title, direction) in zip(row, views.items(), strict=True):
        draw_head(axes, render(target, direction), title)
    return figure


def upright_frame(landmarks: Floats | None) -> Floats:
    return np.eye(4) if landmarks is None else head_frame(*landmarks)


def signed_distances(places: Floats, target: Target) -> Floats:
    """Positive outside the head."""
    heights, _, beside = target.heights(places)
    distances = target.surface.distances(places)
    return np.where((heights < 0) & ~beside, -distances, distances)


def colour_range(heights: Floats) -> float:
    return float(np.clip(3 * np.median(np.abs(heights)), 2, 10))


def fit_figure(
    places: Floats, target: Target, landmarks: Floats | None = None, ax: "Axes | None" = None
) -> "Figure":
    """Three views, or the middle one on `ax`. The target's landmarks say which way is up."""
    places = some_of(places, SHOWN_POINTS)
    heights, upright = signed_distances(places, target), upright_frame(landmarks)[:3, :3]
    top, depths = colour_range(heights), np.clip(-heights, 0, 30)
    x, y, z = view_of(places, target) if landmarks is None else (0.0, 1.0, 0.15)
    figure, row = panel(ax, (11.5, 4), columns=3)
    views = list(zip(row, (-65, 0, 65), strict=True)) if ax is None else [(ax, 0)]
    for axes, degrees in views:
        turned = (x + 1j * y) * np.exp(1j * np.radians(degrees))
        picture = render(target, np.array([turned.real, turned.imag, z]) @ upright, upright[2])
        draw_head(axes, picture, f"view turned by {degrees}°" if ax is None else "")
        style = {"cmap": "RdYlBu_r", "vmin": -top, "vmax": top}
        dots = draw_points(axes, picture, places, heights, depths, **style)
    label = "inside (-) or outside (+) the skin (mm)"
    figure.colorbar(dots, ax=row, label=label, extend="both", shrink=0.8)
    return figure


def error_figure(alignment: Alignment, target: Target) -> "Figure":
    """Three cuts through the middle of the target, with the skin's outline."""
    from matplotlib.ticker import MaxNLocator

    skin = target.surface.samples
    low, high = np.quantile(target.sites.points, [0.001, 0.999], axis=0)
    middle, ticks = (low + high) / 2, np.linspace(low - 8, high + 8, 60)
    names = [_ANATOMICAL[axis] if target.frame != UNSTATED else axis for axis in "xyz"]
    cuts = []
    for across, up, through in ((1, 2, 0), (0, 2, 1), (0, 1, 2)):
        places = np.tile(middle, (len(ticks), len(ticks), 1))
        places[..., across], places[..., up] = np.meshgrid(ticks[:, across], ticks[:, up])
        cuts.append((across, up, through, alignment.error_at(places.reshape(-1, 3))))
    levels = MaxNLocator(10).tick_values(0, max(errors.max() for *_, errors in cuts))
    colours = {"cmap": "YlOrRd", "vmin": 0, "vmax": max(levels[-1], 2 * FAIR_ERROR)}
    figure, row = new_figure(1, 3, (11.5, 4))
    for axes, (across, up, through, errors) in zip(row, cuts, strict=True):
        errors = errors.reshape(len(ticks), -1)
        shading = axes.contourf(ticks[:, across], ticks[:, up], errors, levels, **colours)
        axes.clabel(axes.contour(shading, colors="0.35", linewidths=0.5), fontsize=8)
        outline = skin[np.abs(skin[:, through] - middle[through]) < target.surface.reach]
        axes.scatter(outline[:, across], outline[:, up], s=1.5, c="black", linewidths=0)
        axes.set(xlabel=f"{names[across]} (mm)", ylabel=f"{names[up]} (mm)", aspect="equal")
        axes.set(xlim=ticks[[0, -1], across], ylim=ticks[[0, -1], up])
        axes.set_title(f"{'xyz'[through]} = {middle[through]:z.0f} mm")
    figure.colorbar(shading, ax=row, label="expected error (mm)", shrink=0.8)
    return figure
