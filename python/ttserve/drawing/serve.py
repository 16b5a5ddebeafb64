"""The section on one chosen serve."""

import html
import shlex
from dataclasses import asdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Ellipse

from . import cell, style
from .page import Block, Code, Facts, Gallery, Notice, Picture, Player, Section, percent, rounded
from .program import Json
from .still import still_of
from .table_view import draw_table


def _vector(values: list[float | None], decimals: int, gap: str = "–") -> str:
    parts = [gap if v is None else f"{round(v, decimals) + 0.0:.{decimals}f}" for v in values]
    return f"({', '.join(parts)})"


def _verdicts(scene: Json) -> list[Block]:
    outcome = scene["outcome"]
    if not outcome["valid"]:
        return [Notice(f"Not valid: {outcome['reason']}.", "bad")]
    notices: list[Block] = [
        Notice("Valid, and the request is met.", "good")
        if outcome["met"]
        else Notice("Valid, but the request is not met.")
    ]
    if outcome["missed_goals"]:
        notices.append(Notice(f"Missed: {outcome['missed_goals']}."))
    if scene["budget_spent"]:
        notices.append(Notice("The search's budget ran out, so a better plan may exist."))
    if outcome["legal"]:
        notices.append(Notice("Legal.", "good"))
    elif outcome["broken_rule"]:
        notices.append(Notice(f"Not legal: {outcome['broken_rule']}."))
    if outcome["extrapolated"]:
        speed = rounded(outcome["impact_speed_m_s"], "m/s")
        notices.append(Notice(f"Extrapolated: the rubber was not measured at {speed}."))
    if scene["motion_remade"]:
        notices.append(Notice("The file holds no motion: this one is new, for the stored stroke."))
    if scene["given_up"]:
        notices.append(Notice(f"Given up for the arm's sake: {scene['given_up']}."))
    return notices


def _facts(scene: Json) -> Facts:
    outcome = scene["outcome"]
    values = {
        "Ball speed": rounded(outcome["speed_m_s"], "m/s"),
        "Peak": rounded(outcome["peak_m"], "cm", 100),
        "Length": outcome["length"] or "–",
        "Next bounce (m)": _vector(outcome["next_bounce_m"], 2),
        "Landing error": rounded(outcome["landing_error_m"], "mm", 1000),
        "Spin (rps)": _vector(outcome["spin_rps"], 0),
        "Spin error": rounded(outcome["spin_error_rps"], "rps"),
        "Net clearance": rounded(outcome["net_clearance_m"], "mm", 1000),
        "Racket speed": rounded(scene["racket"]["speed_m_s"], "m/s"),
        "Flight time": rounded(outcome["flight_time_s"], "s"),
    }
    if toss := scene["toss"]:
        values["Launch speed"] = rounded(toss["launch_speed_m_s"], "m/s", digits=4)
        values["Apex"] = rounded(toss["apex_m"], "cm", 100)
        values["Hit height"] = rounded(scene["hit_point_m"][2], "cm", 100)
    if (probability := (scene["robustness"] or {}).get("valid_probability")) is not None:
        values["Probability of success"] = f"{percent(100 * probability)} %"
    return Facts(values)


def player_of(scene: Json) -> Player:
    table = scene["cell"]["table"]
    boxes = [*cell.table_boxes(table), *cell.other_boxes(scene), cell.net_box(table)]
    lines = [*cell.table_lines(table), cell.net_line(table), cell.target_line(scene)]
    return Player(
        {
            # Plotly reads markup in its labels.
            "boxes": [asdict(box) | {"name": html.escape(box.name, quote=False)} for box in boxes],
            "lines": [asdict(line) for line in lines],
            "colours": {"arm": cell.ARM, "blade": cell.BLADE, "flight": cell.FLIGHT},
            "blade_radius_m": scene["cell"]["blade_radius_m"],
            **{part: scene[part] for part in ("arm", "ball", "racket", "hit_point_m")},
        }
    )


def _draw_limits(axes: Axes, limits: list[float | None], **look: object) -> None:
    for limit in limits:
        if limit is not None:
            axes.axhline(limit, linewidth=1, **look)


def _both_ways(limit: float | None, scale: float = 1) -> list[float | None]:
    return [] if limit is None else [-limit * scale, limit * scale]


def _joint_figure(motion: Json) -> Figure:
    joints, times = motion["joints"], style.numbers(motion["time_s"])
    figure = Figure((style.FULL_WIDTH, 5.2))
    spacing = {
        "left": 0.07,
        "right": 0.99,
        "top": 0.92 if any(joint["slides"] for joint in joints) else 0.95,
        "bottom": 0.145,
        "wspace": 0.38,
        "hspace": 0.14,
    }
    grid = figure.subplots(3, len(joints), sharex=True, gridspec_kw=spacing)
    hard = {"color": style.VERMILLION, "linestyle": "--"}
    soft = {"color": style.ORANGE, "linestyle": ":"}
    for joint, (angle, speed, torque) in zip(joints, grid.T, strict=True):
        scale, units = (1, "\n(m, m/s, N)") if joint["slides"] else (np.degrees(1), "")
        angle.set_title(style.label(joint["name"], 18) + units)
        angle.plot(times, scale * style.numbers(joint["q_rad"]), color=style.BLUE)
        ends = [joint["lower_rad"], joint["upper_rad"]]
        _draw_limits(angle, [scale * end for end in ends if end is not None], **hard)
        speed.plot(times, scale * style.numbers(joint["dq_rad_s"]), color=style.BLUE)
        _draw_limits(speed, _both_ways(joint["max_speed_rad_s"], scale), **hard)
        torque.plot(times[:-1], style.numbers(joint["torque_nm"]), color=style.BLUE)
        _draw_limits(torque, _both_ways(joint["max_torque_nm"]), **hard)
        _draw_limits(torque, _both_ways(joint["usable_torque_nm"]), **soft)
        torque.set_xlabel("Time from hit (s)")
    for axes in grid.flat:
        axes.axvline(0, color=style.GREY, linewidth=0.7)
        axes.locator_params(nbins=4)
        axes.tick_params(labelsize=7, pad=1.5)
    for axes, name in zip(grid[:, 0], ["Angle (°)", "Speed (°/s)", "Torque (N m)"], strict=True):
        axes.set_ylabel(name)
    keys = {"planned": Line2D([], [], color=style.BLUE), "limit": Line2D([], [], lw=1, **hard)}
    if joints[0]["usable_torque_nm"] is not None:
        keys["limit less the torque margin"] = Line2D([], [], lw=1, **soft)
    style.legend(figure, list(keys.values()), list(keys), loc="lower center", ncol=3)
    return figure


def _view_from_above(scene: Json, title: str) -> tuple[Figure, Axes, Json]:
    """With the entries of its legend. The view runs along the table, so y comes first."""
    figure, axes = style.chart("y (m)", "x (m)", title)
    draw_table(axes, scene["cell"]["table"], lengthwise=True)
    path, outcome = style.numbers(scene["ball"]["position_m"]), scene["outcome"]
    bounces = style.numbers([outcome["first_bounce_m"], outcome["landing_m"]])
    keys = {
        "flight": axes.plot(path[:, 1], path[:, 0], color=cell.FLIGHT, linewidth=1)[0],
        "bounce": axes.plot(*bounces.T[::-1], "o", color=cell.FLIGHT, markersize=3)[0],
    }
    x, y = scene["target_m"]
    if y is None:
        end = scene["cell"]["table"]["length_m"] / 2
        keys["target"] = axes.plot([0, end], [x, x], ":", color=style.INK, linewidth=1)[0]
    else:
        keys["target"] = axes.plot(y, x, "+", color=style.INK, markersize=9)[0]
    axes.set_aspect("equal", adjustable="datalim")
    axes.yaxis.set_inverted(True)
    return figure, axes, keys


def _draw_onward(axes: Axes, scene: Json, upright: int) -> None:
    """The way from the landing to the next bounce, which decides the serve's length."""
    if scene["outcome"]["valid"] and scene["outcome"]["length"] and scene["ball"]["onward_m"]:
        path = style.numbers(scene["ball"]["onward_m"])[:, [1, upright]]
        axes.plot(*path.T, "--", color=cell.FLIGHT, linewidth=0.8)
        axes.plot(*path[-1], "o", color=cell.FLIGHT, markersize=3, markerfacecolor="white")


def _landing_figure(scene: Json) -> Figure:
    figure, axes, keys = _view_from_above(scene, "From above")
    _draw_onward(axes, scene, 0)
    style.legend(axes, list(keys.values()), list(keys), loc="upper left", ncol=3, borderaxespad=0)
    return figure


def _ellipse_figure(scene: Json) -> Figure:
    figure, axes, keys = _view_from_above(scene, "Landing ellipse")
    y, x = scene["outcome"]["landing_m"][::-1]
    size = 2 * style.numbers(scene["robustness"]["ellipse_axes_m"])
    angle = 90 - np.degrees(scene["robustness"]["ellipse_angle_rad"])
    for sigmas, alpha in [(1, 0.4), (2, 0.18)]:
        ellipse = Ellipse((y, x), *sigmas * size, angle=angle, color=style.BLUE, alpha=alpha, lw=0)
        keys[f"{sigmas} σ"] = axes.add_patch(ellipse)
    reach = max(1.3 * size[0], 1.3 * scene["outcome"]["landing_error_m"], 0.01)
    axes.set(xlim=(y - 1.4 * reach, y + 1.4 * reach), ylim=(x + reach, x - reach), adjustable="box")
    style.legend(axes, list(keys.values()), list(keys), loc="upper left", ncol=5, columnspacing=1)
    return figure


def _spread_figure(spread_m: Json) -> Figure:
    figure, axes = style.chart("RMS spread of the landing (mm)", "", "Which error matters most")
    sources = sorted(spread_m, key=lambda source: spread_m[source] or 0)
    lengths = 1000 * style.numbers([spread_m[source] for source in sources])
    axes.barh([source.replace("_", " ") for source in sources], lengths, 0.6, color=style.BLUE)
    axes.grid(False, axis="y")
    return figure


def _side_figure(scene: Json) -> Figure:
    figure, axes = style.chart("y (m)", "z (m)", "From the side")
    table, path = scene["cell"]["table"], style.numbers(scene["ball"]["position_m"])
    axes.plot(np.array([-0.5, 0.5]) * table["length_m"], [0, 0], color=cell.TABLE, linewidth=2)
    axes.axhline(-table["height_m"], color=style.GREY, linewidth=1)
    axes.plot([0, 0], [0, table["net_height_m"]], color=style.INK)
    axes.plot(path[:, 1], path[:, 2], color=cell.FLIGHT, linewidth=1)
    _draw_onward(axes, scene, 2)
    axes.set_aspect("equal", adjustable="datalim")
    return figure


def _command(scene: Json, path: str) -> Block:
    if not scene["runnable"]:
        return Notice('Only a valid motion planned with arm.motion = "full" can be replayed.')
    path = f"./{path}" if path.startswith("-") else path
    words = ["ttserve", "replay", path, "--case", str(scene["case"]), f"--method={scene['method']}"]
    caption = "Replay it on the simulated controller; --backend rsi takes it to the robot"
    return Code(caption, shlex.join([*words, "--backend", "sim"]))


def serve_section(scene: Json, path: str) -> Section:
    blocks: list[Block] = [
        *_verdicts(scene),
        _facts(scene),
        player_of(scene),
        _command(scene, path),
    ]
    blocks += [
        Picture(
            "landing",
            _landing_figure(scene),
            "The flight, dashed from the landing to the next bounce.",
        ),
        Picture(
            "flight",
            _side_figure(scene),
            "The path of the ball's centre, over the table and the floor.",
        ),
    ]
    robustness = scene["robustness"]
    if robustness and None not in robustness["ellipse_axes_m"] + scene["outcome"]["landing_m"]:
        blocks += [
            Picture("ellipse", _ellipse_figure(scene), "The landing under the scenario's scatter."),
            Picture("error sources", _spread_figure(robustness["spread_m"]), "Each on its own."),
        ]
    views: dict[tuple[str, ...], Picture] = {}
    if scene["motion"]:
        caption = "Each joint's angle, speed and torque against its limits."
        views["Joints",] = Picture("joints", _joint_figure(scene["motion"]), caption)
    views["Still picture",] = Picture(
        "serve", still_of(scene), "The hit, and the ball every 40 ms."
    )
    subtitle = (
        f"Case {scene['case']} of method {scene['method']}"
        + (f", {scene['name']}" if scene["name"] else "")
        + f": target {_vector(scene['target_m'], 2, 'free')} m,"
        + f" spin {_vector(scene['target_spin_rps'], 0)} rps"
        + (f", {scene['goals']}." if scene["goals"] else ".")
    )
    return Section("Serve", [*blocks, Gallery(views)], subtitle)
