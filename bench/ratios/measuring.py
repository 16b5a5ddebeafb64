"""Runs ttserve and the peers, and reads what they measured."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

Json = dict[str, Any]

PEER_SOURCES = Path(__file__).resolve().parents[1] / "peers"
PEER_HOME = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "ttserve-peers"

# Two sides take turns this often, but start no turn after this long.
LEAST_TURNS, MOST_TURNS, TURNS_S = 3, 21, 6


class MeasuringError(Exception):
    """One line for the user."""


@dataclass
class Solves:
    """One solver on a list of cases. A case that it was not given has no time."""

    time_s: np.ndarray
    iterations: np.ndarray
    valid: np.ndarray
    cost: np.ndarray
    met: np.ndarray | None = None

    @property
    def given(self) -> np.ndarray:
        return np.isfinite(self.time_s)

    def only(self, cases: np.ndarray) -> "Solves":
        return replace(self, time_s=np.where(cases, self.time_s, np.nan))

    def spread_s(self) -> np.ndarray:
        """The median and the P95."""
        return np.nanpercentile(self.time_s, [50, 95])

    def percent(self, holds: np.ndarray | None) -> str:
        return "–" if holds is None else percent(holds[self.given])


def solves_of(rows: list[Json | None]) -> Solves:
    time_s, iterations, valid, cost = (
        np.array([row and row[key] for row in rows], float)
        for key in ("time_s", "iterations", "valid", "cost")
    )
    return Solves(time_s, iterations, valid == 1, cost)


def run(command: list[Any], given: str = "", **options: Any) -> str:
    words = [str(word) for word in command]
    done = subprocess.run(words, input=given, capture_output=True, text=True, **options)
    if done.returncode != 0:
        cause = (done.stderr.strip().splitlines() or [f"exit status {done.returncode}"])[-1]
        raise MeasuringError(f"{' '.join(words)}: {cause}")
    return done.stdout


def run_on_one_core(command: list[Any], given: str) -> str:
    # A choice of kernel made for the system's OpenBLAS would slow the wheels' own.
    environment = {key: value for key, value in os.environ.items() if "OPENBLAS" not in key}
    environment |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "JAX_PLATFORMS": "cpu"}
    core = {max(os.sched_getaffinity(0))}
    return run(command, given, env=environment, preexec_fn=lambda: os.sched_setaffinity(0, core))


@dataclass
class Sweep:
    path: Path
    wall_time_s: float

    def column(self, name: str) -> np.ndarray:
        with h5py.File(self.path) as file:
            return file[name][()]

    def provenance(self) -> Json:
        with h5py.File(self.path) as file:
            return json.loads(file.attrs["provenance"])

    def scenario(self) -> Json:
        with h5py.File(self.path) as file:
            return json.loads(file.attrs["scenario"])

    def first_method(self) -> str:
        return self.scenario()["methods"][0]["name"]

    def solves(self, method: str, stage: str) -> Solves:
        names = "solve_time_s", "iterations", "valid", "cost"
        time_s, iterations, valid, cost = (
            self.column(f"methods/{method}/{stage}/{n}") for n in names
        )
        return Solves(time_s, iterations, valid == 1, cost)

    def plans(self, stages: list[str]) -> Solves:
        """Of the first method: the time of these stages together, and the last one's outcome."""
        method = self.first_method()
        with h5py.File(self.path) as file:  # A user's scenario may have no arm.
            stages = [stage for stage in stages if stage in file[f"methods/{method}"]]
        each = [self.solves(method, stage) for stage in stages]
        try:
            met = self.column(f"methods/{method}/{stages[-1]}/met") == 1
        except KeyError:  # The other build may be older than that column.
            met = None
        time_s = each[0].time_s + sum(np.nan_to_num(later.time_s) for later in each[1:])
        return replace(each[-1], time_s=time_s, met=met)


@dataclass
class Side:
    """One of the things that are timed in turn."""

    scenario: Json
    stages: list[str]
    program: Path | None = None  # If not this build's.


@dataclass
class Bench:
    build: Path
    folder: Path
    with_peers: bool
    cases: int  # Of the paper's 500 serves.
    provenance: Json | None = None  # Of this build's last sweep.

    def share_of(self, count: int) -> int:
        """A sample that has this size in a whole run."""
        return max(count * self.cases // 500, 2)

    @property
    def most_turns(self) -> int:
        return self.share_of(MOST_TURNS)

    def sweep(
        self, name: str, scenario: Json, threads: int = 1, program: Path | None = None
    ) -> Sweep:
        print(f"Sweeping {name}", file=sys.stderr)
        source, output = self.folder / f"{name}.json", self.folder / f"{name}.h5"
        source.write_text(json.dumps({"format": 1, **scenario}))
        output.unlink(missing_ok=True)
        program = program or self.build / "ttserve"
        began = time.perf_counter()
        run([program, "sweep", source, "-o", output, "--threads", threads])
        sweep = Sweep(output, time.perf_counter() - began)
        if program == self.build / "ttserve":
            self.provenance = sweep.provenance()
        return sweep

    def in_turn(self, name: str, *sides: Side) -> list[Solves]:
        """Each case's time is its median over the turns."""
        turns: list[list[Solves]] = []
        began = time.perf_counter()
        while len(turns) < self.most_turns and (
            len(turns) < LEAST_TURNS or time.perf_counter() - began < TURNS_S
        ):
            turns.append(
                [
                    self.sweep(f"{name}-{index}", side.scenario, program=side.program).plans(
                        side.stages
                    )
                    for index, side in enumerate(sides)
                ]
            )
        return [
            replace(side[0], time_s=np.median([turn.time_s for turn in side], axis=0))
            for side in zip(*turns, strict=True)
        ]

    def pose(self, sweep: Sweep, method: str) -> str:
        return run([self.build / "ttserve-peer-bridge", "pose", sweep.path, method])

    def peer(
        self, script: str, choices: list[str], sweep: Sweep, method: str, posed: str = ""
    ) -> Solves | None:
        """A peer on the cases of a sweep, with our verdict on each of its answers."""
        if not self.with_peers:
            return None
        print(f"Running {script} {' '.join(choices)}", file=sys.stderr)
        command = [PEER_HOME / "venv/bin/python", "-B", PEER_SOURCES / script, *choices]
        answers = run_on_one_core(command, posed or self.pose(sweep, method)).splitlines()[-1]
        verdicts = run([self.build / "ttserve-peer-bridge", "judge", sweep.path, method], answers)
        pairs = zip(json.loads(answers), json.loads(verdicts), strict=True)
        return solves_of([answer and answer | verdict for answer, verdict in pairs])


def micro_runs(program: Path, name: str, given: str = "") -> list[Json]:
    """The repetitions of one of a program's Google Benchmarks."""
    options = [f"filter=^{name}$", "format=json", "repetitions=7", "min_time=0.1"]
    output = run_on_one_core([program, *(f"--benchmark_{option}" for option in options)], given)
    return [row for row in json.loads(output)["benchmarks"] if row["run_type"] == "iteration"]


def time_per_item_s(runs: list[Json]) -> float:
    return 1 / float(np.median([one["items_per_second"] for one in runs]))


def duration(seconds: float) -> str:
    units = [("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)]
    unit, size = next((pair for pair in units if seconds >= 0.9995 * pair[1]), units[-1])
    return f"{seconds / size:.3g} {unit}"


def percent(holds: np.ndarray) -> str:
    return f"{round(100 * holds.mean(), 1):g}"


def factor(ratio: float) -> str:
    return f"{ratio:,.{int(ratio < 100) + int(ratio < 3)}f}×"


def time_spread(solves: Solves) -> str:
    return "{} [{}]".format(*map(duration, solves.spread_s()))


def ratio_spread(above: Solves, below: Solves) -> str:
    return "**{}** [{}]".format(*map(factor, above.spread_s() / below.spread_s()))


def valid_and_met(first: Solves, second: Solves) -> list[str]:
    return [
        f"{first.percent(first.valid)} / {second.percent(second.valid)}",
        f"{first.percent(first.met)} / {second.percent(second.met)}",
    ]


def markdown_table(headings: list[str], rows: list[list[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
