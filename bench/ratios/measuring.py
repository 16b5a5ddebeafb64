"""Runs ttserve and the peers, and reads what they measured."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

Json = dict[str, Any]

PEER_SOURCES = Path(__file__).resolve().parents[1] / "peers"
PEER_HOME = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "ttserve-peers"


class MeasuringError(Exception):
    """One line for the user."""


@dataclass
class Solves:
    """One solver on a list of cases. A case that it was not given has no time."""

    time_s: np.ndarray
    iterations: np.ndarray
    valid: np.ndarray
    cost: np.ndarray

    def median_s(self) -> float:
        return float(np.nanmedian(self.time_s))

    def effort(self) -> str:
        iterations = np.median(self.iterations[np.isfinite(self.time_s)])
        return f"{duration(self.median_s())}, {iterations:g} it."

    def valid_percent(self) -> float:
        return 100 * self.valid[np.isfinite(self.time_s)].mean()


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

    def solves(self, method: str, stage: str) -> Solves:
        names = "solve_time_s", "iterations", "valid", "cost"
        time_s, iterations, valid, cost = (
            self.column(f"methods/{method}/{stage}/{n}") for n in names
        )
        return Solves(time_s, iterations, valid == 1, cost)


@dataclass
class Bench:
    build: Path
    folder: Path
    with_peers: bool

    def sweep(self, name: str, scenario: Json, threads: int = 1) -> Sweep:
        print(f"Sweeping {name}", file=sys.stderr)
        source, output = self.folder / f"{name}.json", self.folder / f"{name}.h5"
        source.write_text(json.dumps({"format": 1, **scenario}))
        output.unlink(missing_ok=True)
        began = time.perf_counter()
        run([self.build / "ttserve", "sweep", source, "-o", output, "--threads", threads])
        return Sweep(output, time.perf_counter() - began)

    def pose(self, sweep: Sweep, method: str) -> str:
        return run([self.build / "ttserve-peer-bridge", "pose", sweep.path, method])

    def peer(self, script: str, choices: list[str], sweep: Sweep, method: str) -> Solves | None:
        """A peer on the cases of a sweep, with our verdict on each of its answers."""
        if not self.with_peers:
            return None
        print(f"Running {script} {' '.join(choices)}", file=sys.stderr)
        command = [PEER_HOME / "venv/bin/python", "-B", PEER_SOURCES / script, *choices]
        answers = run_on_one_core(command, self.pose(sweep, method)).splitlines()[-1]
        verdicts = run([self.build / "ttserve-peer-bridge", "judge", sweep.path, method], answers)

        def column(rows: str, key: str) -> np.ndarray:
            return np.array([row and row[key] for row in json.loads(rows)], float)

        effort = column(answers, "time_s"), column(answers, "iterations")
        return Solves(*effort, column(verdicts, "valid") == 1, column(verdicts, "cost"))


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


def markdown_table(headings: list[str], rows: list[list[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
