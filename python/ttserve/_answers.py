"""What a method of your own hands in."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

# Half of the controller's cycle, so that every set point is a sample.
_CURVE_STEP_S = 0.002
_MOST_CURVE_SAMPLES = 100_000


@dataclass(eq=False)
class Stroke:
    """The racket at the hit, and the toss that it meets. It is judged for the ball alone.

    `velocity_m_s` is that of the point that meets the ball. `hit_point_m` is the ball's centre,
    above the launcher, and `apex_m` the height from which it has fallen. Each of the two may be
    None where the scenario fixes it.
    """

    normal: ArrayLike
    velocity_m_s: ArrayLike
    hit_point_m: ArrayLike | None = None
    apex_m: float | None = None
    _: KW_ONLY
    iterations: int = 0


@dataclass(eq=False)
class Motion:
    """The joints from rest at home to rest at home, and what the launcher is told.

    `q_rad` and, if you have them, `dq_rad_s` have a row for each of `time_s`, which need only rise.
    Or `q_rad` is a function that gives such rows for an array of times, as a SciPy spline does,
    and `time_s` holds its first and last time. The launch is on the same clock. Its speed may be
    None where the launcher has only one.
    """

    time_s: ArrayLike
    q_rad: ArrayLike | Callable[[NDArray[Any]], ArrayLike]
    dq_rad_s: ArrayLike | None = None
    launch_time_s: float | None = None
    launch_speed_m_s: float | None = None
    _: KW_ONLY
    iterations: int = 0


Answer = Stroke | Motion | None
# A reason, or the parts of a stroke or a motion; the solve time; the iterations.
PlainAnswer = tuple[str | tuple[Any, ...], float, int]


def _number(value: float | None) -> float:
    return math.nan if value is None else float(value)


def _listed(vector: Any) -> Any:
    """A copy that is quick to read, for the method may use its array again."""
    return vector.tolist() if hasattr(vector, "tolist") else vector


def _table(name: str, values: Any) -> NDArray[Any]:
    import numpy as np

    table = np.array(values, dtype=float, order="C")
    if table.ndim != 2:
        raise ValueError(f"{name} must have a row per sample, not the shape {table.shape}")
    return table


def _motion_parts(motion: Motion) -> tuple[Any, ...]:
    import numpy as np

    times, angles, speeds = np.array(motion.time_s, dtype=float), motion.q_rad, motion.dq_rad_s
    if times.ndim != 1:
        raise ValueError(f"time_s must be a list of times, not of the shape {times.shape}")
    if callable(angles):
        steps = math.ceil((times[-1] - times[0]) / _CURVE_STEP_S - 1e-6)
        grid = times[0] + _CURVE_STEP_S * np.arange(min(steps, _MOST_CURVE_SAMPLES))
        times = np.append(grid, times[-1])
        angles, speeds = angles(times), None
    return (
        times.reshape(-1, 1),
        _table("q_rad", angles),
        np.empty((0, 0)) if speeds is None else _table("dq_rad_s", speeds),
        _number(motion.launch_time_s),
        _number(motion.launch_speed_m_s),
    )


def one_line(text: str) -> str:
    return " ".join(text.replace("\0", " ").split()).encode(errors="backslashreplace").decode()


def plain(answer: object, solve_time_s: float = math.nan) -> PlainAnswer:
    """An answer in the form that the referee takes. One that cannot be read becomes a reason."""
    if answer is None:
        return "there is no answer", solve_time_s, 0
    if not isinstance(answer, Stroke | Motion):
        reason = f"the answer is a {type(answer).__name__}, not a Stroke, a Motion or None"
        return reason, solve_time_s, 0
    try:
        iterations = min(max(operator.index(answer.iterations), 0), 2**31 - 1)
        if isinstance(answer, Motion):
            return _motion_parts(answer), solve_time_s, iterations
        parts = (
            _listed(answer.normal),
            _listed(answer.velocity_m_s),
            _listed(answer.hit_point_m),
            _number(answer.apex_m),
        )
        return parts, solve_time_s, iterations
    except Exception as error:  # A curve is the user's code, and may raise anything.
        kind = "motion" if isinstance(answer, Motion) else "stroke"
        return one_line(f"the {kind} cannot be read: {error}"), solve_time_s, 0
