"""Stored serves in a cell that is not the one they were planned for, and `player` in its own."""

import csv
import io

import h5py
import numpy as np
import pytest

SHELF = 'clearances.obstacles=[{"name":"shelf","min_m":[0.3,-1.6,1.2],"max_m":[0.5,-1.4,1.25]}]'


@pytest.fixture(scope="module")
def serves(ttserve, tmp_path_factory):
    """Case 0 has a low toss, and case 1 one of 1.5 m or more."""
    path = tmp_path_factory.mktemp("cell") / "serves.h5"
    targets = "targets.list=[[0.3,0.8,20,0,0],[0.3,1.1,-45,0,0]]"
    ttserve("sweep", "match", "--set", targets, "--set", "serve.max_height_m=0.5", "-o", path)
    with h5py.File(path) as file:
        low_m, high_m = file["methods/default/serve/apex_m"]
        assert low_m < 0.9 and high_m > 1.25
    return path


def simulated(ttserve, serves, *overrides):
    sets = [word for override in overrides for word in ("--set", override)]
    return list(csv.DictReader(io.StringIO(ttserve("simulate", serves, *sets).stdout)))


@pytest.mark.parametrize(
    ("override", "refusal"),
    [
        ("serve.hit_point_m=0.3,-1.5,0.3", "the cell's stands at (0.300, -1.500)"),
        ("toss.apex_m=0.25,0.5", "but the cell's launcher gives"),
        ("toss.launch_speed_m_s=3.5", "but the cell's launcher gives 3.500 m/s"),
        (SHELF, "the toss touches the obstacle 'shelf'"),
    ],
)
def test_every_command_takes_the_launcher_and_the_obstacles_from_the_cell(
    ttserve, serves, override, refusal
):
    for command in (["export"], ["replay", "--backend", "sim", "--speed", 1, "--launcher"]):
        done = ttserve(*command, serves, "--case", 1, "--set", override, status=1)
        assert refusal in done.stderr
    assert simulated(ttserve, serves, override)[1]["met"] == "0"


def test_a_low_toss_passes_under_the_shelf(ttserve, serves):
    assert simulated(ttserve, serves, SHELF)[0]["met"] == "1"


def test_simulate_judges_the_stated_arms_limits(ttserve, serves):
    assert [row["valid"] for row in simulated(ttserve, serves)] == ["1", "1"]
    for row in simulated(ttserve, serves, "robot.max_speed_deg_s=10"):
        assert row["valid"] == "0" and "speed" in row["reason"] and "joint A" in row["reason"]


def test_simulate_judges_a_swings_limits_too(ttserve, tmp_path):
    swing = tmp_path / "swing.h5"
    ttserve("plan", "cell", "--target", 0.3, 0.9, "--set", "arm.motion=swing", "-o", swing)
    assert simulated(ttserve, swing)[0]["valid"] == "1"
    assert (
        simulated(ttserve, swing, "robot.max_speed_deg_s=10")[0]["reason"] == "a joint is too fast"
    )


def test_a_measured_state_does_not_fly_through_a_wall(ttserve, tmp_path):
    states = tmp_path / "states.csv"
    states.write_text(
        "x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s,wx_rad_s,wy_rad_s,wz_rad_s\n0,-1.5,0.3,0,4.5,-1,0,0,0\n"
    )
    wall = 'clearances.obstacles=[{"name":"wall","min_m":[-1,0.1,0],"max_m":[1,0.11,2]}]'
    assert simulated(ttserve, states)[0]["valid"] == "1"
    assert simulated(ttserve, states, wall)[0]["reason"] == "the ball touches the obstacle 'wall'"


def test_every_serve_of_the_repertoire_is_met_and_replays(ttserve, tmp_path):
    path, log = tmp_path / "player.h5", tmp_path / "log.h5"
    ttserve("sweep", "player", "-o", path)
    with h5py.File(path) as file:
        arm = file["methods/default/arm"]
        assert arm["met"][()].all() and np.max(arm["peak_m"]) < 0.3
        count = len(arm["met"])
    cases = ",".join(map(str, range(count)))
    options = ["--backend", "sim", "--speed", 1, "--launcher", "--launcher-follows", "--lag-ms", 24]
    ttserve("replay", path, "--case", cases, *options, "-o", log)
    with h5py.File(log) as file:
        assert file["serves/valid"][()].sum() == count
