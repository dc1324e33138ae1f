"""Open3D's ICP, and its FPFH + RANSAC + ICP pipeline. No default path comes here."""

from types import ModuleType
from typing import Any

import numpy as np

from optim.arrays import Floats
from optim.errors import import_extra
from registration.geometry.points import sphere_centre
from registration.target import Target

VOXEL = 8.0  # mm; at 5 mm a smooth scalp has no features
ICP_REACHES = (30.0, 10.0, 3.0)  # mm


def load_open3d(purpose: str) -> ModuleType:
    return import_extra("open3d", "open3d", purpose)


class Open3dMatcher:
    """The pipeline of Open3D's tutorial on global registration. The target is prepared once."""

    def __init__(self, target: Target, voxel: float = VOXEL) -> None:
        self._open3d = load_open3d("This method")
        self._tools, self._voxel = self._open3d.pipelines.registration, voxel
        self._target = self._cloud(target.surface.samples)
        self._target.normals = self._open3d.utility.Vector3dVector(target.surface.normals)
        self._target_features = self._features(target.surface.samples)

    def icp(
        self, points: Floats, start: Floats, reaches: tuple[float, ...] = ICP_REACHES
    ) -> Floats:
        cloud, to_planes = self._cloud(points), self._tools.TransformationEstimationPointToPlane()
        for reach in reaches:
            result = self._tools.registration_icp(cloud, self._target, reach, start, to_planes)
            start = np.array(result.transformation)
        return start

    def ransac(self, points: Floats, seed: int) -> Floats:
        tools, reach = self._tools, 1.5 * self._voxel
        (cloud, features), (target, target_features) = self._features(points), self._target_features
        self._open3d.utility.random.seed(seed)
        with self._quiet():
            found = tools.registration_ransac_based_on_feature_matching(
                cloud,
                target,
                features,
                target_features,
                mutual_filter=True,
                max_correspondence_distance=reach,
                checkers=[
                    tools.CorrespondenceCheckerBasedOnEdgeLength(0.9),
                    tools.CorrespondenceCheckerBasedOnDistance(reach),
                ],
                criteria=tools.RANSACConvergenceCriteria(100_000, 0.999),
            )
        return self.icp(points, np.array(found.transformation), (self._voxel, 2.0))

    def _cloud(self, points: Floats) -> Any:
        return self._open3d.geometry.PointCloud(
            self._open3d.utility.Vector3dVector(np.array(points))
        )

    def _features(self, points: Floats) -> tuple[Any, Any]:
        within = self._open3d.geometry.KDTreeSearchParamHybrid
        cloud = self._cloud(points).voxel_down_sample(self._voxel)
        cloud.estimate_normals(within(2.5 * self._voxel, 30))
        # FPFH needs the normals of both clouds to face alike.
        cloud.orient_normals_towards_camera_location(sphere_centre(points))
        return cloud, self._tools.compute_fpfh_feature(cloud, within(5 * self._voxel, 100))

    def _quiet(self) -> Any:
        utility = self._open3d.utility
        return utility.VerbosityContextManager(utility.VerbosityLevel.Error)
