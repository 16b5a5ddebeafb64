#!/usr/bin/python3
"""Turns the serves of real matches into requests, and writes two scenarios that plan them.

The input is data/match_data.csv of SonyResearch/ace_public (Dürr et al. 2026), which you supply:
it states no licence, so ttserve does not ship it. `repertoire` asks for each serve's landing and
spin. `whole_serves` also holds a serve to the real one's pace and height.
"""

import argparse
import csv
import json
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

# The goals of a whole serve leave this much room.
TIME_FACTOR = 1.1
HEIGHT_ROOM_M = 0.02

# The ball of the shipped scenario `measured`.
MASS_KG, RADIUS_M, GRAVITY_M_S2 = 2.7e-3, 0.02, 9.81
DRAG_KG_M, MAGNUS_KG, MAGNUS_SATURATION = 4.01e-4, 5.6e-5, 12.2

COLUMNS = ["x_m", "y_m", "spin_x_rps", "spin_y_rps", "spin_z_rps"]
# The file's x points to the human player, who is p2. In ours, the server stands at negative y.
TO_OUR_FRAME = {
    "p1": np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]]),
    "p2": np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]]),
}


@dataclass
class Event:
    """The ball just after a hit or a bounce, in our frame."""

    time_s: float
    position_m: np.ndarray
    velocity_m_s: np.ndarray
    spin_rad_s: np.ndarray


def event_of(row: dict[str, str], server: str) -> Event:
    position, velocity, spin = (
        TO_OUR_FRAME[server] @ np.array(row[name].strip("[] ").split(), float)
        for name in ("ball_pos", "ball_vel_out", "ball_spin_out")
    )
    time_s = float(row["timestamp"])
    if not np.isfinite([time_s, *position, *velocity, *spin]).all():
        raise ValueError(f"{row['rally_id']} has a figure that is not a number")
    return Event(time_s, position, velocity, spin)


def serves_in(path: Path) -> Iterator[list[Event]]:
    """The hit and both bounces of each rally that begins with a good serve."""
    with path.open(newline="", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    for events in zip(rows, rows[1:], rows[2:], strict=False):
        for server, receiver in (("p1", "p2"), ("p2", "p1")):
            kinds = [f"shot_{server}", f"bounce_{server}", f"bounce_{receiver}"]
            if [row["type"] for row in events] == kinds:
                yield [event_of(row, server) for row in events]


def acceleration_m_s2(velocity_m_s: np.ndarray, spin_rad_s: np.ndarray) -> np.ndarray:
    speed_m_s = np.linalg.norm(velocity_m_s)
    across = np.cross(spin_rad_s, velocity_m_s)
    spin_ratio = RADIUS_M * np.linalg.norm(across) / speed_m_s**2
    lift = MAGNUS_KG / (1 + MAGNUS_SATURATION * spin_ratio) * across
    return (lift - DRAG_KG_M * speed_m_s * velocity_m_s) / MASS_KG - [0, 0, GRAVITY_M_S2]


def peak_m(bounce: Event, landing: Event) -> float:
    """Of the flight that joins the two bounces in the measured time, with the measured spin."""
    steps, corrections = 20, 4
    duration_s = landing.time_s - bounce.time_s
    step_s, start_m_s = duration_s / steps, bounce.velocity_m_s
    for _ in range(corrections):
        path_m, velocity_m_s = [bounce.position_m], start_m_s
        for _ in range(steps):
            half = velocity_m_s + step_s / 2 * acceleration_m_s2(velocity_m_s, bounce.spin_rad_s)
            path_m.append(path_m[-1] + step_s * half)
            velocity_m_s = velocity_m_s + step_s * acceleration_m_s2(half, bounce.spin_rad_s)
        start_m_s = start_m_s + (landing.position_m - path_m[-1]) / duration_s
    return float(max(point_m[2] for point_m in path_m))


def landing_and_spin(hit: Event, _: Event, landing: Event) -> list[float]:
    return [*landing.position_m[:2], *hit.spin_rad_s / (2 * np.pi)]


def whole_serve(hit: Event, bounce: Event, landing: Event) -> list[float]:
    """The spin is in the flight's frame, whose y is the ball's heading off the racket."""
    forward = np.array([*hit.velocity_m_s[:2], 0]) / np.linalg.norm(hit.velocity_m_s[:2])
    axes = np.array([np.cross(forward, [0, 0, 1]), forward, [0, 0, 1]])
    return [
        *landing.position_m[:2],
        *axes @ hit.spin_rad_s / (2 * np.pi),
        TIME_FACTOR * (landing.time_s - hit.time_s),
        peak_m(bounce, landing) + HEIGHT_ROOM_M,
    ]


def write(path: Path, extends: str, columns: list[str], rows: list[list[float]]) -> None:
    table = path.with_suffix(".csv")
    np.savetxt(table, rows, "%.3f", ",", header=",".join(columns), comments="")
    scenario: dict[str, object] = {"format": 1, "extends": extends, "name": path.stem}
    scenario["targets"] = {"file": table.name}
    # Both lists are planned in the cell of `match`, though `player` has its own.
    home_deg = [80, -60, 90, 0, -30, 90]
    scenario["robot"] = {"base_m": [-0.35, -1.7, -0.3], "base_yaw_deg": 90, "home_deg": home_deg}
    path.write_text(json.dumps(scenario, indent=2) + "\n")
    print(f"Wrote {path}, with {len(rows)} requests")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("match_data", type=Path, help="the data set's match_data.csv")
    parser.add_argument("folder", type=Path, help="where to write the scenarios and their tables")
    parser.add_argument("--every", type=int, default=2, help="take every Nth serve (default 2)")
    arguments = parser.parse_args()
    if arguments.every < 1:
        parser.error("--every must be at least 1")
    try:
        serves = list(serves_in(arguments.match_data))[:: arguments.every]
    except OSError as error:
        parser.error(str(error))
    except (KeyError, ValueError, AttributeError, csv.Error) as error:
        parser.error(f"{arguments.match_data} is not in the form of match_data.csv: {error!r}")
    if not serves:
        parser.error(f"{arguments.match_data} holds no serve")
    folder = arguments.folder
    folder.mkdir(parents=True, exist_ok=True)
    plain, whole = ([ask(*serve) for serve in serves] for ask in (landing_and_spin, whole_serve))
    write(folder / "repertoire.json", "shipped:match", COLUMNS, plain)
    goals = ["max_time_s", "max_height_m"]
    write(folder / "whole_serves.json", "shipped:player", [*COLUMNS, *goals], whole)
    return 0


if __name__ == "__main__":
    sys.exit(main())
