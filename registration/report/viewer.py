"""Open3D's window, for --view."""

import os
import signal
import sys
from types import ModuleType

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError
from registration.methods.open3d_peer import load_open3d
from registration.target import Target


def load_viewer() -> ModuleType:
    open3d = load_open3d("--view")
    # With no display Open3D draws off screen, in a window that nobody can close.
    has_display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if sys.platform not in ("win32", "darwin") and not has_display:
        raise InputError("--view needs a display. Leave it out, and open report.html instead.")
    return open3d


def view(places: Floats, target: Target) -> None:
    open3d = load_viewer()
    vectors = open3d.utility.Vector3dVector
    if target.faces is None:
        head = open3d.geometry.PointCloud(vectors(target.vertices.copy()))
    else:
        faces = open3d.utility.Vector3iVector(target.faces.astype(np.int32))
        head = open3d.geometry.TriangleMesh(vectors(target.vertices.copy()), faces)
        head.compute_vertex_normals()
    scan = open3d.geometry.PointCloud(vectors(places))
    window = open3d.visualization.Visualizer()
    if not window.create_window("dhc registration"):
        raise InputError("--view found no display. The results are saved: open report.html.")
    window.add_geometry(head.paint_uniform_color([0.8, 0.8, 0.8]))
    window.add_geometry(scan.paint_uniform_color([0.85, 0.2, 0.1]))
    window.get_render_option().mesh_show_back_face = True
    for number in (signal.SIGINT, signal.SIGTERM):  # Python's handlers cannot run in Open3D's loop.
        signal.signal(number, signal.SIG_DFL)
    window.run()
    window.destroy_window()
