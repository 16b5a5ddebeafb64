"""The section on a replay log."""

import h5py
import numpy as np
from matplotlib.figure import Figure

from . import style
from .page import Block, Facts, Gallery, Notice, Picture, Section, Table, rounded
from .program import reading
from .tracking import tracking_blocks

Columns = dict[str, np.ndarray]

STROKES_DRAWN = 6
STROKE_PHASE = 4
CYCLE_COLUMNS = "time_s commanded_rad measured_rad reply_time_s late_packets phase serve".split()
# Column: heading, and the factor to its unit. An older log lacks some.
SERVE_COLUMNS = {
    "apex_m": ("Apex (m)", 1),
    "launch_speed_m_s": ("Launch speed (m/s)", 1),
    "lag_s": ("Lag (ms)", 1000),
    "smoothing_s": ("Smoothing (ms)", 1000),
    "position_error_m": ("Racket position error (mm)", 1000),
    "velocity_error_m_s": ("Racket velocity error (m/s)", 1),
    "normal_error_rad": ("Racket normal error (°)", np.degrees(1)),
    "landing_error_m": ("Landing error (mm)", 1000),
}


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _tracking_figure(cycles: Columns, shown: np.ndarray, hits_s: np.ndarray, rails: int) -> Figure:
    """The first joints are the rails, which are drawn in millimetres."""
    times = cycles["time_s"][shown]
    joints = cycles["commanded_rad"].shape[1]
    scales = np.where(np.arange(joints) < rails, 1000, np.degrees(1))
    commanded = scales * cycles["commanded_rad"][shown]
    measured = scales * cycles["measured_rad"][shown]
    figure = Figure((style.FULL_WIDTH, 4.4))
    spacing = {
        "left": 0.07,
        "right": 0.99,
        "top": 0.94,
        "bottom": 0.17,
        "wspace": 0.38,
        "hspace": 0.12,
    }
    grid = figure.subplots(2, joints, sharex=True, squeeze=False, gridspec_kw=spacing)
    for joint, (angle, error) in enumerate(grid.T):
        angle.set_title(f"E{joint + 1} (mm)" if joint < rails else f"A{joint + 1 - rails}")
        lines = angle.plot(times, commanded[:, joint], **style.series_style(0))
        lines += angle.plot(times, measured[:, joint], **style.series_style(1))
        error.plot(times, measured[:, joint] - commanded[:, joint], color=style.INK, linewidth=1)
        error.set_xlabel("Time (s)")
    for axes in grid.flat:
        for hit_s in hits_s[np.isfinite(hits_s)][:STROKES_DRAWN]:
            axes.axvline(hit_s, color=style.GREY, linewidth=0.7)
        axes.locator_params(nbins=4)
        axes.tick_params(labelsize=7, pad=1.5)
    grid[0, 0].set_ylabel("Angle (°)")
    grid[1, 0].set_ylabel("Measured − commanded (°)")
    style.legend(figure, lines, ["commanded", "measured"], loc="lower center", ncol=2)
    return figure


def _tracking_gallery(cycles: Columns, serves: Columns, rails: int) -> Gallery:
    views = {"Whole run": (np.full(len(cycles["time_s"]), True), serves["hit_time_s"])}
    for row, case in enumerate(serves["case"][:STROKES_DRAWN]):
        stroke = (cycles["serve"] == row) & (cycles["phase"] == STROKE_PHASE)
        if stroke.any():
            views[f"Stroke {row + 1} (case {case:.0f})"] = (stroke, serves["hit_time_s"][[row]])
    caption = "Commanded against measured joint angles. An upright line marks a hit."
    return Gallery(
        {
            (name,): Picture(f"replay {name}", _tracking_figure(cycles, *view, rails), caption)
            for name, view in views.items()
        }
    )


def _timing_pictures(cycles: Columns) -> list[Block]:
    replies, axes = style.chart("Time (s)", "Reply time (µs)", "Reply time")
    axes.plot(cycles["time_s"], 1e6 * cycles["reply_time_s"], color=style.BLUE, linewidth=0.6)
    axes.set_ylim(bottom=0)
    late, axes = style.chart("Time (s)", "Late packets so far (count)", "Late packets")
    axes.plot(cycles["time_s"], cycles["late_packets"], color=style.VERMILLION)
    axes.set_ylim(-0.1, max(1, axes.get_ylim()[1]))
    axes.locator_params("y", integer=True)
    return [
        Picture("replay reply time", replies, "From each packet's arrival to its reply."),
        Picture("replay late packets", late, "Replies that the controller counted as late."),
    ]


def _serve_table(serves: Columns) -> Table:
    shown = {key: column for key, column in SERVE_COLUMNS.items() if key in serves}
    rows = []
    for row, case in enumerate(serves["case"]):
        figures = [rounded(serves[key][row], "", scale) for key, (_, scale) in shown.items()]
        flags = ["yes" if serves[key][row] == 1 else "no" for key in ("completed", "valid")]
        rows.append([f"{case:.0f}", *flags, *figures])
    headings = ["Case", "Completed", "Valid", *(heading for heading, _ in shown.values())]
    return Table("Serves", headings, rows, {0, 1, 2})


def replay_section(path: str) -> Section:
    with reading(path, "the replay log"), h5py.File(path, "r", locking=False) as log:
        cycles = {name: log["cycles"][name][()] for name in CYCLE_COLUMNS}
        serves = {name: column[()] for name, column in log["serves"].items()}
        rails = _text(log.attrs.get("joint_units", "")).split(",").count("m")
        verdict = Notice("Completed.", "good")
        if not log.attrs["completed"]:
            verdict = Notice(f"Aborted: {_text(log.attrs['reason'])}", "bad")
        facts = {
            "Backend": _text(log.attrs["backend"]),
            "Dialect": _text(log.attrs["dialect"]),
            "Cycle": rounded(log.attrs["cycle_s"], "ms", 1000),
            "Speed": rounded(log.attrs["speed"], "%", 100),
            "Cycles": str(len(cycles["time_s"])),
        }
        blocks: list[Block] = [verdict, Facts(facts), _serve_table(serves)]
        samples, corrections = (
            {name: column[()] for name, column in log.get(group, {}).items()}
            for group in ("tracker", "corrections")
        )
        blocks += tracking_blocks(serves, samples, corrections)
        if len(cycles["time_s"]):
            blocks += [_tracking_gallery(cycles, serves, rails), *_timing_pictures(cycles)]
        return Section("Replay", blocks, path)
