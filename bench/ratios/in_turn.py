"""Two programs, or two laws of flight, that take turns on the same requests."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
import problems
from measuring import (
    Bench,
    Json,
    MeasuringError,
    Side,
    Solves,
    duration,
    factor,
    markdown_table,
    ratio_spread,
    time_spread,
    valid_and_met,
)

SERVE, ARM, BOTH = ["serve"], ["arm"], ["serve", "arm"]
SATURATING_LIFT = {"magnus_kg": 5.6e-5, "magnus_saturation": 12.2}

Problem = tuple[str, Json, list[str]]  # Its words, its scenario, and the stages that are timed.


def _serves(bench: Bench, **serve: object) -> Json:
    return problems.grid_serves(bench.cases, bench.folder, **serve)


def _named(scenario: str) -> Problem:
    """A file, or a shipped scenario."""
    path = Path(scenario)
    return f"`{path.stem}`", {"extends": str(path.resolve()) if path.is_file() else scenario}, BOTH


def _shipped_plans(bench: Bench) -> Iterator[Problem]:
    motions = bench.share_of(200)
    yield "Joint plan in `match`", problems.match(motions), BOTH
    yield "Full motion in `cell`", problems.cell(motions), BOTH
    yield "Replanning it for 1 cm", problems.cell(motions, replan={"hit_point_sigma_m": 0.01}), BOTH
    torque = {"arm": {"control": "torque", "max_iterations": 500}}
    yield "Swing under torque control", problems.swings(bench.share_of(40), {"torque": torque}), ARM
    yield "Swing", problems.swings(bench.share_of(200), {"default": {}}), ARM
    for search in ("local", "global"):
        yield f"Serve, `{search}`", _serves(bench, search=search), SERVE
    yield "Serve by `fs-root`", _serves(bench, search="local", transcription="fs-root"), SERVE
    yield "Robust serve", problems.robust_serves(bench.cases, bench.folder), SERVE


def _plans(bench: Bench, scenarios: list[str]) -> list[Problem]:
    return [_named(scenario) for scenario in scenarios] or list(_shipped_plans(bench))


def _mean_median_p95_s(solves: Solves) -> np.ndarray:
    return np.array([np.nanmean(solves.time_s), *solves.spread_s()])


def whole_plans(bench: Bench, scenarios: list[str]) -> str:
    rows = []
    for what, scenario, stages in _plans(bench, scenarios):
        (plans,) = bench.in_turn("plans", Side(scenario, stages))
        times = map(duration, _mean_median_p95_s(plans))
        shares = plans.percent(plans.valid), plans.percent(plans.met)
        rows.append([what, str(plans.given.sum()), *times, *shares])
    return markdown_table(["What", "Cases", "Mean", "Median", "P95", "Valid (%)", "Met (%)"], rows)


def with_other_build(bench: Bench, other: Path, scenarios: list[str]) -> str:
    rows = []
    for what, scenario, stages in _plans(bench, scenarios):
        ours, theirs = bench.in_turn("other", Side(scenario, stages), Side(scenario, stages, other))
        if len(ours.time_s) != len(theirs.time_s):
            raise MeasuringError(f"the two builds find different cases in {what}")
        times = [
            f"{duration(now_s)} / {duration(then_s)}: **{factor(then_s / now_s)}**"
            for now_s, then_s in zip(*map(_mean_median_p95_s, (ours, theirs)), strict=True)
        ]
        rows.append([what, str(ours.given.sum()), *times, *valid_and_met(ours, theirs)])
    table = markdown_table(["What", "Cases", "Mean", "Median", "P95", "Valid (%)", "Met (%)"], rows)
    return f"Each cell gives this build, and then the other.\n\n{table}"


def _under_either_lift(bench: Bench) -> Iterator[Problem]:
    for search, name in product(("global", "local"), ("et-ss", "et-ms", "fs-root")):
        yield f"`{name}`, `{search}`", _serves(bench, search=search, transcription=name), SERVE
    yield "Robust serve", problems.robust_serves(bench.cases, bench.folder), SERVE
    yield "Joint plan in `match`", problems.match(bench.share_of(100)), BOTH


def with_plain_lift(bench: Bench) -> str:
    ball = bench.sweep("defaults", problems.random_serves(1)).scenario()["ball"]
    lifts = SATURATING_LIFT, {key: ball[key] for key in SATURATING_LIFT}
    rows = []
    for what, scenario, stages in _under_either_lift(bench):
        sides = (Side(scenario | {"ball": lift}, stages) for lift in lifts)
        saturating, plain = bench.in_turn("lift", *sides)
        times = [time_spread(saturating), time_spread(plain), ratio_spread(saturating, plain)]
        rows.append([what, str(plain.given.sum()), *times, valid_and_met(saturating, plain)[0]])
    return markdown_table(["What", "Cases", "Saturating", "The paper's", "Cost", "Valid (%)"], rows)
