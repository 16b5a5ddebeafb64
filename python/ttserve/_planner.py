"""From targets to validated plans."""

from __future__ import annotations

import json
import math
import operator
import os
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

from ._arguments import (
    Overrides,
    ScenarioSource,
    Source,
    numbers_of,
    per_row,
    scenario_of,
    side_by_side,
)
from ._cases import Cases, names_within
from ._core import Correction, InputError, Plan, PlanList, planner_pool

if TYPE_CHECKING:
    import pandas
    from numpy.typing import ArrayLike, NDArray


class Plans(Cases):
    """The answers of `Planner.plan_many`: arrays with a row per target, and a sequence of plans."""

    def __init__(self, plans: PlanList) -> None:
        self._plans = plans

    @cached_property
    def _arrays(self) -> dict[str, NDArray[Any]]:
        arrays = self._plans.columns()
        names = names_within(self._plans.method, arrays)
        return {name: arrays[path] for name, path in names.items()}

    def __len__(self) -> int:
        return self._plans.size

    def __iter__(self) -> Iterator[Plan]:
        return map(self._plans.plan, range(len(self)))

    @overload
    def __getitem__(self, key: str) -> NDArray[Any]: ...
    @overload
    def __getitem__(self, key: int) -> Plan: ...
    def __getitem__(self, key: str | int) -> NDArray[Any] | Plan:
        if isinstance(key, str):
            return super().__getitem__(key)
        return self._plans.plan(range(len(self))[operator.index(key)])

    def __repr__(self) -> str:
        return f"<{len(self)} plans: {self.valid.sum()} valid, {self.met.sum()} met>"

    @property
    def columns(self) -> list[str]:
        return list(self._arrays)

    def _column(self, name: str) -> NDArray[Any]:
        return self._arrays[name].copy()

    def to_pandas(self) -> pandas.DataFrame:
        """A row per target, with the columns of `Results.to_pandas`."""
        return self._frame(self._plans.method)

    def save(self, path: Source, *, force: bool = False) -> None:
        """Writes a results file, to report, compare, export or replay."""
        self._plans.save(os.fspath(path), force)


class Planner:
    """Plans serves, and arm motions too if the scenario has an `arm` section.

    `scenario` is a shipped name, a path, a dict or results. `overrides` maps keys such as
    "serve.rules" to values. `method` chooses among the scenario's methods, if it has several.

    Planning releases the GIL, and threads may share a planner. An answer depends on the scenario
    and the arguments alone.
    """

    def __init__(
        self,
        scenario: ScenarioSource = "shipped:match",
        overrides: Overrides | None = None,
        *,
        method: str = "",
    ) -> None:
        self._pool = planner_pool(scenario_of(scenario, overrides), method)

    @property
    def scenario(self) -> dict[str, Any]:
        """Every key with its value, but for the targets."""
        return json.loads(self._pool.resolved_json)

    @property
    def joint_names(self) -> list[str]:
        """As in the robot's URDF, in the order of the columns of `q_rad`."""
        return self._pool.joint_names

    def plan(
        self,
        landing_m: ArrayLike | tuple[float, None],
        spin_rps: ArrayLike = (0, 0, 0),
        *,
        case: int = 0,
        name: str = "",
        **goals: float | str | None,
    ) -> Plan:
        """The serve that lands at (x, y) with this spin, or the nearest that can be made.

        The spin is a vector in the scenario's `serve.spin_frame`: topspin is negative about x.
        The goals have the names of a targets table's columns, as in `max_time_s=0.6` or
        `length="short"`. With a length, y may be None, and is then free. `case` selects the
        random stream of a scenario that has a Monte Carlo, as a sweep's case number does.
        """
        if isinstance(landing_m, tuple | list) and len(landing_m) == 2 and landing_m[1] is None:
            landing_m = (landing_m[0], math.nan)
        return self._pool.plan(landing_m, spin_rps, case, goals, name)

    def plan_many(
        self,
        landing_m: ArrayLike,
        spin_rps: ArrayLike = (0, 0, 0),
        *,
        threads: int | None = None,
        name: str | Sequence[str] = "",
        **goals: ArrayLike | Sequence[float | str | None] | None,
    ) -> Plans:
        """Plans [n, 2] landings with [n, 3] spins, on all cores. One vector serves for all rows.

        Likewise the name and each goal are one value or n of them. None or NaN sets no goal.
        """
        rows = side_by_side("length" in goals, landing_m=(landing_m, 2), spin_rps=(spin_rps, 3))
        columns = per_row(len(rows), {"name": name, **goals})
        names = [str(one) for one in columns.pop("name")]
        asked = [{goal: own[row] for goal, own in columns.items()} for row in range(len(names))]
        rows = rows.repeat(len(names), axis=0) if len(rows) == 1 else rows
        return Plans(self._pool.plan_many(rows, threads, asked, names))

    def replan(self, previous: Plan, hit_point_m: ArrayLike) -> Plan:
        """The same request with the ball at another (x, y, z), starting from the previous plan."""
        return self._pool.replan(previous, hit_point_m)

    def correct(
        self,
        plan: Plan,
        now_s: float,
        position_m: ArrayLike,
        velocity_m_s: ArrayLike,
        *,
        age_s: float = 0,
        running: Correction | None = None,
        max_iterations: int = 8,
        covariance: ArrayLike | None = None,
        deadline_s: float = math.inf,
        max_deviation_m: float = math.inf,
        smoothing_s: float = 0,
    ) -> Correction:
        """Corrects a motion that is under way, for a tossed ball that was measured `age_s` ago.

        `now_s` is the motion's time up to which commands have been sent. `running` is an earlier
        correction that the arm is following. Unless a better motion passes every check within
        `max_iterations` and `deadline_s`, the running one stands.

        `covariance` is that of the position and the velocity, as a `TossEstimator` gives it: the
        wider it is, the less is changed. No part of the arm strays from the plan by more than
        `max_deviation_m`. `smoothing_s` is the time constant of the drives' filter.
        """
        doubt = numbers_of([[0] * 6] * 6 if covariance is None else covariance, "covariance")
        if doubt.shape != (6, 6):
            raise InputError(f"covariance must have the shape (6, 6), not {doubt.shape}")
        options = max_iterations, deadline_s, max_deviation_m, smoothing_s
        return self._pool.correct(
            plan, now_s, position_m, velocity_m_s, age_s, running, doubt, *options
        )
