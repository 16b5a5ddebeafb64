"""The things that stand still in a scene, as boxes and lines for both 3D views."""

from dataclasses import dataclass

import numpy as np

from . import style
from .program import Json

TABLE, ARM, BLADE, STEEL, FLIGHT = "#245a9c", style.ORANGE, "#b3261e", "#8793a0", style.VERMILLION

Point = tuple[float, float, float]


@dataclass
class Box:
    name: str
    low: Point
    high: Point
    colour: str
    opacity: float = 1


@dataclass
class Line:
    points: list[Point]
    colour: str
    width: float


def _post(name: str, x: float, y: float, half: float, bottom: float, top: float) -> Box:
    return Box(name, (x - half, y - half, bottom), (x + half, y + half, top), STEEL)


def table_boxes(table: Json) -> list[Box]:
    """From the floor up."""
    x, y, floor, top = table["width_m"] / 2, table["length_m"] / 2, -table["height_m"], -0.03
    feet = [(sx * 0.85 * x, sy * 0.8 * y) for sx in (-1, 1) for sy in (1, -1)]
    legs = [_post("table", *foot, 0.02, floor, top) for foot in feet]
    return [*legs, Box("table", (-x, -y, top), (x, y, 0), TABLE)]


def net_box(table: Json) -> Box:
    post = table["width_m"] / 2 + table["net_overhang_m"]
    return Box("net", (-post, -0.002, 0), (post, 0.002, table["net_height_m"]), "#dfe6ee", 0.55)


def other_boxes(scene: Json) -> list[Box]:
    """The launcher, the obstacles, and a stand under the robot so that it does not float."""
    cell, floor = scene["cell"], -scene["cell"]["table"]["height_m"]
    boxes = [Box(b["name"], b["min_m"], b["max_m"], STEEL, 0.35) for b in cell["obstacles"]]
    if scene["arm"] and scene["arm"]["stand_radius_m"]:
        x, y, z = scene["arm"]["chain_m"][0][0]
        boxes.append(
            _post("stand", x, y, 1.2 * scene["arm"]["stand_radius_m"], floor, max(z, floor))
        )
    if cell["launch_point_m"]:
        x, y, z = cell["launch_point_m"]
        top = z - scene["ball"]["radius_m"]
        boxes.append(_post("launcher", x, y, 0.7 * cell["launcher_radius_m"], floor, top))
    return boxes


def table_lines(table: Json) -> list[Line]:
    x, y, z = table["width_m"] / 2 - 0.03, table["length_m"] / 2 - 0.025, 0.002
    border = [(-x, -y, z), (x, -y, z), (x, y, z), (-x, y, z), (-x, -y, z)]
    return [Line(border, "white", 1.2), Line([(0, -y, z), (0, y, z)], "white", 0.7)]


def net_line(table: Json) -> Line:
    net = net_box(table)
    x, z = net.high[0], net.high[2]
    return Line([(-x, 0, 0), (-x, 0, z), (x, 0, z), (x, 0, 0)], style.INK, 1.3)


def ring(centre: np.ndarray, normal: np.ndarray, radius: float) -> np.ndarray:
    """Points on a circle in space."""
    across = np.cross(normal, np.eye(3)[np.argmin(abs(normal))])
    across /= np.linalg.norm(across)
    angles = np.linspace(0, 2 * np.pi, 41)[:, None]
    return centre + radius * (np.cos(angles) * across + np.sin(angles) * np.cross(normal, across))


def target_line(scene: Json) -> Line:
    """A ring, or a line along the receiver's half where y is free."""
    x, y = scene["target_m"]
    if y is None:
        end = scene["cell"]["table"]["length_m"] / 2
        return Line([(x, 0, 0.003), (x, end, 0.003)], style.YELLOW, 1.5)
    points = ring(np.array([x, y, 0.003]), np.array([0, 0, 1.0]), 0.06)
    return Line(points.tolist(), style.YELLOW, 1.5)
