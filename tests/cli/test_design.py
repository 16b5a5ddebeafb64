"""`ttserve design`, with little effort: its cells are checked by a sweep and by plain geometry."""

import json
import math
import signal
import subprocess

import h5py
import numpy as np
import pytest

END_M, SIDE_M, FLOOR_M = -1.37, 0.7625, -0.76
CUPBOARD = {"name": "cupboard", "min_m": [-2, -3, FLOOR_M], "max_m": [-0.3, -1.4, 1]}
# The robot stands out of reach of the ball, and its usual place is taken.
LAB = {
    "extends": "player",
    "robot": {
        "base_m": [1.4, -2.7, -0.3],
        "base_yaw_deg": 90,
        "home_deg": [80, -60, 90, 0, -30, 90],
    },
    "clearances": {"obstacles": [CUPBOARD]},
    "targets": {"grid": {"x_m": [-0.4, 0.4, 3], "y_m": [0.6, 1.1, 2], "spin_rps": [[10, 0, 0]]}},
    "design": {"effort": 0.005, "held_out_fraction": 0.34, "base_z_m": -0.3},
}


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    path = tmp_path_factory.mktemp("design") / "lab.json"
    path.write_text(json.dumps(LAB))
    return path


@pytest.fixture(scope="module")
def designed(ttserve, lab):
    done = ttserve("design", lab, "-o", lab.with_name("cell.json"), "--threads", 2)
    assert "Where to drill" in done.stdout
    return lab.with_name("cell.json")


def rows(path, table):
    return json.loads(path.read_text())["designed"]["tables"][table]["rows"]


def test_a_sweep_of_the_cell_meets_what_the_design_says(ttserve, designed, tmp_path):
    (tmp_path / "mine.json").write_text(json.dumps({"extends": str(designed)}))
    ttserve("sweep", tmp_path / "mine.json", "-o", tmp_path / "mine.h5")
    with h5py.File(tmp_path / "mine.h5") as file:
        met = file["methods/default/arm/met"][()]
        assert file["methods/default/arm/legal"][()][met == 1].all()
    held_out = json.loads(designed.read_text())["designed"]["held_out_cases"]
    held, searched = rows(designed, "shares")
    assert (held["count"], searched["count"], held["before_percent"]) == (2, 4, 0)
    assert held["after_percent"] == 100 * met[held_out].mean()
    assert searched["after_percent"] == 100 * np.delete(met, held_out).mean() >= 75


def test_the_cell_can_be_built_where_it_says_to_drill(designed):
    cell = json.loads(designed.read_text())
    base, hit = np.array(cell["robot"]["base_m"]), np.array(cell["serve"]["hit_point_m"])
    assert base[2] == -0.3
    table = {"min_m": [-SIDE_M, END_M, FLOOR_M], "max_m": [SIDE_M, -END_M, 0]}
    for box in (table, CUPBOARD):
        for point, radius in ((base, 0.15), (hit, 0.03)):
            assert math.dist(np.clip(point, box["min_m"], box["max_m"])[:2], point[:2]) > radius
    assert math.dist(base[:2], hit[:2]) > 0.18
    handle, normal = cell["robot"]["racket_centre_m"], cell["robot"]["racket_normal"]
    assert 0.179 < np.linalg.norm(handle) < 0.301
    assert np.dot(handle, normal) == pytest.approx(0, abs=1e-4)
    drilled = rows(designed, "drilling")[0]
    assert [drilled[key] for key in ("right_mm", "behind_mm", "height_mm")] == pytest.approx(
        [1e3 * (base[0] + SIDE_M), 1e3 * (END_M - base[1]), 460], abs=0.51
    )


def test_the_answer_does_not_depend_on_the_threads(ttserve, lab, designed, tmp_path):
    ttserve("design", lab, "-o", tmp_path / "again.json", "--threads", 1)
    assert (tmp_path / "again.json").read_text() == designed.read_text()


def test_what_is_kept_stays(ttserve, tmp_path):
    keys = ['design.keep=["base", "mount", "home"]', "design.launcher_y_m=-1.5"]
    keys += ["targets.list=[[0, 0.9, 0, 0, 0]]", "design.launcher_x_m=0.1,0.3"]
    options = [f"--set={key}" for key in keys]
    ttserve("design", "match", *options, "--effort", 0.001, "-o", tmp_path / "cell.json")
    cell = json.loads((tmp_path / "cell.json").read_text())
    robot = json.loads(ttserve("scenarios", "match").stdout)["robot"]
    # `scenarios` spells out the model's own limits, which a design leaves to the model.
    limits = ["lower_deg", "upper_deg", "max_speed_deg_s", "max_torque_nm"]
    limits += ["max_acceleration_rad_s2", "max_jerk_rad_s3"]
    assert cell["robot"] == robot | dict.fromkeys(limits)
    x, y, _ = cell["serve"]["hit_point_m"]
    assert 0.1 <= x <= 0.3 and y == -1.5


def test_its_report_has_the_cell_and_the_map(ttserve, designed, tmp_path):
    ttserve("report", designed, "-o", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    for part in ('id="scene"', 'data-name="base map"', "Where to drill", "What limits the rest"):
        assert part in page


def test_ctrl_c_gives_the_best_cell_so_far(program, ttserve, lab, tmp_path):
    command = [program, "design", lab, "--effort", "100", "--threads", "1", "-o", "cell.json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=tmp_path, text=True, **pipes) as process:
        try:
            assert any("%" in line for line in process.stderr)
            process.send_signal(signal.SIGINT)
            printed, said = process.communicate(timeout=120)
        finally:
            process.kill()
    assert process.returncode == 130
    assert "interrupted" in printed and "best cell so far" in said
    assert json.loads((tmp_path / "cell.json").read_text())["robot"]["base_m"][:2] != [1.4, -2.7]
    ttserve("scenarios", tmp_path / "cell.json")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (["design.base_x_m=0", "design.base_y_m=-1.3,-1.1"], "too close to the table"),
        (["design.launcher_y_m=-1.38,-1.3"], "legal toss"),
        (["design.keep=robot"], "one of base, launcher, mount, home"),
        (["design.handle_m=250"], "millimetres"),
        (["design.home_deg=[null, 90, null, null, null, null]"], "A2 moves only from -190 to 45"),
        (["arm=null", "serve.planner=two-stage"], "arm.motion"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(ttserve, tmp_path, keys, cause):
    options = [f"--set={key}" for key in keys]
    done = ttserve("design", "player", *options, "-o", tmp_path / "cell.json", status=2)
    assert cause in done.stderr
    assert list(tmp_path.iterdir()) == []
