"""What judging and traces cost: python bench/judging.py [--serves N] [--scenario NAME]

It needs the installed package. Every figure is CPU time on one thread.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import ttserve
from ttserve._program import PROGRAM

RATE_HZ = 500


def spread_us(seconds: Sequence[float]) -> str:
    median, p95 = 1e6 * np.percentile(seconds, [50, 95])
    return f"{median:8.1f} [{p95:8.1f}] µs"


def cpu_s(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def sampled(plan: ttserve.Plan, speeds: bool) -> ttserve.Motion:
    times_s = np.arange(np.ceil(plan.time_s[-1] * RATE_HZ) + 1) / RATE_HZ
    q_rad, dq_rad_s, _ = plan.sample(times_s.tolist())
    launch_s = plan.hit_time_s - plan.launch_to_hit_s
    return ttserve.Motion(
        times_s, q_rad, dq_rad_s if speeds else None, launch_s, plan.launch_speed_m_s
    )


def judging(scenario: str) -> None:
    cell, planner = ttserve.Cell(scenario), ttserve.Planner(scenario)
    asked = [(r, planner.plan(r.landing_m, r.spin_rps, **r.goals)) for r in cell.requests]
    requests, plans = zip(*((r, plan) for r, plan in asked if plan.valid), strict=True)
    kinds: dict[str, Sequence[ttserve.Stroke | ttserve.Motion]] = {
        "stroke": [
            ttserve.Stroke(p.racket_normal, p.racket_velocity_m_s, p.hit_point_m, p.apex_m)
            for p in plans
        ],
        "motion with speeds": [sampled(plan, speeds=True) for plan in plans],
        "motion, positions alone": [sampled(plan, speeds=False) for plan in plans],
    }
    print(f"The {len(plans)} valid serves of {scenario}; motions at {RATE_HZ} Hz. Median [P95].")
    for kind, answers in kinds.items():
        judged = cell.judge_many(requests, answers)
        kept = sum(a.valid and a.met == b.met for a, b in zip(judged, plans, strict=True))
        apart_mm = 1e3 * np.linalg.norm(judged.landing_m - [p.landing_m for p in plans], axis=1)
        copies = 500 if kind == "stroke" else 10
        seconds = [
            cpu_s(partial(cell.judge_many, request, [answer] * copies, threads=1)) / copies
            for request, answer in list(zip(requests, answers, strict=True))[:50]
        ]
        print(
            f"  {kind:<24}{spread_us(seconds)}; {kept} keep their verdict; landings move by",
            end=" ",
        )
        print(f"{np.nanmedian(apart_mm):.2g} mm, and at most {np.nanmax(apart_mm):.2g}")


def command(*arguments: object) -> tuple[float, float]:
    """The program's CPU seconds and its peak megabytes."""
    # A child's peak starts from its parent's, so a small parent must stand between.
    measure = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
        "print(used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)"
    )
    line = [sys.executable, "-S", "-c", measure, os.fspath(PROGRAM), *map(str, arguments)]
    seconds, megabytes = subprocess.run(line, check=True, capture_output=True).stdout.split()
    return float(seconds), float(megabytes)


def traces(serves: int, ball_only: bool, folder: Path) -> None:
    print(f"Traces at 200 Hz of the scenario cell{', the ball alone' if ball_only else ''}:")
    for count in (serves, 10 * serves):
        settings = ["--set", f"targets.random.count={count}", *["--set", "arm=null"] * ball_only]
        planned, traced = folder / "serves.h5", folder / "traces.h5"
        planning_s, _ = command(
            "sweep", "cell", *settings, "--threads", 1, "-o", planned, "--force"
        )
        tracing_s, megabytes = command(
            "export", planned, "--format", "trace", "--rate", 200, "-o", traced, "--force"
        )
        print(
            f"  {count:>6} serves: planned in {planning_s:.2f} s, traced in {tracing_s:.2f} s",
            end="",
        )
        print(f" ({tracing_s / planning_s:.2f} of that) and {megabytes:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", default="player", help="whose serves are judged")
    parser.add_argument("--serves", type=int, default=5000, help="to trace; 0 for none")
    parser.add_argument("--ball-only", action="store_true", help="trace serves without an arm")
    given = parser.parse_args()
    judging(given.scenario)
    if given.serves > 0:
        with tempfile.TemporaryDirectory() as folder:
            traces(given.serves, given.ball_only, Path(folder))


if __name__ == "__main__":
    main()
