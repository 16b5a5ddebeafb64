"""The scenarios that are timed: the paper's grid of serves, and its random swings."""

import itertools
from pathlib import Path

import numpy as np
from measuring import Json

TARGET_COLUMNS = ["x_m", "y_m", "spin_x_rps", "spin_y_rps", "spin_z_rps"]
GRID_SERVE = {"spin_at": "first_bounce", "max_racket_speed_m_s": 10}
LOCAL = {"solver": "sqp", "search": "local"}


def grid_sample(count: int) -> np.ndarray:
    """Rows of TARGET_COLUMNS: a seeded sample of the paper's 500 cases, in their order."""
    axes = (
        np.linspace(-0.65, 0.65, 10),
        np.linspace(0.05, 1.25, 10),
        [40, 20, 0, -20, -40],
        [0],
        [0],
    )
    grid = np.array(list(itertools.product(*axes)))
    return grid[np.sort(np.random.default_rng(1).permutation(len(grid))[:count])]


def serves(targets: np.ndarray, folder: Path) -> Json:
    path = folder / "targets.csv"
    np.savetxt(path, targets, "%.12f", ",", header=",".join(TARGET_COLUMNS), comments="")
    solvers = {"slsqp": {"solver": "slsqp"}, "local": LOCAL, "global": {"search": "global"}}
    return {
        "serve": GRID_SERVE,
        "targets": {"file": str(path)},
        "methods": [{"name": name, "serve": serve} for name, serve in solvers.items()],
    }


def random_serves(count: int) -> Json:
    return {
        "serve": {"spin_at": "racket", "max_racket_speed_m_s": 3},
        "targets": {"random": {"count": count, "seed": 1, "max_spin_rps": 40}},
    }


def swings(count: int, methods: dict[str, Json]) -> Json:
    return random_serves(count) | {
        "arm": {"motion": "swing", "nodes": 50, "duration_s": 0.6},
        "methods": [{"name": name, **keys} for name, keys in methods.items()],
    }
