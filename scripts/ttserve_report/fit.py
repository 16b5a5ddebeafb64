"""The section on a fit, from the record in the scenario that `ttserve fit` wrote."""

from . import style
from .page import Block, Notice, Picture, Section, Table, rounded
from .program import Json, reading


def _picture(subject: str, plot: Json) -> Picture:
    figure, axes = style.chart(plot["x_label"], plot["y_label"], plot["title"])
    handles = []
    for index, series in enumerate(plot["series"]):
        look: Json = {**style.series_style(index), "linewidth": 1.3}
        if series["style"] == "points":
            look |= {"linestyle": "", "marker": style.marker(index)}
            look |= {"alpha": 0.65, "markeredgewidth": 0, "rasterized": len(series["x"]) > 500}
        handles += axes.plot(style.numbers(series["x"]), style.numbers(series["y"]), **look)
    if plot["equal_axes"]:
        axes.set_aspect("equal", adjustable="datalim")
    style.legend(axes, handles, [series["name"] for series in plot["series"]])
    return Picture(f"fit {subject} {plot['title']}", figure, f"{plot['title']}.")


def _constants(constants: list[Json]) -> Table:
    rows = [
        [c["key"], c["unit"], *(rounded(c[part], digits=5) for part in ("before", "value"))]
        + [rounded(c["standard_error"], digits=2)]
        for c in constants
    ]
    return Table("Constants", ["Key", "Unit", "Before", "Fitted", "Standard error"], rows, {0, 1})


def _errors(errors: list[Json]) -> Table:
    rows = [
        [e["label"], e["unit"], *(rounded(e[part]) for part in ("before", "fitted", "held_out"))]
        for e in errors
    ]
    return Table("Errors", ["Error", "Unit", "Before", "Fitted", "Held out"], rows, {0, 1})


def fit_section(path: str, fit: Json) -> Section:
    with reading(path, "the record of the fit"):
        blocks: list[Block] = [Notice(f"Warning: {warning}", "bad") for warning in fit["warnings"]]
        blocks += [_constants(fit["constants"]), _errors(fit["errors"])]
        blocks += [_picture(fit["subject"], plot) for plot in fit["plots"]]
        return Section(f"Fit: {fit['subject']}", blocks, path)
