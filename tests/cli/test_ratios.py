"""The ratio benchmark runs without its peers. No time is judged here."""

import json
import subprocess

import h5py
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


def rows_of(done):
    assert done.returncode == 0, done.stderr
    rows = [line.strip("| ").split(" | ") for line in done.stdout.splitlines() if line[:1] == "|"]
    return {row[0]: row[1:] for row in rows}


def sweep(program, path, scenario, *settings):
    options = [word for setting in settings for word in ("--set", setting)]
    subprocess.run([program, "sweep", scenario, "-o", path, *options], check=True)
    return path


def test_the_sections_are_those_of_the_page(ratios, root):
    done = ratios("--only", "correction", "replanning", "lift", "cases")
    rows = rows_of(done)
    assert rows["`cell`"][0] == "10"
    assert rows["Replanning for 10 cm"][0] == "4"
    assert rows["Cases of a sweep of `global` serves, whole program"][0] == "100 / 300 / 1,000"
    titles = {line for line in done.stdout.splitlines() if line.startswith("## ")}
    assert len(titles) == 5
    assert titles <= set((root / "docs/performance.md").read_text().splitlines())


def test_a_program_beside_itself_meets_what_its_results_say(ratios, program, tmp_path):
    scenario = tmp_path / "few.json"
    scenario.write_text('{"extends": "cell", "targets": {"random": {"count": 4}}}')
    rows = rows_of(ratios("--only", "release", "--release", program, "--requests", scenario))
    alone = rows_of(ratios("--only", "plans"))
    path = sweep(program, tmp_path / "cell.h5", scenario)
    with h5py.File(path) as results:
        met = 100 * results["methods/default/arm/met"][()].mean()
    assert 0 < met < 100
    assert rows["`few`"][-2:] == ["100 / 100", f"{met:g} / {met:g}"]
    assert alone["Full motion in `cell`"][-2:] == ["100", f"{met:g}"]


def test_match_serves_become_requests_in_the_servers_frame(root, ttserve, tmp_path):
    """Without spin, the flight between the bounces rises nearly g t^2 / 8, which is 0.196 m."""
    rally = [
        "A,/g/r/event1,shot_p2,10,[1.8 -0.3 0.2],[-4 3 -1],[0 62.832 0]",
        "A,/g/r/event2,bounce_p2,10.2,[0.8 0.1 0.02],[-3 1 2],[0 0 0]",
        "A,/g/r/event3,bounce_p1,10.6,[-0.6 0.4 0.02],[-2 1 2],[0 0 0]",
    ]
    header = "player_id,rally_id,type,timestamp,ball_pos,ball_vel_out,ball_spin_out"
    (tmp_path / "match_data.csv").write_text("\n".join([header, *rally]))
    script = root / "bench/match_serves.py"
    subprocess.run([script, tmp_path / "match_data.csv", tmp_path], check=True)
    plain, whole = (
        np.loadtxt(tmp_path / f"{name}.csv", delimiter=",", skiprows=1)
        for name in ("repertoire", "whole_serves")
    )
    assert plain == pytest.approx([0.4, 0.6, 10, 0, 0])
    assert whole == pytest.approx([0.4, 0.6, 8, 6, 0, 0.66, 0.02 + 0.196 + 0.02], abs=0.003)
    for name in ("repertoire", "whole_serves"):
        ttserve("scenarios", tmp_path / f"{name}.json")
    refused = subprocess.run([script, script, tmp_path], capture_output=True, text=True)
    assert (refused.returncode, "not in the form of" in refused.stderr) == (2, True)


def test_the_release_must_be_named(ratios, tmp_path):
    assert "needs --release" in ratios("--only", "release").stderr
    assert "there is no program" in ratios("--release", tmp_path / "missing").stderr


@pytest.mark.parametrize(
    ("scenario", "settings"),
    [
        ("cell", ["targets.random.count=2"]),
        ("match", ["targets.grid.x_m=[0,0,1]", "targets.grid.y_m=[0.8,0.8,1]"]),
    ],
)
def test_the_bridge_accepts_our_motion_and_no_broken_one(program, tmp_path, scenario, settings):
    bridge = program.parent / "ttserve-peer-bridge"
    if not bridge.exists():
        pytest.skip("the benchmarks are not built")
    path = sweep(program, tmp_path / "motions.h5", scenario, *settings)

    def ask(verb, given=None):
        command = [bridge, verb, path, "default"]
        return json.loads(subprocess.check_output(command, input=json.dumps(given), text=True))

    def valid_count(answers):
        return sum(bool(verdict and verdict["valid"]) for verdict in ask("judge", answers))

    answers = [case and case["ours"] for case in ask("pose")["cases"]]
    assert valid_count(answers) >= 2
    for answer in filter(None, answers):
        answer["motion"]["q_rad"][0][20] += 1e-4
    assert valid_count(answers) == 0
