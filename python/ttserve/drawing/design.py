"""The sections on a cell, from the record in the scenario that `ttserve design` wrote."""

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from . import cell, style
from .maps import NO_VALUE
from .page import Block, Facts, Notice, Picture, Section, percent, table_of
from .program import Json, reading
from .serve import player_of
from .still import still_of
from .table_view import draw_table


def _headline(row: Json) -> Facts:
    return Facts(
        {
            "Met before": f"{percent(row['before_percent'])} %",
            "Met after": f"{percent(row['after_percent'])} %",
            "Built 1 cm and 1° off": f"{percent(row['built_off_percent'])} %",
            f"Requests {row['requests']}": f"{row['count']:.0f}",
        }
    )


def _map_figure(spots: list[Json], held: Json) -> Figure:
    figure = Figure((style.FULL_WIDTH, 5.2), layout="constrained")
    axes = figure.add_subplot(xlabel="x (m)", ylabel="y (m)")
    scene = held["scene"]
    draw_table(axes, scene["cell"]["table"])
    places = np.array([(spot["x_m"], spot["y_m"]) for spot in spots])
    step = np.abs(places[1] - places[0]).max()
    corners = places[:, None] + step / 2 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    shares = np.ma.masked_invalid(style.numbers([spot["met_percent"] for spot in spots]))
    squares = PolyCollection(list(corners), array=shares, edgecolor="white", linewidth=0.4)
    squares.set(cmap=squares.get_cmap().with_extremes(bad=NO_VALUE), clim=(0, 100))
    axes.add_collection(squares)
    figure.colorbar(squares, label="Requests met (%)", shrink=0.7).outline.set_linewidth(0)
    for box in scene["cell"]["obstacles"]:
        low, high = np.array(box["min_m"][:2]), np.array(box["max_m"][:2])
        axes.add_patch(
            Rectangle(tuple(low), *(high - low), fill=False, color=cell.STEEL, hatch="//")
        )
    launcher = scene["hit_point_m"][:2]
    keys = {
        "chosen base": axes.plot(*held["base_m"][:2], "X", color=style.VERMILLION, ms=10)[0],
        "launcher": axes.plot(*launcher, "o", color=style.INK, mfc="white")[0],
        "cannot be built": Patch(color=NO_VALUE),
    }
    shown = np.vstack([places, launcher])
    low, high = shown.min(axis=0) - 0.3, shown.max(axis=0) + 0.3
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    style.legend(axes, list(keys.values()), list(keys), loc="lower center", ncol=3)
    return figure


def design_sections(path: str, held: Json, animate: bool) -> list[Section]:
    """A page has room for one animation."""
    with reading(path, "the record of the design"):
        tables, scene = held["design"]["tables"], held["scene"]
        summary: list[Block] = [_headline(tables["shares"]["rows"][0])]
        summary += [table_of(tables[name]) for name in ("shares", "drilling", "cell")]
        views: list[Block] = [player_of(scene)] if animate else []
        views.append(Picture("cell", still_of(scene), "The chosen cell, at the hit."))
        serve = f"With case {scene['case']}" + (f", {scene['name']}." if scene["name"] else ".")
        sections = [Section("Design", summary, path), Section("The cell", views, serve)]
        if "map" in tables:
            spots = tables["map"]["rows"]
            caption = (
                f"The share of {max(spot['requests'] for spot in spots):.0f} requests that is met"
                " with the base moved to each square. Its height, the launcher and the racket stay,"
                " and the home pose follows."
            )
            picture = Picture("base map", _map_figure(spots, held), caption)
            sections.append(Section("The base's place", [picture]))
        limits: Block = Notice("Every request that was tried is met.", "good")
        if "limits" in tables:
            limits = table_of(tables["limits"] | {"title": ""})
        return [*sections, Section("What limits the rest", [limits])]
