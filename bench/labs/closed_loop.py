#!/usr/bin/python3
"""What a tracker is worth, on the simulated controller through the real driver.

The serves are those of `player` that are met with a toss of 0.6 s or more. The drives have 24 ms
of lag, 8 of it smoothing, which the replays learn from a first log. The launcher has the default
`replan.scatter`. The tracker has 3 mm of noise and 5 % outliers, and is blind for the last 60 ms.
The exit status is 1 if a figure is short of its aim.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import asdict
from pathlib import Path

import h5py
import numpy as np
from labs import launcher_errors, make_lab

Columns = dict[str, np.ndarray]

DRIVES = {"lag_ms": 24, "smoothing_ms": 8}
CAMERA = {"tracker_noise_mm": 3, "tracker_outliers": 0.05, "tracker_blind_ms": 60}
FAST = {"tracker_hz": 200, "tracker_latency_ms": 10}
SLOW = {"tracker_hz": 125, "tracker_latency_ms": 40}
TRACKED = ("--tracker", "sim")
# The referee looks every 4 ms and allows a millionth; the commands fall between its instants.
MOST_LIMIT_SHARE, LEAST_SPARE_M = 1.001, -1e-4


class Rehearsal:
    def __init__(self, options: argparse.Namespace, folder: Path) -> None:
        self.program, self.folder = options.program.resolve(), folder
        self.serves = options.serves.resolve() if options.serves else folder / "serves.h5"
        if not options.serves:
            toss = f"toss.min_time_s={options.toss_s}"
            self.run("sweep", "player", "--set", toss, "-o", str(self.serves))
        with h5py.File(self.serves) as results:
            self.scenario = json.loads(results.attrs["scenario"])
            self.cases = np.flatnonzero(results["methods/default/arm/met"][()] == 1)
        self.replay(1, {"scatter": 0}, "--lag-ms=24", log="drives.h5")

    def run(self, *arguments: str) -> None:
        command = [self.program, *arguments]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(done.stderr)

    def replay(self, count: int, sim: dict, *options: str, log: str = "log.h5") -> Columns:
        """Plays the cases in a shuffled round, and gives the serves' columns and the replies'."""
        order = np.random.default_rng(sim.get("seed", 1)).permutation(self.cases)
        cases = ",".join(map(str, np.resize(order, count)))
        self.run(
            *("replay", str(self.serves), "--case", cases, "--backend=sim", "--speed=1"),
            *("--launcher-follows", "--pause-s=0", "-o", log, "--force", *options),
            *([] if log == "drives.h5" else ["--learn-from=drives.h5"]),
            *(f"--sim={key}={value}" for key, value in (DRIVES | CAMERA | sim).items()),
        )
        with h5py.File(self.folder / log) as file:
            columns = {name: column[()] for name, column in file["serves"].items()}
            columns["reply_time_s"] = file["cycles/reply_time_s"][()]
            if "corrections" in file:
                columns["solve_time_s"] = file["corrections/solve_time_s"][()]
                columns["refusals"] = file["corrections/reason"][()]
        return columns


def misses_mm(serves: Columns) -> np.ndarray:
    """From the planned landing. A serve that is lost is infinitely far off."""
    off_m = np.linalg.norm(serves["true_landing_m"] - serves["planned_landing_m"], axis=1)
    return np.where(serves["true_valid"] == 1, 1000 * off_m, np.inf)


def spread(misses: np.ndarray) -> str:
    median, p95 = np.median(misses), np.percentile(misses, 95, method="nearest")
    return f"{median:5.1f} [{p95:5.1f}] mm, {np.isinf(misses).sum()} of {len(misses)} lost"


def compare(name: str, without: np.ndarray, tracked: np.ndarray, aim: float) -> bool:
    ratio = np.median(without) / np.median(tracked)
    print(f"{name:<16} {spread(tracked)}: {ratio:.1f} times smaller (aim: {aim})")
    return bool(ratio >= aim and np.isinf(tracked).sum() <= np.isinf(without).sum())


def tracked_misses(rehearsal: Rehearsal, count: int | None) -> bool:
    """The median miss with two trackers, against the same tosses without one."""
    without = misses_mm(rehearsal.replay(count or 500, {"scatter": 1}))
    print(f"{'No tracker':<16} {spread(without)}")
    verdicts = []
    for name, tracker, aim in [("200 Hz, 10 ms", FAST, 3), ("125 Hz, 40 ms", SLOW, 2)]:
        serves = rehearsal.replay(count or 500, tracker, *TRACKED)
        verdicts.append(compare(name, without, misses_mm(serves), aim))
        times_ms = np.percentile(1000 * serves["solve_time_s"], [50, 99])
        print("{:<16} a look takes {:.2f} ms (median), {:.2f} ms (P99)".format("", *times_ms))
    return all(verdicts)


def broken(serves: Columns) -> int:
    """A stroke without an audit counts too."""
    share, spare_m = serves["limit_share"], serves["spare_clearance_m"]
    return int((~((share <= MOST_LIMIT_SHARE) & (spare_m >= LEAST_SPARE_M))).sum())


def faults(rehearsal: Rehearsal, count: int | None) -> bool:
    """Limits and clearances of the commands that were sent, with each tracker fault in turn."""
    count = count or 10_000
    runs: list[Columns] = []
    for first in range(0, count, 500):
        tracker = (FAST, SLOW)[len(runs) % 2] | {"tracker_fault": "each", "seed": 1 + len(runs)}
        runs.append(rehearsal.replay(min(500, count - first), tracker, *TRACKED))
        print(f"{first + len(runs[-1]['case'])}: {sum(map(broken, runs))} broken", file=sys.stderr)
    share, spare_m, deviation_m, corrections, valid = (
        np.concatenate([run[key] for run in runs])
        for key in ("limit_share", "spare_clearance_m", "deviation_m", "corrections", "true_valid")
    )
    print(f"{count} serves, {corrections.sum()} corrections, {(valid == 0).sum()} balls lost")
    print(f"{sum(map(broken, runs))} break a limit or a clearance")
    print(f"Largest share of a limit: {share.max():.6f}")
    print(f"Least clearance beyond its margin: {1000 * spare_m.min():.3f} mm")
    print(f"Farthest from the stored motion: {1000 * deviation_m.max():.1f} mm")
    causes = Counter(
        re.sub(r"[-+]?\d[\d.e+]*", "N", cause.decode().split(":")[0])
        for run in runs
        for cause in run["tracker_fault"]
    )
    for cause, times in causes.most_common():
        print(f"{times:7} {cause or 'followed'}")
    return not any(map(broken, runs))


def labs(rehearsal: Rehearsal, count: int | None) -> bool:
    """Forty serves with --learn in each lab of labs.py, whose launcher is late and fast too."""
    print("Median miss (mm)   Serves 1-5   6-20  21-40   Lost  Aimed anew  Without --learn")
    medians = []
    for number in range(count or 10):
        cell, ball = make_lab(rehearsal.scenario, number)
        laws = asdict(ball)
        world = {section: laws.pop(section) for section in ("ball", "table", "racket")}
        (rehearsal.folder / "stated.json").write_text(json.dumps(rehearsal.scenario))
        lab = {"extends": "stated.json", **cell, **world, "launcher": launcher_errors(number)}
        (rehearsal.folder / "lab.json").write_text(json.dumps(lab))
        sim = FAST | laws | {"world": "lab.json", "seed": 1 + number}
        serves = rehearsal.replay(40, sim, *TRACKED, "--learn")
        misses, unlearnt = misses_mm(serves), misses_mm(rehearsal.replay(40, sim, *TRACKED))
        medians.append(np.median(misses[20:]))
        print(
            f"Lab {number}{'*' * (number % 2):<18}",
            *(f"{np.median(part):6.1f}" for part in np.split(misses, [5, 20])),
            f"{np.isinf(misses[20:]).sum():6} {serves['aimed_anew'][20:].sum():11}",
            f"{np.median(unlearnt[20:]):16.1f}",
            flush=True,
        )
    print("* with laws that the fit does not have. The last three columns are of serves 21-40.")
    print(f"Median lab {np.median(medians):.1f} mm, worst lab {max(medians):.1f} mm (aim: 20)")
    return bool(max(medians) <= 20)


def udp(rehearsal: Rehearsal, count: int | None) -> bool:
    """Real time over loopback: the miss and the reply's time. It needs a quiet computer."""
    without = rehearsal.replay(count or 20, {"scatter": 1, "real_time": 1})
    tracked = rehearsal.replay(count or 20, FAST | {"real_time": 1}, *TRACKED)
    print(f"{'No tracker':<16} {spread(misses_mm(without))}")
    better = compare("200 Hz, 10 ms", misses_mm(without), misses_mm(tracked), 3)
    replies_us = [
        np.nanpercentile(1e6 * run["reply_time_s"], [50, 99.9]) for run in (without, tracked)
    ]
    for name, (median, p999) in zip(("without", "with"), replies_us, strict=True):
        print(f"Reply {name} a tracker: {median:.0f} µs (median), {p999:.0f} µs (P99.9)")
    ratio = replies_us[1][1] / replies_us[0][1]
    print(f"The P99.9 is {ratio:.2f} times that without (aim: at most 2)")
    for reason, times in Counter(tracked["refusals"]).most_common():
        print(f"{times:7} {reason.decode() or 'corrections applied'}")
    return bool(better and ratio <= 2)


def main() -> None:
    figures = {"misses": tracked_misses, "faults": faults, "labs": labs, "udp": udp}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figures", nargs="+", choices=figures)
    parser.add_argument("--program", type=Path, default=Path("build/ttserve"))
    parser.add_argument("--serves", type=Path, help="a sweep's results, in place of player's")
    parser.add_argument("--toss-s", type=float, default=0.6, help="the least toss of player's")
    parser.add_argument("--count", type=int, help="of serves, or of labs")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        rehearsal = Rehearsal(options, Path(folder))
        print(f"{len(rehearsal.cases)} different serves")
        verdicts = [figures[name](rehearsal, options.count) for name in options.figures]
    sys.exit(0 if all(verdicts) else 1)


if __name__ == "__main__":
    main()
