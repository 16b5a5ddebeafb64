#!/usr/bin/python3
"""How far new targets are missed in simulated labs, after `fit landings` on so many serves.

ttserve moves the arm and finds where its blade meets the ball; true_ball.py does the rest. Every
second lab has laws of air, rubber and table that the fit does not have.
"""

import argparse
import io
import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from true_ball import TrueBall

COUNTS = (0, 5, 10, 20, 40)
NOISE_M = 0.015  # Per axis.
NEW_TARGETS = 24
Json = dict[str, Any]


def new_targets() -> str:
    """An override: spins of up to 50 rps about axes across the flight, to most of the far half."""
    least, most = [-0.6, 0.4, 0, 0], [0.6, 1.2, 50, 2 * np.pi]
    x, y, spin, angle = np.random.default_rng(2).uniform(least, most, (NEW_TARGETS, 4)).T
    rows = np.column_stack([x, y, spin * np.cos(angle), 0 * x, spin * np.sin(angle)])
    return f"targets.list={rows.tolist()}"


def make_lab(planned: Json, number: int) -> tuple[Json, TrueBall]:
    """The lab's mount and launcher as a scenario, and its ball."""
    random = np.random.default_rng(number)

    def off(section: str, key: str, sigma: Any) -> Any:
        value = np.array(planned[section][key])
        return (value + random.normal(0, sigma, value.shape)).tolist()

    def world(section: str, **sigmas: float) -> Json:
        return planned[section] | {key: off(section, key, sigma) for key, sigma in sigmas.items()}

    cell = {
        "robot": {
            "racket_normal": off("robot", "racket_normal", np.radians(1)),
            "racket_centre_m": off("robot", "racket_centre_m", 0.002),
            "base_m": off("robot", "base_m", 0.002),
            "base_yaw_deg": off("robot", "base_yaw_deg", 0.5),
        },
        "serve": {"hit_point_m": off("serve", "hit_point_m", [0.002, 0.002, 0])},
        "toss": {"launch_height_m": off("toss", "launch_height_m", 0.002)},
    }
    ball = TrueBall(
        world("ball", drag_kg_m=2e-5, magnus_kg=0.15 * planned["ball"]["magnus_kg"]),
        world("table", friction=0.03, restitution_knee_m_s=0.3),
        world("racket", restitution=0.03, restitution_drop_s_m=0.003, tangential_kg=8e-5),
    )
    ball.table["restitution"] -= random.uniform(0, 0.06)
    if number % 2:
        ball.drag_per_spin_ratio = random.uniform(0.05, 0.2)
        ball.drag_per_speed_s_m = random.uniform(-0.02, -0.005)
        ball.spin_decay_per_s = random.uniform(0.03, 0.1)
        ball.rubber_loss_per_slip_s_m = random.uniform(0.002, 0.006)
        ball.table_loss_per_slip_s_m = random.uniform(0.002, 0.006)
    return cell, ball


def launcher_errors(number: int) -> Json:
    """A launcher that is 4 ms and 1.5 % off, one way or the other."""
    late, fast = np.random.default_rng([2, number]).choice([-1, 1], 2).tolist()
    return {"delay_s": 0.004 * late, "gain": 1 + 0.015 * fast}


class Trial:
    def __init__(self, program: Path, folder: Path, scenario: str, threads: int) -> None:
        self.program, self.folder, self.scenario, self.threads = program, folder, scenario, threads
        self.sweep(scenario, "calibration.h5")
        self.sweep(scenario, "unfitted.h5", "--set", new_targets())
        with h5py.File(folder / "calibration.h5") as results:
            self.planned = json.loads(results.attrs["scenario"])

    def run(self, *arguments: str) -> str:
        done = subprocess.run(
            [self.program, *arguments], cwd=self.folder, capture_output=True, text=True
        )
        if done.returncode:
            raise SystemExit(done.stderr)
        return done.stdout

    def sweep(self, scenario: str, output: str, *options: str) -> None:
        self.run("sweep", scenario, "-o", output, "--force", f"--threads={self.threads}", *options)

    def play(self, results: str, ball: TrueBall) -> tuple[np.ndarray, np.ndarray]:
        table = self.run("simulate", results, "--scenario", "lab.json")
        return ball.bounces(np.genfromtxt(io.StringIO(table), delimiter=",", names=True))

    def misses_m(self, results: str, ball: TrueBall) -> np.ndarray:
        """Of the targets whose plan meets them. A ball that is not struck is infinitely far off."""
        with h5py.File(self.folder / results) as file:
            met, targets = file["methods/default/arm/met"][()] == 1, file["cases/target_m"][()]
        misses = np.hypot(*(self.play(results, ball)[0][:, 2:] - targets).T)
        return np.nan_to_num(misses[met], nan=np.inf, posinf=np.inf)

    def curve_m(self, number: int, first_bounce: bool, true_launcher: bool) -> list[float]:
        """One lab's median miss after each count of serves."""
        cell, ball = make_lab(self.planned, number)
        cell |= {} if true_launcher else {"launcher": launcher_errors(number)}
        (self.folder / "lab.json").write_text(json.dumps({"extends": self.scenario, **cell}))
        seen, served = self.play("calibration.h5", ball)
        seen[~served, 2:] = np.nan
        seen += np.random.default_rng([1, number]).normal(0, NOISE_M, seen.shape)
        seen[:, :2] += 0 if first_bounce else np.nan
        rows = np.column_stack([np.arange(len(seen)), seen])
        header = "case,first_x_m,first_y_m,landing_x_m,landing_y_m"
        curve = [np.median(self.misses_m("unfitted.h5", ball))]
        for count in COUNTS[1:]:
            np.savetxt(
                self.folder / "seen.csv", rows[:count], "%g", ",", header=header, comments=""
            )
            self.run(
                "fit", "landings", "calibration.h5", "seen.csv", "-o", "fitted.json", "--force"
            )
            self.sweep("fitted.json", "new.h5", "--set", new_targets())
            curve.append(np.median(self.misses_m("new.h5", ball)))
        return curve


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/ttserve"))
    parser.add_argument("--scenario", default="calibration", help="shipped, or an absolute path")
    parser.add_argument("--labs", type=int, default=10)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--landings-only", action="store_true", help="see no first bounce")
    parser.add_argument("--launcher-errors", action="store_true", help="of 4 ms and 1.5 %%")
    options = parser.parse_args()

    def show(name: str, curve_m: Any) -> None:
        print(f"{name:<12}", *(f"{100 * miss:6.1f}" for miss in curve_m), flush=True)

    print("Median miss of new targets (cm)\nServes      ", *(f"{count:6}" for count in COUNTS))
    with tempfile.TemporaryDirectory() as folder:
        trial = Trial(options.program.resolve(), Path(folder), options.scenario, options.threads)
        curves = []
        for number in range(options.labs):
            curves.append(
                trial.curve_m(number, not options.landings_only, not options.launcher_errors)
            )
            show(f"Lab {number}{'*' * (number % 2)}", curves[-1])
    show("Median lab", np.median(curves, axis=0))
    show("Worst lab", np.max(curves, axis=0))
    print("* with laws that the fit does not have")


if __name__ == "__main__":
    main()
