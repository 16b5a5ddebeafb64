"""Goals and names, from a table of targets through every command that shows or picks a case."""

import json
import shutil

import h5py
import numpy as np
import pytest
from result_files import assert_same_answers

TABLE = """name,x_m,y_m,spin_x_rps,length,max_time_s,max_height_m
short,0.2,,10,short,,
"fast, long",-0.3,1.1,0,long,0.8,
,0,0.8,0,,,
too low,0,0.8,0,,,0.05
"""


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    path = tmp_path_factory.mktemp("goals") / "scenario.json"
    path.with_name("table.csv").write_text(TABLE)
    path.write_text(json.dumps({"extends": "player", "targets": {"file": "table.csv"}}))
    return path


@pytest.fixture(scope="module")
def results(ttserve, scenario):
    ttserve("sweep", scenario, "--set", "robustness.samples=20", "-o", scenario.with_suffix(".h5"))
    return scenario.with_suffix(".h5")


def tables(ttserve, *arguments, status=0):
    found = json.loads(ttserve(*arguments, "--format", "json", status=status).stdout)
    return {name: table["rows"] for name, table in found.items()}


def test_the_results_hold_the_requests_and_shards_merge_to_the_same(ttserve, results, tmp_path):
    with h5py.File(results) as file:
        cases, arm = file["cases"], file["methods/default/arm"]
        assert list(cases["name"].asstr()) == ["short", "fast, long", "", "too low"]
        assert list(cases["length"].asstr()) == ["short", "long", "", ""]
        np.testing.assert_array_equal(cases["max_time_s"], [np.nan, 0.8, np.nan, np.nan])
        assert np.isnan(cases["target_m"][0, 1])
        assert list(arm["met"]) == [1, 1, 1, 0]
        assert arm["next_bounce_m"][0, 1] < 1.37 - 0.15 < 1.37 + 0.15 < arm["next_bounce_m"][1, 1]
    for shard in range(2):
        ttserve("sweep", results, "--shard", f"{shard}/2", "-o", f"{shard}.h5", cwd=tmp_path)
    ttserve("merge", "0.h5", "1.h5", "-o", "whole.h5", cwd=tmp_path)
    assert_same_answers(tmp_path / "whole.h5", results)


def test_show_gives_the_flights_the_names_and_what_is_missed(ttserve, results):
    shown = tables(ttserve, "show", results)
    with h5py.File(results) as file:
        arm = file["methods/default/arm"]
        assert shown["overview"][0]["peak_cm"]["median"] == pytest.approx(
            100 * np.median(arm["peak_m"])
        )
        lands_m = arm["landing_m"][0, 1]
    assert [row["name"] for row in shown["cases"]] == ["short", "fast, long", "", "too low"]
    assert {"max_height_m": 3}.items() <= {
        r["missed"]: r["first_case"] for r in shown["unmet"]
    }.items()
    (square,) = (row for row in shown["map"] if row["spin"] == "backspin 10 rps")
    assert abs(square["y_m"] - lands_m) <= square["length_m"] / 2 + 0.005
    listed = tables(ttserve, "show", results, "--where", "target_length=long")["cases"]
    assert [row["case"] for row in listed] == [1]


def test_every_command_takes_a_name(ttserve, scenario, results, tmp_path):
    by_number = ttserve("export", results, "--case", 1).stdout
    assert ttserve("export", results, "--case", "fast, long").stdout == by_number
    assert ttserve("export", results, "--case", "Fast-Long").stdout == by_number
    assert (
        "Case 0, short: land at (0.2, free) m"
        in ttserve("sweep", results, "--case", "short").stdout
    )
    assert "Length     short" in ttserve("plan", scenario, "--case", "short").stdout
    replay = [
        "replay",
        results,
        "--backend",
        "sim",
        "--yes",
        "--speed",
        1,
        "-o",
        tmp_path / "log.h5",
    ]
    ttserve(*replay, "--case", "2,short", "--launcher-follows")
    with h5py.File(tmp_path / "log.h5") as log:
        assert list(log["serves/case"]) == [2, 0]
    assert 'did you mean "short"' in ttserve("export", results, "--case", "shrt", status=2).stderr
    ttserve("report", results, "--case", "short", "-o", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "short: target (0.20, free) m" in page
    assert page.index("Requests met") < page.index("Median peak") < page.index("Iterations")
    assert "N / dt" not in page


def test_a_name_that_two_cases_have_chooses_neither(ttserve):
    twins = json.dumps([{"name": "twin", "x_m": x, "y_m": 1} for x in (0, 0.1)])
    done = ttserve("plan", "--set", f"targets.list={twins}", "--case", "twin", status=2)
    assert "the cases 0, 1 have this name" in done.stderr


def test_plan_takes_goals_and_says_which_it_misses(ttserve):
    short = ttserve("plan", "player", "--target", -0.3, "--length", "short").stdout
    assert "A serve to any depth, 30 cm left of centre" in short
    assert "with every goal" in short
    low = ttserve("plan", "player", "--target", 0, 0.8, "--max-height", 0.05).stdout
    assert "Missed     a peak of at most 5 cm: it rises to" in low
    assert "Limited by" in low
    crossed = ["--target", 0, 1, "--min-time", 0.8, "--max-time", 0.6]
    assert "above max_time_s" in ttserve("plan", *crossed, status=2).stderr


def test_plan_calls_a_lob_a_lob(ttserve):
    corner = ["--target", -0.65, 1.28, "--topspin", 30]
    assert "This is a lob" in ttserve("plan", *corner).stdout
    assert "This is a lob" not in ttserve("plan", "player", *corner).stdout


def test_plan_says_when_its_budget_ran_out(ttserve):
    hard = ["plan", "player", "--target", 0, 0.9, "--topspin", 90]
    assert (
        "serve.budget ran out"
        in ttserve(*hard, "--set", "serve.budget.iterations=5", status=1).stdout
    )


def test_a_fall_in_the_probability_of_a_valid_serve_is_a_regression(ttserve, results, tmp_path):
    with h5py.File(shutil.copy(results, tmp_path / "risky.h5"), "r+") as file:
        file["methods/default/robustness/valid_probability"][:] *= 0.74
    verdict = tables(ttserve, "compare", results, tmp_path / "risky.h5", status=1)["verdict"]
    assert verdict[0]["regressions"] == "robustness/valid_probability_percent"
    ttserve("compare", tmp_path / "risky.h5", results)


def test_a_fall_in_the_corrected_share_met_is_a_regression(ttserve, tmp_path):
    keys = ["--set", "targets.random.count=2", "--set", "replan.lead_s=0.15"]
    ttserve("sweep", "cell", *keys, "-o", tmp_path / "old.h5")
    with h5py.File(tmp_path / "old.h5", "r+") as file:
        file["methods/default/correction/corrected/met"][:] = 1
    with h5py.File(shutil.copy(tmp_path / "old.h5", tmp_path / "new.h5"), "r+") as file:
        file["methods/default/correction/corrected/met"][0] = 0
    verdict = tables(ttserve, "compare", tmp_path / "old.h5", tmp_path / "new.h5", status=1)
    assert verdict["verdict"][0]["regressions"] == "correction/corrected/met_percent"


def test_other_goals_or_another_frame_are_other_cases(ttserve, results, tmp_path):
    with h5py.File(shutil.copy(results, tmp_path / "slower.h5"), "r+") as file:
        file["cases/max_time_s"][1] = 0.9
    refusal = ttserve("compare", results, tmp_path / "slower.h5", status=2).stderr
    assert "at most 0.8 s" in refusal and "at most 0.9 s" in refusal
    with h5py.File(shutil.copy(results, tmp_path / "world.h5"), "r+") as file:
        file.attrs["scenario"] = file.attrs["scenario"].replace('"flight"', '"world"')
    assert "spin_frame" in ttserve("compare", results, tmp_path / "world.h5", status=2).stderr
