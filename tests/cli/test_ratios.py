"""The ratio benchmark runs without its peers. No time is judged here."""

import subprocess

import numpy as np
import pytest


@pytest.fixture
def ratios(root, program):
    def run(*arguments):
        command = [root / "bench/ratios/ratios.py", "--build", program.parent, "--cases", "10"]
        return subprocess.run([*command, "--no-peers", *arguments], capture_output=True, text=True)

    return run


def write_best(path, cost, spins=(40, 20, 0, -20, -40)):
    grid = [(x, y) for x in np.linspace(-0.65, 0.65, 10) for y in np.linspace(0.05, 1.25, 10)]
    rows = [f"{cost},{x:.8f},{y:.8f},{spin},0,0" for x, y in grid for spin in spins]
    path.write_text("\n".join(["best_cost,x_m,y_m,spin_x_rps,spin_y_rps,spin_z_rps", *rows]))
    return path


@pytest.mark.parametrize(("cost", "share"), [(1e6, "100.0"), (1e-6, "0.0")])
def test_the_global_search_is_held_to_the_best_known_costs(ratios, tmp_path, cost, share):
    done = ratios("--only", "serves", "--best", write_best(tmp_path / "best.csv", cost))
    assert f"`global` {share} %" in done.stdout, done.stderr
    assert "| not run |" in done.stdout


def test_a_table_that_lacks_cases_is_refused(ratios, tmp_path):
    done = ratios("--best", write_best(tmp_path / "best.csv", 1, spins=[0]))
    assert (done.returncode, done.stdout) == (2, "")
    assert "have no cost" in done.stderr


def test_replanning_and_sweep_sizes(ratios):
    done = ratios("--only", "replanning", "cases")
    starts = [line.split(" | ")[0] for line in done.stdout.splitlines()]
    assert {"| Replanning, hit point moved by 10 cm", "| 200", "| 2,000"} <= set(starts)
