"""Methods of a user's own in a sweep, and the cell that they are given."""

import pickle
import re
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.integrate import solve_ivp

FEW = {
    "targets": {
        "list": [
            [0.4, 0.9, 0, 0, 0],
            [-0.4, 0.7, 20, 0, 0],
            [0.1, 1.1, -20, 0, 0],
            [-0.2, 0.8, 0, 0, 30],
        ]
    }
}


@pytest.fixture(scope="module")
def cell(package):
    return package.Cell("match", FEW)


@pytest.fixture(scope="module")
def plans(package, cell):
    planner = package.Planner("match")
    return [planner.plan(request.landing_m, request.spin_rps) for request in cell.requests]


@pytest.fixture(scope="module")
def strokes(package, plans):
    return [
        package.Stroke(p.racket_normal, p.racket_velocity_m_s, p.hit_point_m, p.apex_m)
        for p in plans
    ]


@pytest.fixture(scope="module")
def motions(package, plans):
    """Each waits at home for another number of nodes first."""
    made = []
    for waits, plan in enumerate(plans):
        times_s = np.r_[-0.01 * np.arange(waits, 0, -1), plan.time_s]
        q_rad, dq_rad_s, _ = plan.sample(times_s.tolist())
        made.append(
            package.Motion(
                times_s,
                q_rad,
                dq_rad_s,
                plan.hit_time_s - plan.launch_to_hit_s,
                plan.launch_speed_m_s,
                iterations=7,
            )
        )
    return made


def test_methods_run_beside_ours_and_fail_case_by_case(package, strokes, motions):
    def moody(request, _cell):
        if request.case == 0:
            time.sleep(0.05)
            raise ZeroDivisionError("no luck\ntoday")
        return [None, None, strokes[2], motions[3]][request.case]

    methods = {
        "moody": moody,
        "moving": lambda request, _: motions[request.case],
        "odd": lambda *_: (1, 2),
    }
    results = package.sweep(
        "match", "all.h5", FEW | {"robustness.samples": 20}, methods=methods, trajectories=False
    )
    assert results.methods == ["default", "moody", "moving", "odd"]
    ours, mine, moving = map(results.method, results.methods[:3])
    assert mine.valid.tolist() == [False, False, True, False]
    assert re.fullmatch(
        r".* ZeroDivisionError: no luck today \(test_methods.py, line \d+\)", mine.reason[0]
    )
    assert mine.reason[1] == "there is no answer" and "is a motion" in mine.reason[3]
    assert mine["serve/solve_time_s"][0] >= 0.05
    assert 0 < mine["robustness/valid_probability"][2] <= 1
    assert "is a tuple" in results.method("odd").reason[0]

    assert moving.met.all() and moving["arm/iterations"].tolist() == [7] * 4
    assert moving.landing_m == pytest.approx(ours.landing_m, abs=1e-6)
    assert moving["robustness/valid_probability"] == pytest.approx(
        ours["robustness/valid_probability"], abs=0.051
    )
    assert package.compare(ours, moving).regressions == []
    assert "lands" in str(moving.plan(1)).lower()
    assert len(results.to_pandas()) == 16
    assert "moving" in moving.report("moving.html").read_text()
    with pytest.raises(package.InputError, match="came from outside"):
        package.sweep(results, "again.h5")
    with pytest.raises(package.InputError, match='already has a method "default"'):
        package.sweep("match", "again.h5", methods={"default": moody})


def test_resumed_runs_and_shards_give_the_same_file(package, ttserve, motions):
    asked, stop_at = [], [2]

    def mine(request, _cell):
        asked.append(request.case)
        if request.case in stop_at:
            stop_at.clear()
            raise KeyboardInterrupt
        return None if request.case == 3 else motions[request.case]

    def sweep(output, **options):
        return package.sweep("match", output, FEW, methods={"mine": mine}, threads=1, **options)

    with pytest.raises(KeyboardInterrupt):
        sweep("whole.h5")
    whole = sweep("whole.h5", resume=True).method("mine")
    assert asked == [0, 1, 2, 2, 3]
    assert whole.valid.tolist() == [True, True, True, False]
    ttserve(
        "merge",
        *(sweep(f"{index}.h5", shard=(index, 4)).path for index in range(4)),
        "-o",
        "merged.h5",
    )
    merged = package.open("merged.h5:mine")
    for name in whole.columns:
        if "solve_time" not in name:
            np.testing.assert_array_equal(merged[name], whole[name], name)


def test_one_call_judges_many_answers(package, cell, plans, strokes, motions):
    landings_m = [plan.landing_m for plan in plans]
    for answers in (strokes, motions):
        judged = cell.judge_many(cell.requests, answers)
        assert judged.met.all() and judged.landing_m == pytest.approx(
            np.array(landings_m), abs=1e-6
        )
    assert np.nanmax(judged.time_s, axis=1) == pytest.approx([np.ptp(m.time_s) for m in motions])
    hasty = package.Request(landings_m[0], max_time_s=0.1)
    assert (hasty.max_time_s, hasty.length, hasty.goals) == (0.1, None, {"max_time_s": 0.1})
    cell, hasty = pickle.loads(pickle.dumps((cell, hasty)))
    verdict = cell.judge(hasty, motions[0])
    assert verdict.valid and not verdict.met and "max_time_s" in verdict.missed_goals
    verdict.save("one.h5")
    assert package.open("one.h5").plan(0).q_rad.tolist() == verdict.q_rad.tolist()

    elsewhere = package.Stroke((0, 1, 0), (0, 3, 0), (0, -0.5, 0.3), 0.5)
    assert "the ball is over (0.400, -1.500) m" in cell.judge(hasty, elsewhere).reason
    assert "normal must be 3 numbers" in cell.judge(hasty, package.Stroke((0, 1), (0, 3, 0))).reason
    turned = package.Motion(motions[0].time_s, motions[0].q_rad.T, None, 0, 3)
    assert "q_rad has the shape (6, 101)" in cell.judge(hasty, turned).reason


def test_the_arm_for_arrays(package, cell):
    q = cell.home_rad + np.random.default_rng(1).normal(0, 0.3, (2, 3, 6))
    nudges = 1e-6 * np.eye(6)
    ahead, behind = (cell.racket(q[..., None, :] + sign * nudges) for sign in (1, -1))
    jacobian = cell.jacobian(q).swapaxes(-1, -2)
    assert jacobian[..., :3] == pytest.approx(
        (ahead.position_m - behind.position_m) / 2e-6, abs=1e-8
    )
    turning = np.cross(jacobian[..., 3:], cell.racket(q).normal[..., None, :])
    assert turning == pytest.approx((ahead.normal - behind.normal) / 2e-6, abs=1e-8)

    # The blade is a sphere to the floor, which is 76 cm down, and owed 2 cm.
    spare_m = cell.clearances(q)[..., cell.clearance_names.index(("the blade", "the floor"))]
    assert spare_m == pytest.approx(
        cell.racket(q).position_m[..., 2] + 0.76 - np.hypot(0.08, 0.006) - 0.02
    )
    assert cell.capsules(q).from_m[..., cell.capsule_names.index("the blade"), :] == pytest.approx(
        cell.racket(q).position_m
    )
    assert np.degrees(cell.max_speed_rad_s) == pytest.approx([360, 300, 360, 450, 450, 540])
    assert cell.racket(np.empty((0, 6))).normal.shape == (0, 3)
    with pytest.raises(package.InputError, match=r"q_rad must have the shape \(\.\.\., 6\)"):
        cell.racket(np.zeros(7))


def test_the_ball_for_arrays(cell, plans):
    toss = cell.toss([p.hit_point_m[2] for p in plans], [p.apex_m for p in plans])
    rebound = cell.strike(
        [p.racket_normal for p in plans], [p.racket_velocity_m_s for p in plans], toss.velocity_m_s
    )
    flight = cell.flight(toss.hit_point_m, *rebound)
    assert flight.valid.all()
    for name in flight._fields[1:]:
        assert getattr(flight, name) == pytest.approx(
            np.array([getattr(p, name) for p in plans]), abs=1e-5
        )
    risen = cell.ball_after(
        toss.launch_to_hit_s, cell.launcher_m, np.outer(toss.launch_speed_m_s, [0, 0, 1])
    )
    assert risen.position_m == pytest.approx(toss.hit_point_m, abs=1e-7)


def test_a_trace_is_the_flight_that_scipy_finds(cell, plans):
    plan = plans[1]
    trace = plan.trace(200)
    events, times_s = trace.events, trace.time_s
    assert np.diff(times_s) == pytest.approx(0.005)
    assert (
        times_s[0] <= min(events["launch"].time_s, 0)
        and 0 <= events["next_bounce"].time_s - times_s[-1] < 0.005
    )
    assert events["hit"].time_s == pytest.approx(plan.hit_time_s, abs=1e-6)
    assert events["landing"].ball_position_m[:2] == pytest.approx(plan.landing_m, abs=1e-9)
    assert events["next_bounce"].ball_position_m[:2] == pytest.approx(plan.next_bounce_m, abs=1e-9)
    assert trace.q_rad == pytest.approx(plan.sample(times_s.tolist())[0])
    assert trace.racket_position_m == pytest.approx(cell.racket(trace.q_rad).position_m)
    assert {"ball_spin_x_rad_s", "q6_rad", "racket_normal_z"} <= set(trace.to_pandas())
    names = ["launch", "hit", "first_bounce", "landing", "next_bounce"]
    for start, end in ((events[a], events[b]) for a, b in zip(names, names[1:], strict=False)):
        flown = solve_ivp(
            lambda _, y, spin=start.ball_spin_rad_s: np.r_[y[3:], cell.acceleration(y[3:], spin)],
            (start.time_s, end.time_s),
            np.r_[start.ball_position_m, start.ball_velocity_m_s],
            rtol=1e-10,
            atol=1e-10,
            dense_output=True,
        ).sol
        within = (times_s >= start.time_s) & (times_s < end.time_s)
        assert trace.ball_position_m[within] == pytest.approx(
            flown(times_s[within])[:3].T, abs=1e-6
        )
        assert end.ball_position_m == pytest.approx(flown(end.time_s)[:3], abs=1e-6)


@pytest.mark.parametrize("arm", [{"motion": "swing", "nodes": 20}, {"motion": "full"}, None])
def test_exported_traces_are_those_of_the_plans(package, ttserve, arm):
    results = package.sweep("cell", "serves.h5", FEW | {"arm": arm})
    with h5py.File("serves.h5", "r+") as file:
        file["methods/default/serve/valid"][1] = 0
    assert (
        "3 of 4"
        in ttserve(
            "export", "serves.h5", "--format", "trace", "--rate", 200, "-o", "traces.h5"
        ).stderr
    )
    trace = results.plan(2).trace(200)
    with h5py.File("traces.h5") as file:
        assert file["cases/index"][()].tolist() == [0, 2, 3]
        first, count = file["cases/first_sample"][1], file["cases/samples"][1]
        assert np.flatnonzero(file["samples/case"][()] == 2).tolist() == list(
            range(first, first + count)
        )
        assert ("q_rad" in file["samples"]) == (arm is not None)
        for name in set(file["samples"]) - {"case"}:
            np.testing.assert_array_equal(
                file["samples"][name][first : first + count], getattr(trace, name)
            )
        assert file["events/landing/ball_position_m"][1, :2] == pytest.approx(
            results.landing_m[2], abs=1e-4
        )
    ttserve("export", "serves.h5", "--format", "trace", "--case", 1, "-o", "none.h5", status=1)


def test_the_worked_example_runs_as_its_page_prints_it(root, package, with_package, program):
    page = (root / "docs/your-method.md").read_text()
    source = (root / "examples/textbook_method.py").read_text()
    for block in re.findall(r"^```python\n(.*?)^```", page, re.M | re.S):
        assert block in source
    script = "".join(re.findall(r"^```sh\n(.*?)^```", page, re.M | re.S))
    script = script.replace("python examples/", f"{sys.executable} {root}/examples/")
    environment = with_package | {"PATH": f"{program.parent}:{with_package['PATH']}"}
    done = subprocess.run(["bash", "-euc", script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "textbook &" in Path("table.tex").read_text()
    assert package.open("both.h5:textbook").met.sum() >= 3
