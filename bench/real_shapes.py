#!/usr/bin/env python3
"""Measures a sweep against the maker's meshes, sharing no geometry with ttserve.

    bench/real_shapes.py ROBOT.urdf RESULTS.h5

The URDF's collision meshes must be binary STL files, in packages that lie beside it. The robot must
stand upright, and the launcher must be the default one.
"""

import json
import sys
import xml.etree.ElementTree as ET
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

TABLE_HALF_M = np.array([0.7625, 1.37, 0.38])
LAUNCHER_RADIUS_M = 0.03
FINE_M, COARSE_M = 0.003, 0.05


@dataclass
class Link:
    name: str
    placement: np.ndarray
    axis: np.ndarray
    slides: bool
    triangles_m: np.ndarray


def numbers(element: ET.Element | None, name: str, unset: str = "0 0 0") -> np.ndarray:
    return np.array((unset if element is None else element.get(name, unset)).split(), float)


def turns(axis: np.ndarray, angles_rad: np.ndarray) -> np.ndarray:
    """Rodrigues' formula, as 4 by 4 matrices."""
    cross = np.zeros((4, 4))
    cross[:3, :3] = np.cross(np.eye(3), axis)
    angles = np.asarray(angles_rad)[..., None, None]
    return np.eye(4) + np.sin(angles) * cross + (1 - np.cos(angles)) * cross @ cross


def origin_of(element: ET.Element) -> np.ndarray:
    origin = element.find("origin")
    roll, pitch, yaw = map(turns, np.eye(3), numbers(origin, "rpy"))
    pose = yaw @ pitch @ roll
    pose[:3, 3] = numbers(origin, "xyz")
    return pose


def placed(pose: np.ndarray, points_m: np.ndarray) -> np.ndarray:
    return points_m @ np.swapaxes(pose[..., :3, :3], -1, -2) + pose[..., None, :3, 3]


def read_links(urdf: Path) -> list[Link]:
    """The moving links, which must be listed from the base outwards."""
    robot = ET.parse(urdf).getroot()
    links = []
    for joint in robot.findall("joint"):
        if joint.get("type") == "fixed":
            continue
        name = joint.findall("child")[0].attrib["link"]
        triangles_m = []
        for body in robot.findall(f"link[@name='{name}']/collision"):
            mesh = body.findall("geometry/mesh")[0].attrib["filename"].removeprefix("package://")
            facets = np.fromfile(urdf.parent / mesh, "(4,3)<f4,<u2", offset=84)["f0"]
            triangles_m.append(placed(origin_of(body), facets[:, 1:]))
        axis, slides = numbers(joint.find("axis"), "xyz"), joint.get("type") == "prismatic"
        links.append(Link(name, origin_of(joint), axis, slides, np.concatenate(triangles_m)))
    return links


def skin_m(triangles_m: np.ndarray, step_m: float) -> np.ndarray:
    """Every vertex, and points within the faces that are about a step apart."""
    points = [triangles_m.reshape(-1, 3)]
    for corners in triangles_m:
        count = int(np.linalg.norm(corners - corners[[1, 2, 0]], axis=1).max() / step_m) + 1
        i, j = np.triu_indices(count + 1)
        points.append(np.c_[i, j - i, count - j] / count @ corners)
    return np.concatenate([np.unique(points[0], axis=0), thinned(np.concatenate(points), step_m)])


def thinned(points_m: np.ndarray, step_m: float) -> np.ndarray:
    return points_m[np.unique(np.round(points_m / step_m), axis=0, return_index=True)[1]]


def gaps_m(points_m: np.ndarray, launch_m: np.ndarray) -> np.ndarray:
    """Of each point, to the table, taken as solid down to the floor, and to the launcher."""
    beyond = abs(points_m + [0, 0, TABLE_HALF_M[2]]) - TABLE_HALF_M
    table = np.linalg.norm(beyond.clip(0), axis=-1) + beyond.max(axis=-1).clip(max=0)
    apart = points_m - launch_m + [0, 0, LAUNCHER_RADIUS_M]
    apart[..., 2] = apart[..., 2].clip(0)
    return np.array([table, np.linalg.norm(apart, axis=-1) - LAUNCHER_RADIUS_M])


def sampled(arm: h5py.Group, row: int) -> np.ndarray:
    """The joints, every 4 ms."""
    nodes_s, q, dq, ddq = (arm[name][row] for name in ("time_s", "q_rad", "dq_rad_s", "ddq_rad_s2"))
    times_s = np.arange(0, nodes_s[-1], 0.004)
    node = np.searchsorted(nodes_s, times_s, "right") - 1
    since_s = (times_s - nodes_s[node])[:, None]
    return q[node] + since_s * dq[node] + since_s**2 / 2 * ddq[node]


def print_gaps(links: list[Link], scenario: dict[str, Any], arm: h5py.Group) -> None:
    base = turns(np.eye(3)[2], np.radians(scenario["robot"]["base_yaw_deg"]))
    base[:3, 3] = scenario["robot"]["base_m"]
    launch_m = np.array(
        [*scenario["serve"]["hit_point_m"][:2], scenario["toss"]["launch_height_m"]]
    )
    fine = [skin_m(link.triangles_m, FINE_M) for link in links]
    cells = [np.unique(np.round(skin / COARSE_M), axis=0, return_inverse=True) for skin in fine]
    least_m = np.full(2, np.inf)
    for row in np.flatnonzero(arm["valid"][:]):
        poses = base
        for link, q, (middles, cell_of), all_m in zip(
            links, sampled(arm, row).T, cells, fine, strict=True
        ):
            moves = turns(link.axis, 0 * q if link.slides else q)
            moves[:, :3, 3] = np.outer(q, link.axis) * link.slides
            poses = poses @ link.placement @ moves
            # No point is farther than half a diagonal from the middle of its cell.
            bounds_m = gaps_m(placed(poses, COARSE_M * middles), launch_m) - 0.87 * COARSE_M
            for sample in np.flatnonzero((least_m > bounds_m.min(axis=2).T).any(axis=1)):
                near = (least_m > bounds_m[:, sample].T).any(axis=1)[cell_of.ravel()]
                exact_m = gaps_m(placed(poses[sample], all_m[near]), launch_m)
                least_m = np.minimum(least_m, exact_m.min(axis=1, initial=np.inf))
    print(f"{arm['valid'][:].sum()} of {len(arm['valid'])} valid, {arm['met'][:].sum()} met")
    print("Least gap: {:.1f} mm to the table, {:.1f} mm to the launcher".format(*1e3 * least_m))


def print_overshoots(links: list[Link], joints: list[dict[str, Any]]) -> None:
    """How much sooner the capsules touch a plane than the mesh does, over all directions."""
    ways = np.random.default_rng(0).normal(size=(3, 2000))
    ways /= np.linalg.norm(ways, axis=0)
    for link, joint in zip(links, joints, strict=True):
        ends = [
            (one[end], one["radius_m"]) for one in joint["capsules"] for end in ("from_m", "to_m")
        ]
        reach_m = np.max([end_m @ ways + radius_m for end_m, radius_m in ends], axis=0)
        over_mm = 1e3 * (reach_m - (link.triangles_m.reshape(-1, 3) @ ways).max(axis=0))
        print(
            f"{link.name}: {len(joint['capsules'])} capsules overshoot by {over_mm.mean():.1f} mm"
            f" on average, from {over_mm.min():.1f} to {over_mm.max():.1f}"
        )


def main(urdf: str, results: str) -> None:
    links = read_links(Path(urdf))
    with h5py.File(results) as file:
        scenario = json.loads(file.attrs["scenario"])
        if isinstance(model := scenario["robot"]["model"], dict):
            print_overshoots(links, model["joints"])
        print_gaps(links, scenario, next(iter(file["methods"].values()))["arm"])


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
