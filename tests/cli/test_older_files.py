"""Results from before `met`, the toss and the impact speed were columns open in every command."""

import json
import shutil

import h5py
import numpy as np
import pytest
from result_files import SWING, answers, datasets, write_scenario
from scipy.integrate import solve_ivp

ADDED = ("met", "apex_m", "launch_speed_m_s", "impact_speed_m_s", "extrapolated")
ADDED += ("speed_m_s", "peak_m", "next_bounce_m", "length", "missed_goals", "budget_spent")
ADDED += ("name", "min_time_s", "max_height_m")


@pytest.fixture
def released(root, tmp_path):
    """Written by commit 4467838. Case 0 misses its spin by 6.9 rps, and case 1 by 1.1."""
    return shutil.copy(root / "tests/fixtures/format1.h5", tmp_path / "released.h5")


def tables(ttserve, *arguments):
    found = json.loads(ttserve(*arguments, "--format", "json").stdout)
    return {name: table["rows"] for name, table in found.items()}


def test_show_works_out_what_the_file_lacks(ttserve, released):
    shown = tables(ttserve, "show", released)
    assert [row["met_percent"] for row in shown["serve"] + shown["arm"]] == [50] * 5
    columns = "apex_m,launch_speed_m_s,serve/met"
    (row,) = tables(ttserve, "show", f"{released}:full", "--where", "met", "--columns", columns)[
        "cases"
    ]
    assert (row["case"], row["serve/met"], row["apex_m"]) == (1, 1, pytest.approx(0.31))

    def rising(_, state):
        return [state[1], -9.81 - 3.8e-4 / 2.7e-3 * state[1] * abs(state[1])]

    start = [0.02, row["launch_speed_m_s"]]
    flight = solve_ivp(rising, [0, 1], start, events=lambda _, state: state[1], rtol=1e-9)
    assert flight.y_events[0][0, 0] == pytest.approx(0.31, abs=1e-5)


def test_it_is_reported_exported_and_replayed(ttserve, released, tmp_path):
    ttserve("report", released, "-o", "page.html", cwd=tmp_path)
    assert "Met (%)" in (tmp_path / "page.html").read_text()
    serve = [released, "--method", "full", "--case", 1]
    assert ttserve("export", *serve).stdout.startswith("time_s,")
    ttserve("replay", *serve, "--backend", "sim", "--speed", 1, "--yes", cwd=tmp_path)


def test_its_sweep_is_finished_and_differs_in_no_key(ttserve, released, tmp_path):
    with h5py.File(released) as file:
        (tmp_path / "scenario.json").write_text(file.attrs["scenario"])
    resume = ["sweep", tmp_path / "scenario.json", "-o", released, "--resume"]
    assert "already finished" in ttserve(*resume).stderr
    changed = ttserve(*resume, "--set", "serve.tolerance.spin_rps=4", status=2)
    assert "serve.tolerance.spin_rps was 3 and is now 4" in changed.stderr

    ttserve("sweep", released, "-o", tmp_path / "again.h5")
    compared = tables(ttserve, "compare", released, tmp_path / "again.h5")
    assert [row["key"] for row in compared["differences"] if "." in row["key"]] == []
    met = [(r["old"], r["new"]) for r in compared["measures"] if r["measure"] == "met_percent"]
    assert met == [(50, 50)] * 5


def test_its_shards_are_merged(ttserve, released, tmp_path):
    shards = [shutil.copy(released, tmp_path / f"{index}.h5") for index in range(2)]
    for index, shard in enumerate(shards):
        with h5py.File(shard, "r+") as file:
            file.attrs.update(shard_index=index, shard_count=2, sweep_cases=2)
            for name, column in datasets(file).items():
                row = column[index : index + 1]
                del file[name]
                file[name] = row
    ttserve("merge", *shards, "-o", tmp_path / "whole.h5")
    merged = answers(tmp_path / "whole.h5")
    for name, column in answers(released).items():
        np.testing.assert_array_equal(merged[name], column, name)
    assert list(merged["methods/full/arm/met"]) == [0, 1]


def test_what_is_worked_out_is_what_the_planner_stores(ttserve, tmp_path):
    thrown = {"name": "thrown", "toss": {"launch_speed_m_s": 4}, "replan": {}}
    falling = SWING | {"toss": {"fall_m": 0.2}}
    scenario = write_scenario(tmp_path, 12, thrown, falling, {"name": "return", "return": {}})
    slow = ["--set", "targets.random.max_spin_rps=8", "--set", "racket.measured_speeds_m_s=2.5,9"]
    ttserve("sweep", scenario, *slow, "-o", tmp_path / "new.h5")
    with h5py.File(shutil.copy(tmp_path / "new.h5", tmp_path / "old.h5"), "r+") as file:
        for name in [name for name in datasets(file) if name.rpartition("/")[2] in ADDED]:
            del file[name]
    ttserve("merge", tmp_path / "old.h5", "-o", tmp_path / "filled.h5")
    stored, filled = answers(tmp_path / "new.h5"), answers(tmp_path / "filled.h5")
    for flag in ("/met", "/extrapolated"):
        assert {v for name in stored if name.endswith(flag) for v in stored[name]} == {0, 1}
    for name in stored:
        if stored[name].dtype.kind == "S":
            np.testing.assert_array_equal(filled[name], stored[name], name)
        elif name.rpartition("/")[2] in ADDED:
            np.testing.assert_allclose(filled[name], stored[name], atol=1e-4, err_msg=name)


def test_a_motion_that_was_left_out_is_planned_again_by_the_solver_of_its_day(ttserve, tmp_path):
    # For this case today's solver finds another motion.
    case = ["cell", "--shard", "21/200"]
    former = [*case, "--set", "arm.solver=stagewise"]
    ttserve("sweep", *former, "-o", tmp_path / "whole.h5")
    ttserve("sweep", *former, "--no-trajectories", "-o", tmp_path / "old.h5")
    with h5py.File(tmp_path / "old.h5", "r+") as file:
        file.attrs["scenario"] = ttserve("scenarios", "cell").stdout
    old, whole = (
        np.loadtxt(ttserve("export", path, "--case", 21).stdout.splitlines()[1:], delimiter=",")
        for path in (tmp_path / "old.h5", tmp_path / "whole.h5")
    )
    np.testing.assert_allclose(old, whole, atol=1e-2)
