"""The cell as a method of your own needs it: limits, physics for arrays, and the referee."""

from __future__ import annotations

import json
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from ._answers import Answer, plain
from ._arguments import Overrides, ScenarioSource, scenario_of
from ._core import CellHandle, InputError, Plan, Request, Scenario, parse_scenario
from ._planner import Plans

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    Array: TypeAlias = NDArray[Any]

_Shape = tuple[int, ...]
_NUMBER: _Shape = ()
_SPOT: _Shape = (2,)
_VECTOR: _Shape = (3,)


class Racket(NamedTuple):
    position_m: Array
    normal: Array
    velocity_m_s: Array
    angular_velocity_rad_s: Array


class Capsules(NamedTuple):
    from_m: Array
    to_m: Array
    radius_m: Array


class Toss(NamedTuple):
    """The ball at the hit, and the launch that brings it there."""

    hit_point_m: Array
    velocity_m_s: Array
    launch_speed_m_s: Array
    launch_to_hit_s: Array


class Rebound(NamedTuple):
    velocity_m_s: Array
    spin_rad_s: Array


class Ball(NamedTuple):
    position_m: Array
    velocity_m_s: Array
    spin_rad_s: Array


class Flight(NamedTuple):
    valid: Array
    first_bounce_m: Array
    landing_m: Array
    next_bounce_m: Array
    spin_rps: Array
    flight_time_s: Array
    net_clearance_m: Array
    peak_m: Array


def _rowwise(
    function: Callable[[Array], Array], results: list[_Shape], **given: tuple[ArrayLike, _Shape]
) -> list[Array]:
    """Broadcasts the arguments' leading axes, and calls the library once with all the rows."""
    import math

    import numpy as np

    arrays = []
    for name, (values, shape) in given.items():
        try:
            array = np.asarray(values, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"{name}: {error}") from None
        if shape and array.shape[-1:] != shape:
            raise InputError(f"{name} must have the shape (..., {shape[0]}), not {array.shape}")
        arrays.append(array if shape else array[..., None])
    try:
        leading = np.broadcast_shapes(*(array.shape[:-1] for array in arrays))
    except ValueError:
        shapes = ", ".join(str(np.shape(values)) for values, _ in given.values())
        raise InputError(f"the shapes of {', '.join(given)} do not fit: {shapes}") from None
    rows = np.empty((*leading, sum(array.shape[-1] for array in arrays)))
    end = 0
    for array in arrays:
        rows[..., end : (end := end + array.shape[-1])] = array
    widths = [math.prod(shape) for shape in results]
    flat = function(rows.reshape(-1, end)).reshape(*leading, sum(widths))
    end = 0
    parts = []
    for shape, width in zip(results, widths, strict=True):
        parts.append(flat[..., end : (end := end + width)].reshape(leading + shape)[()])
    return parts


class _Requests(Sequence[Request]):
    """Made on demand, since a sweep may have millions."""

    def __init__(self, cell: CellHandle) -> None:
        self._cell = cell

    def __len__(self) -> int:
        return self._cell.cases

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, slice):
            return [self._cell.request(case) for case in range(len(self))[key]]
        return self._cell.request(range(len(self))[operator.index(key)])


class Cell:
    """A scenario's table, ball, launcher and arm, with the laws and the referee that we use.

    It takes the arguments of `Planner`; of several methods it takes the first, unless one is named.
    Every function takes one value or arrays of them, whose leading axes broadcast as in NumPy.
    Vectors are in the world frame. Threads may share a cell.
    """

    joint_names: list[str]
    home_rad: Array
    lower_rad: Array
    upper_rad: Array
    max_speed_rad_s: Array
    max_acceleration_rad_s2: Array
    max_deceleration_rad_s2: Array
    max_jerk_rad_s3: Array
    max_torque_nm: Array  # The share of the rated torque that may be used.
    cycle_s: float  # Of the controller.
    blade_radius_m: float
    contact_offset_m: float  # From the racket's centre to the ball's at the hit, along the normal.
    launcher_m: Array
    launch_speed_m_s: tuple[float, float]  # The lowest and the highest, like the next two.
    apex_m: tuple[float, float]
    hit_height_m: tuple[float, float]
    clearance_names: list[tuple[str, str]]
    capsule_names: list[str]

    def __init__(
        self,
        scenario: ScenarioSource | Scenario = "shipped:match",
        overrides: Overrides | None = None,
        *,
        method: str = "",
    ) -> None:
        if not isinstance(scenario, Scenario):
            scenario = scenario_of(scenario, overrides)
        self._open(scenario, method)

    def _open(self, scenario: Scenario, method: str) -> None:
        self._cell = CellHandle(scenario, method)
        for name, figure in self._cell.figures().items():
            if hasattr(figure, "setflags"):
                # A method that changed one would change it for every later case.
                figure.setflags(write=False)
            setattr(self, name, figure)
        self._joints: _Shape = (len(self.joint_names),)

    def __getstate__(self) -> tuple[str, str]:
        return self._cell.whole_json, self._cell.method

    def __setstate__(self, state: tuple[str, str]) -> None:
        self._open(parse_scenario(state[0], "a pickled cell", []), state[1])

    @property
    def scenario(self) -> dict[str, Any]:
        """Every key with its value, but for the targets: the table, the obstacles, the rules."""
        return json.loads(self._cell.resolved_json)

    @property
    def requests(self) -> Sequence[Request]:
        """The scenario's cases."""
        return _Requests(self._cell)

    def racket(self, q_rad: ArrayLike, dq_rad_s: ArrayLike | None = None) -> Racket:
        """The racket's centre and its normal, and with joint speeds their velocities."""
        speeds = [0] * len(self.joint_names) if dq_rad_s is None else dq_rad_s
        given = {"q_rad": (q_rad, self._joints), "dq_rad_s": (speeds, self._joints)}
        return Racket(*_rowwise(self._cell.racket, [_VECTOR] * 4, **given))

    def jacobian(self, q_rad: ArrayLike) -> Array:
        """[..., 6, joints]: takes joint speeds to the velocity of the racket's centre, and below
        that to its angular velocity."""
        return _rowwise(self._cell.jacobian, [(6, *self._joints)], q_rad=(q_rad, self._joints))[0]

    def inverse_dynamics(
        self, q_rad: ArrayLike, dq_rad_s: ArrayLike, ddq_rad_s2: ArrayLike
    ) -> Array:
        """The joints' torques in N m, with gravity, the racket, the rotors and friction."""
        joints = self._joints
        return _rowwise(
            self._cell.inverse_dynamics,
            [joints],
            q_rad=(q_rad, joints),
            dq_rad_s=(dq_rad_s, joints),
            ddq_rad_s2=(ddq_rad_s2, joints),
        )[0]

    def clearances(self, q_rad: ArrayLike) -> Array:
        """The metres that each pair of `clearance_names` has to spare. Below 0 it is too close."""
        pairs = (len(self.clearance_names),)
        return _rowwise(self._cell.clearances, [pairs], q_rad=(q_rad, self._joints))[0]

    def capsules(self, q_rad: ArrayLike) -> Capsules:
        """The shapes of the parts in `capsule_names`: all points within a radius of a line."""
        shape = (len(self.capsule_names), 7)
        (rows,) = _rowwise(self._cell.capsules, [shape], q_rad=(q_rad, self._joints))
        return Capsules(rows[..., :3], rows[..., 3:6], rows[..., 6])

    def toss(self, hit_z_m: ArrayLike | None = None, apex_m: ArrayLike | None = None) -> Toss:
        """The ball as it falls from an apex to a height, and the launch that gives it.

        Each may be left out where the scenario fixes it. All is NaN for an apex below the hit.
        """
        given: dict[str, tuple[ArrayLike, _Shape]] = {}
        for name, value, (lowest, highest) in (
            ("hit_z_m", hit_z_m, self.hit_height_m),
            ("apex_m", apex_m, self.apex_m),
        ):
            if value is None and lowest < highest:
                raise InputError(f"give {name}: the scenario allows {lowest} to {highest}")
            given[name] = lowest if value is None else value, _NUMBER
        return Toss(*_rowwise(self._cell.toss, [_VECTOR, _VECTOR, _NUMBER, _NUMBER], **given))

    def strike(
        self,
        normal: ArrayLike,
        racket_velocity_m_s: ArrayLike,
        velocity_m_s: ArrayLike,
        spin_rad_s: ArrayLike = (0, 0, 0),
    ) -> Rebound:
        """The ball as it leaves the racket, given its velocity and spin just before."""
        parts = _rowwise(
            self._cell.strike,
            [_VECTOR] * 2,
            normal=(normal, _VECTOR),
            racket_velocity_m_s=(racket_velocity_m_s, _VECTOR),
            velocity_m_s=(velocity_m_s, _VECTOR),
            spin_rad_s=(spin_rad_s, _VECTOR),
        )
        return Rebound(*parts)

    def bounce(self, velocity_m_s: ArrayLike, spin_rad_s: ArrayLike) -> Rebound:
        """The ball as it leaves the table."""
        given = {"velocity_m_s": (velocity_m_s, _VECTOR), "spin_rad_s": (spin_rad_s, _VECTOR)}
        return Rebound(*_rowwise(self._cell.bounce, [_VECTOR] * 2, **given))

    def acceleration(self, velocity_m_s: ArrayLike, spin_rad_s: ArrayLike) -> Array:
        """Of a ball in flight, in m/s²: gravity, drag and lift."""
        given = {"velocity_m_s": (velocity_m_s, _VECTOR), "spin_rad_s": (spin_rad_s, _VECTOR)}
        return _rowwise(self._cell.acceleration, [_VECTOR], **given)[0]

    def ball_after(
        self,
        time_s: ArrayLike,
        position_m: ArrayLike,
        velocity_m_s: ArrayLike,
        spin_rad_s: ArrayLike = (0, 0, 0),
    ) -> Ball:
        """A ball some time later. It bounces on the table's plane, and knows of no net or edge."""
        parts = _rowwise(
            self._cell.ball_after,
            [_VECTOR] * 3,
            position_m=(position_m, _VECTOR),
            velocity_m_s=(velocity_m_s, _VECTOR),
            spin_rad_s=(spin_rad_s, _VECTOR),
            time_s=(time_s, _NUMBER),
        )
        return Ball(*parts)

    def flight(
        self, position_m: ArrayLike, velocity_m_s: ArrayLike, spin_rad_s: ArrayLike
    ) -> Flight:
        """What becomes of a struck ball, under the names of a `Plan`.

        The figures are there for a serve that is not valid too, as if the net gave way and the
        table had no edges, so that an optimiser can follow them.
        """
        valid, *figures = _rowwise(
            self._cell.flight,
            [_NUMBER, _SPOT, _SPOT, _SPOT, _VECTOR, _NUMBER, _NUMBER, _NUMBER],
            position_m=(position_m, _VECTOR),
            velocity_m_s=(velocity_m_s, _VECTOR),
            spin_rad_s=(spin_rad_s, _VECTOR),
        )
        return Flight(valid == 1, *figures)

    def judge(self, request: Request, answer: Answer) -> Plan:
        """What the referee makes of a `Stroke` or a `Motion`: a plan, to read, draw or save."""
        return self._cell.judge([request], [plain(answer)], 1).plan(0)

    def judge_many(
        self,
        requests: Request | Iterable[Request],
        answers: Iterable[Answer],
        *,
        threads: int | None = None,
    ) -> Plans:
        """Judges strokes, or motions, on all cores. One request serves for all the answers."""
        plains = [plain(answer) for answer in answers]
        asked = [requests] * len(plains) if isinstance(requests, Request) else list(requests)
        return Plans(self._cell.judge(asked, plains, threads))
