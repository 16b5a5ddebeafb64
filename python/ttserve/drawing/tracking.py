"""What a replay's tracker saw: each toss, what was corrected, and the misses against time."""

import numpy as np
from matplotlib.figure import Figure

from . import style
from .page import Block, Facts, Gallery, Notice, Picture, Table, rounded

Columns = dict[str, np.ndarray]

TOSSES_DRAWN = 8
SERVES_LISTED = 100


def _misses_mm(landings_m: np.ndarray, planned_m: np.ndarray) -> np.ndarray:
    return 1000 * np.linalg.norm(landings_m - planned_m, axis=-1)


def _misses_picture(serves: Columns) -> Picture:
    figure, axes = style.chart("Time (s)", "Miss (mm)", "Misses against time")
    lines, names = [], []
    for index, (kind, name) in enumerate([("seen", "seen by the tracker"), ("true", "true")]):
        if f"{kind}_landing_m" in serves:
            misses = _misses_mm(serves[f"{kind}_landing_m"], serves["planned_landing_m"])
            color = style.SERIES[index]
            lines += axes.plot(serves["hit_time_s"], misses, style.marker(index), color=color)
            names.append(name)
    if "true_valid" in serves and (lost := serves["true_valid"] == 0).any():
        times = serves["hit_time_s"][lost]
        lines += axes.plot(times, 0 * times, "x", color=style.INK, clip_on=False)
        names.append("lost")
    axes.set_ylim(bottom=0)
    style.legend(axes, lines, names)
    return Picture("replay misses", figure, "From each landing to the planned one.")


def _toss_figure(serves: Columns, row: int, samples: Columns, corrections: Columns) -> Figure:
    own = (samples["serve"] == row) & (samples["time_s"] < 0)
    times, positions = 1000 * samples["time_s"][own], samples["position_m"][own]
    figure = Figure((style.FULL_WIDTH, 3.0), layout="constrained")
    height, aside, miss = figure.subplots(1, 3, sharex=True)
    height.plot(times, positions[:, 2], ".", color=style.BLUE, markersize=2)
    height.plot(0, serves["hit_point_m"][row, 2], "+", color=style.INK, markersize=8)
    height.set(title="The toss", ylabel="Height (m)")
    off_mm = 1000 * (positions - serves["hit_point_m"][row])
    dots = [
        aside.plot(times, off_mm[:, axis], ".", color=style.SERIES[axis], markersize=2)[0]
        for axis in range(2)
    ]
    aside.set(title="Beside the planned toss", ylabel="Distance (mm)")
    if serves["tracked"][row]:
        aside.set_ylim(-50, 50)
    style.legend(aside, dots, ["x", "y"])

    looks = corrections["serve"] == row
    applied = looks & (corrections["applied"] == 1)
    lines = []
    for index, (shown, key) in enumerate(
        [(looks, "uncorrected_landing_m"), (applied, "landing_m")]
    ):
        misses = _misses_mm(corrections[key][shown], serves["planned_landing_m"][row])
        times = 1000 * corrections["time_s"][shown]
        lines += miss.plot(times, misses, style.marker(index), color=style.SERIES[index])
    miss.set(title="The miss that was foreseen", ylabel="Miss (mm)", ylim=(0, None))
    style.legend(miss, lines, ["at each look", "after its correction"])
    for axes in (height, aside, miss):
        axes.set_xlabel("Time from the planned hit (ms)")
    return figure


def _toss_gallery(serves: Columns, samples: Columns, corrections: Columns) -> Gallery:
    """The first few, and with them the first that was lost and the one that missed by most."""
    misses = np.nan_to_num(_misses_mm(serves["seen_landing_m"], serves["planned_landing_m"]))
    notable = [int(misses.argmax()), *np.flatnonzero(serves["tracked"] == 0)[:1]]
    rows = list(dict.fromkeys([*notable, *range(len(misses))]))[:TOSSES_DRAWN]
    caption = "The tracker's positions until the hit, which a cross marks, and the corrections."
    return Gallery(
        {
            (f"Toss {row + 1}",): Picture(
                f"replay toss {row + 1}", _toss_figure(serves, row, samples, corrections), caption
            )
            for row in sorted(rows)
        }
    )


def _toss_table(serves: Columns) -> Table:
    figures = {
        "Launch late by (ms)": 1000 * serves["launch_late_s"],
        "Launch fast by (%)": 100 * (serves["launch_speed_ratio"] - 1),
        "From the stored motion (mm)": 1000 * serves["deviation_m"],
        "Miss seen (mm)": _misses_mm(serves["seen_landing_m"], serves["planned_landing_m"]),
    }
    rows = [
        [
            f"{row + 1}",
            "yes" if serves["aimed_anew"][row] else "no",
            f"{serves['corrections'][row]:.0f}",
            *(rounded(column[row], "", 1) for column in figures.values()),
        ]
        for row in range(min(len(serves["case"]), SERVES_LISTED))
    ]
    note = f"The first {SERVES_LISTED}." if len(serves["case"]) > SERVES_LISTED else ""
    return Table("Tosses", ["Serve", "Aimed anew", "Corrections", *figures], rows, {0, 1}, note)


def tracking_blocks(serves: Columns, samples: Columns, corrections: Columns) -> list[Block]:
    """Empty for a replay with neither a tracker nor a simulated lab."""
    if "tracked" not in serves:
        return [_misses_picture(serves)] if "true_valid" in serves else []
    misses = _misses_mm(serves["seen_landing_m"], serves["planned_landing_m"])
    seen = misses[np.isfinite(misses)]
    facts = {
        "Tosses followed": f"{serves['tracked'].sum():.0f} of {len(misses)}",
        "Corrections": f"{serves['corrections'].sum():.0f}",
        "Median miss seen": rounded(np.median(seen) if len(seen) else np.nan, "mm", 1),
    }
    faults: list[Block] = [
        Notice(f"Serve {row + 1}: {serves['tracker_fault'][row].decode(errors='replace')}.", "bad")
        for row in np.flatnonzero((serves["tracked"] == 0) & (serves["completed"] == 1))[:3]
    ]
    gallery = _toss_gallery(serves, samples, corrections)
    return [Facts(facts), *faults, _misses_picture(serves), gallery, _toss_table(serves)]
