"""The results and the replay logs of commits 4467838 and 36c367f open in every command."""

import csv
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
    assert "2 of 2 cases are valid" in ttserve("simulate", f"{released}:full").stderr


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


@pytest.fixture
def with_toss(root, tmp_path):
    """Written by commit 36c367f: it has `met` and each plan's toss, but no goals and no shapes.

    Both methods plan serves to (-0.3, 0.8) and (0.3, 0.8) m. `full` misses the spin of the first.
    """
    return shutil.copy(root / "tests/fixtures/with-met-and-toss.h5", tmp_path / "with-toss.h5")


def test_results_without_goals_are_shown_compared_merged_and_reported(ttserve, with_toss, tmp_path):
    met = {row["method"]: row["met_percent"] for row in tables(ttserve, "show", with_toss)["arm"]}
    assert met == {"joint": 100, "full": 50}
    ttserve("merge", with_toss, "-o", tmp_path / "merged.h5")
    merged = answers(tmp_path / "merged.h5")
    for name, column in answers(with_toss).items():
        np.testing.assert_array_equal(merged[name], column, name)
    ttserve("compare", with_toss, tmp_path / "merged.h5")
    ttserve("report", with_toss, "-o", "page.html", cwd=tmp_path)
    assert "Two serves by both planners" in (tmp_path / "page.html").read_text()
    ttserve("sweep", with_toss, "-o", tmp_path / "again.h5")
    assert list(answers(tmp_path / "again.h5")["methods/joint/arm/met"]) == [1, 1]


@pytest.mark.parametrize("method", ["joint", "full"])
def test_their_motions_are_played_exported_and_replayed(ttserve, with_toss, tmp_path, method):
    played = csv.DictReader(ttserve("simulate", f"{with_toss}:{method}").stdout.splitlines())
    landings_m = [[float(row[f"landing_{axis}_m"]) for axis in "xy"] for row in played]
    np.testing.assert_allclose(landings_m, [[-0.3, 0.8], [0.3, 0.8]], atol=0.002)
    serve = [with_toss, "--method", method, "--case", 1]
    assert ttserve("export", *serve).stdout.startswith("time_s,")
    replayed = ttserve("replay", *serve, "--backend", "sim", "--speed", 1, "--yes", cwd=tmp_path)
    assert "a valid serve" in replayed.stdout


@pytest.mark.parametrize("name", ["replay-format-1.h5", "replay-of-a-joint-plan.h5"])
def test_a_log_without_a_tracker_is_drawn_and_learnt_from(ttserve, root, with_toss, tmp_path, name):
    log = root / "tests/hw/fixtures" / name
    ttserve("report", log, "-o", "page.html", cwd=tmp_path)
    assert name in (tmp_path / "page.html").read_text()
    serve = [f"{with_toss}:joint", "--case", 0, "--backend", "sim", "--speed", 1, "--yes"]
    assert "a valid serve" in ttserve("replay", *serve, "--learn-from", log, cwd=tmp_path).stdout
    refused = ttserve("fit", "landings", log, "-o", "fitted.json", status=2, cwd=tmp_path)
    assert "holds no landings" in refused.stderr


@pytest.mark.parametrize(("name", "verdicts"), [("format1.h5", 6), ("with-met-and-toss.h5", 4)])
def test_they_are_judged_afresh_and_exported_in_every_form(ttserve, root, tmp_path, name, verdicts):
    results = root / "tests/fixtures" / name
    judged = ttserve("judge", results)
    assert f"All {verdicts} stored verdicts are right" in judged.stdout + judged.stderr
    serve = [results, "--method", "full", "--case", 1, "--format"]
    assert "<mujoco" in ttserve("export", *serve, "mjcf").stdout
    assert "time_from_start" in ttserve("export", *serve, "ros2").stdout
    assert len(ttserve("export", *serve, "answers").stdout.splitlines()) > 100
    ttserve("export", *serve, "trace", "-o", tmp_path / "trace.h5")
    with h5py.File(tmp_path / "trace.h5") as trace:
        assert datasets(trace)
