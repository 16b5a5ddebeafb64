"""The serve as one picture in parallel projection, for print."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from . import cell, style
from .program import Json

# The camera looks from behind the server's right shoulder, so nothing of the table hides the arm.
AZIMUTH, ELEVATION = np.radians(-27), np.radians(20)
TOWARDS = np.array(
    [*np.cos(ELEVATION) * np.array([np.cos(AZIMUTH), np.sin(AZIMUTH)]), np.sin(ELEVATION)]
)
RIGHT = np.array([-np.sin(AZIMUTH), np.cos(AZIMUTH), 0])
UP = np.cross(TOWARDS, RIGHT)


def _seen(points: object) -> np.ndarray:
    """The picture's x and y, as two rows."""
    return np.array([RIGHT, UP]) @ style.numbers(points).T


def _shade(colour: str, light: float) -> np.ndarray:
    """Towards black below 1, and towards white above."""
    rgb = np.array(to_rgb(colour))
    return rgb * light if light <= 1 else 1 - (1 - rgb) * (2 - light)


def _draw_box(axes: Axes, box: cell.Box) -> None:
    (x0, y0, z0), (x1, y1, z1) = box.low, box.high
    faces = {
        0.62: [(x0, y0, z0), (x1, y0, z0), (x1, y0, z1), (x0, y0, z1)],
        0.8: [(x1, y0, z0), (x1, y1, z0), (x1, y1, z1), (x1, y0, z1)],
        1.0: [(x0, y0, z1), (x1, y0, z1), (x1, y1, z1), (x0, y1, z1)],
    }
    for light, corners in faces.items():
        colour = _shade(box.colour, light if box.opacity == 1 else 1)
        axes.fill(*_seen(corners), color=colour, alpha=box.opacity, linewidth=0)


def _draw_line(axes: Axes, line: cell.Line, **look: object) -> None:
    axes.plot(*_seen(line.points), color=line.colour, linewidth=line.width, zorder=1, **look)


def _capsule(ends: np.ndarray, radius: float) -> np.ndarray:
    """The outline of a capsule, from its ends in the picture."""
    heading = np.arctan2(*(ends[::-1, 1] - ends[::-1, 0]))
    angles = heading + np.linspace(np.pi / 2, 3 * np.pi / 2, 17)
    half = radius * np.array([np.cos(angles), np.sin(angles)])
    return np.hstack([ends[:, :1] + half, ends[:, 1:] - half])


def _draw_blade(axes: Axes, centre: object, normal: object, radius: float, alpha: float) -> None:
    rim = cell.ring(style.numbers(centre), style.numbers(normal), radius)
    axes.fill(*_seen(rim), facecolor=cell.BLADE, edgecolor=_shade(cell.BLADE, 0.6), alpha=alpha)


def _draw_corners(axes: Axes, corners: np.ndarray) -> None:
    """A box that is turned in any way, with its far faces first."""
    faces = corners[
        [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]]
    ]
    for face in sorted(faces, key=lambda face: face.mean(axis=0) @ TOWARDS):
        axes.fill(*_seen(face), color=cell.STEEL, ec=_shade(cell.STEEL, 0.7), linewidth=0.5)


def _arm_capsules(arm: Json, frame: int) -> list[tuple[np.ndarray, float]]:
    """The ends in the world, and the radius, of each capsule of the base and the links."""
    turns = [np.eye(3), *style.numbers(arm["axes"][frame])]
    origins = [np.zeros(3), *style.numbers(arm["chain_m"][frame][1:-2])]
    return [
        (origin + style.numbers([capsule["from_m"], capsule["to_m"]]) @ turn, capsule["radius_m"])
        for hull, turn, origin in zip(arm["hulls"], turns, origins, strict=True)
        for capsule in hull["capsules"]
    ]


def _draw_arm(axes: Axes, scene: Json) -> None:
    """The arm at the hit, after the racket's way there and back."""
    arm, blade_m = scene["arm"], scene["cell"]["blade_radius_m"]
    chains, times = style.numbers(arm["chain_m"]), style.numbers(arm["time_s"])
    hit = int(np.argmin(abs(times)))
    for corners in arm["hulls"][0]["boxes_m"]:
        _draw_corners(axes, style.numbers(corners))
    handle = chains[hit, -2:].copy()
    reach = handle[1] - handle[0]
    handle[1] -= reach * min(1, blade_m / (np.linalg.norm(reach) or 1))
    links = [*_arm_capsules(arm, hit), (handle, 0.7 * arm["handle_radius_m"])]
    for index in sorted(range(len(links)), key=lambda i: links[i][0].mean(axis=0) @ TOWARDS):
        ends, radius = _seen(links[index][0]), links[index][1]
        colour = "#c9a678" if index == len(links) - 1 else cell.ARM
        axes.fill(
            *_capsule(ends, radius), color=_shade(colour, 0.8), ec=_shade(colour, 0.55), lw=0.6
        )
        for share, light in [(0.85, 0.92), (0.66, 1), (0.42, 1.14), (0.18, 1.3)]:
            shift = (1 - share) * radius * np.array([[-0.3], [0.45]])
            axes.fill(*_capsule(ends + shift, share * radius), color=_shade(colour, light), lw=0)
    _draw_line(axes, cell.Line(chains[:, -1].tolist(), style.GREY, 0.8), linestyle=(0, (2, 2)))
    for frame in range(hit % 5, len(times), 5):
        if 0 < abs(times[frame]) < 0.21:
            _draw_blade(axes, chains[frame, -1], arm["normal"][frame], blade_m, 0.13)
    _draw_blade(axes, chains[hit, -1], arm["normal"][hit], blade_m, 1)


def _draw_ball(axes: Axes, ball: Json) -> None:
    path, times = style.numbers(ball["position_m"]), style.numbers(ball["time_s"])
    _draw_line(axes, cell.Line(path.tolist(), cell.FLIGHT, 1.3))
    flashes = [*np.arange(0, times[-1] - 0.02, 0.04), times[-1]]
    for spot in _seen(np.array([np.interp(flashes, times, part) for part in path.T]).T).T:
        outline = _capsule(np.array([spot, spot]).T, ball["radius_m"])
        axes.fill(*outline, facecolor="white", edgecolor=cell.FLIGHT, linewidth=0.7)


def _draw_shadow(axes: Axes, ball: Json, table: Json) -> None:
    shadow = style.numbers(ball["position_m"]) * [1, 1, 0]
    half = np.array([table["width_m"], table["length_m"]]) / 2
    shadow[(abs(shadow[:, :2]) > half).any(axis=1)] = np.nan
    _draw_line(axes, cell.Line(shadow.tolist(), "black", 2), alpha=0.22)


def still_of(scene: Json) -> Figure:
    figure = Figure((style.FULL_WIDTH, 4.2))
    axes = figure.add_axes([0, 0, 1, 1])
    table = scene["cell"]["table"]
    shade = [(x, y, -table["height_m"]) for x, y, _ in cell.table_lines(table)[0].points]
    axes.fill(*_seen(shade), color="#eef2f6", linewidth=0)
    for box in cell.table_boxes(table):
        _draw_box(axes, box)
    for line in [*cell.table_lines(table), cell.target_line(scene)]:
        _draw_line(axes, line)
    _draw_shadow(axes, scene["ball"], table)
    _draw_box(axes, cell.net_box(table))
    _draw_line(axes, cell.net_line(table))
    for box in cell.other_boxes(scene):
        _draw_box(axes, box)
    if scene["arm"]:
        _draw_arm(axes, scene)
    elif None not in scene["racket"]["normal"]:
        normal, radius = scene["racket"]["normal"], scene["cell"]["blade_radius_m"]
        _draw_blade(axes, scene["hit_point_m"], normal, radius, 1)
    _draw_ball(axes, scene["ball"])
    axes.margins(0.02)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
    return figure
