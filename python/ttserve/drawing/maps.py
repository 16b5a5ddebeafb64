"""Maps of the receiver's half, one panel per spin, from the cells of `show`."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from . import style
from .page import Gallery, Picture
from .program import Json, rows_by
from .table_view import draw_table

NO_VALUE = "#b9c0c8"
PANELS_ACROSS = 5


@dataclass
class Measure:
    key: str
    name: str
    unit: str
    logarithmic: bool = False
    limits: tuple[float, float] | None = None


MEASURES = [
    Measure("met_percent", "Requests met", "%", limits=(0, 100)),
    Measure("landing_error_mm", "Landing error", "mm", logarithmic=True),
    Measure("spin_error_rps", "Spin error", "rps"),
    Measure("peak_cm", "Peak", "cm"),
    Measure("flight_time_s", "Flight time", "s"),
    Measure("racket_speed_m_s", "Racket speed", "m/s"),
    Measure("valid_percent", "Valid serves", "%", limits=(0, 100)),
    Measure("valid_probability", "Probability of success", "0 to 1", limits=(0, 1)),
]


def _corners(cell: Json) -> list[tuple[float, float]]:
    dx, dy = cell["width_m"] / 2, cell["length_m"] / 2
    signs = [(-1, -1), (1, -1), (1, 1), (-1, 1)]
    return [(cell["x_m"] + sx * dx, cell["y_m"] + sy * dy) for sx, sy in signs]


def _panels(cells: list[Json], table: Json, colours: Callable[[list[Json]], object]) -> Figure:
    """Laid out by hand, which takes a fraction of the time of a layout engine."""
    spins = rows_by(cells, "spin")
    lines = math.ceil(len(spins) / PANELS_ACROSS)
    across = math.ceil(len(spins) / lines)
    corners = np.array([_corners(cell) for cell in cells]).reshape(-1, 2)
    half_width = max(table["width_m"] / 2 + table["net_overhang_m"], abs(corners[:, 0]).max())
    near, far = min(0, corners[:, 1].min()) - 0.1, max(table["length_m"] / 2, corners[:, 1].max())
    far += 0.03

    margin, foot, head = 0.55, 1.05, 0.3
    width = min(3.6, (style.FULL_WIDTH - margin - 0.1) / across)
    height = min(3.6, width * 0.96 * (far - near) / (2 * half_width))
    total = foot + lines * (height + head)
    left = max(margin, (style.FULL_WIDTH - across * width) / 2)
    figure = Figure((style.FULL_WIDTH, total))
    for index, (spin, own) in enumerate(spins.items()):
        line, place = divmod(index, across)
        x, y = left + place * width, total - (line + 1) * (height + head)
        box = np.array([x, y, width * 0.96, height]) / ([style.FULL_WIDTH, total] * 2)
        axes = figure.add_axes(box)
        draw_table(axes, table)
        squares = PolyCollection([_corners(cell) for cell in own], facecolors=colours(own))
        squares.set(edgecolor="face", linewidth=0.2, rasterized=len(own) > 150)
        axes.add_collection(squares)
        axes.set(xlim=(-half_width, half_width), ylim=(near, far))
        axes.set_title(style.label(spin, 30), fontsize=8, y=1)
        lowest = index + across >= len(spins)
        axes.set(xticks=[-0.5, 0, 0.5] if lowest else [], xlabel="x (m)" if lowest else "")
        axes.set(yticks=[] if place else [0, 0.5, 1], ylabel="" if place else "y (m)")
    return figure


def _scale(measure: Measure, values: np.ndarray) -> Normalize:
    if measure.limits:
        return Normalize(*measure.limits)
    low, high = np.nanmin(values), np.nanmax(values)
    if measure.logarithmic and high > 0:
        return LogNorm(min(max(low, high / 1e4), high / 10), high, clip=True)
    return Normalize(low, high) if high > low else Normalize(0, 2 * high or 1)


def _measure_map(cells: list[Json], table: Json, measure: Measure, scale: Normalize) -> Figure:
    palette = colormaps["viridis_r" if measure.limits else "viridis"].with_extremes(bad=NO_VALUE)
    colouring = ScalarMappable(scale, palette)

    def colours(own: list[Json]) -> np.ndarray:
        values = style.numbers([cell[measure.key] for cell in own])
        return colouring.to_rgba(np.ma.masked_invalid(values))

    figure = _panels(cells, table, colours)
    height = figure.get_figheight()
    bar = figure.add_axes([0.33, 0.42 / height, 0.34, 0.11 / height])
    bar.grid(False)
    title = f"{measure.name} ({measure.unit})"
    figure.colorbar(colouring, bar, orientation="horizontal", label=title).outline.set_linewidth(0)
    if isinstance(scale, LogNorm):
        style.plain_log_ticks(bar.xaxis)
    return figure


def _reason_map(cells: list[Json], table: Json, reasons: list[str]) -> Figure:
    palette = [style.VERMILLION, style.BLUE, style.YELLOW, style.PURPLE, style.GREEN]
    colour_of = {"": "#d5e5f2"} | dict(zip(reasons, palette, strict=False))
    figure = _panels(cells, table, lambda own: [colour_of.get(c["reason"], style.INK) for c in own])
    present = {cell["reason"] for cell in cells}
    shown = {reason or "all valid": c for reason, c in colour_of.items() if reason in present}
    if present - colour_of.keys():
        shown["other reasons"] = style.INK
    patches = [Patch(color=colour) for colour in shown.values()]
    style.legend(
        figure, patches, list(shown), loc="lower center", ncol=min(len(shown), 2 + (len(shown) > 4))
    )
    return figure


def map_gallery(cells: list[Json], tables: dict[str, Json]) -> Gallery:
    """Each measure has one colour scale for all methods, so that their maps can be compared."""
    methods = rows_by(cells, "method")
    pictures: dict[tuple[str, ...], Picture] = {}
    for measure in MEASURES:
        values = style.numbers([cell.get(measure.key) for cell in cells])
        if np.isnan(values).all():
            continue
        caption = (
            f"{measure.name} by target and spin. A cell of several cases shows their"
            f" {'share' if measure.unit == '%' else 'median'}; a grey one has no value."
        )
        for method, own in methods.items():
            figure = _measure_map(own, tables[method], measure, _scale(measure, values))
            name = f"map {measure.name} {method}"
            pictures[measure.name, method] = Picture(name, figure, caption)
    failed = rows_by([cell for cell in cells if cell["reason"]], "reason")
    reasons = sorted(failed, key=lambda reason: -len(failed[reason]))
    for method, own in methods.items() if reasons else ():
        figure = _reason_map(own, tables[method], reasons)
        caption = "The commonest reason among the cases of a cell that are not valid."
        pictures["Why not valid", method] = Picture(f"map reasons {method}", figure, caption)
    return Gallery(pictures)
