"""Planning from Python."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

LANDING_M, SPIN_RPS = (-0.3, 0.9), (-20, 0, 0)
BALL_ONLY = {"arm": None}
STORED_AS = {
    "serve": "hit_point_m apex_m launch_speed_m_s racket_normal racket_velocity_m_s",
    "arm": "valid met legal first_bounce_m landing_m spin_rps landing_error_m spin_error_rps "
    "speed_m_s peak_m next_bounce_m "
    "net_clearance_m flight_time_s hit_time_s time_s q_rad dq_rad_s ddq_rad_s2 torque_nm",
}


@pytest.fixture(scope="module")
def planner(package):
    return package.Planner("cell")


@pytest.fixture(scope="module")
def plan(planner):
    return planner.plan(landing_m=LANDING_M, spin_rps=SPIN_RPS)


@pytest.mark.parametrize("scenario", ["cell", "match"])
def test_a_plan_is_the_command_lines_bit_for_bit(package, ttserve, scenario):
    request = ["--target", *LANDING_M, "--topspin", 20]
    done = ttserve("plan", scenario, *request, "--set", "serve.net_margin_m=0.03", "-o", "p.h5")
    planner = package.Planner(scenario, {"serve.net_margin_m": 0.03})
    plan = planner.plan(landing_m=LANDING_M, spin_rps=SPIN_RPS)
    plans = planner.plan_many([LANDING_M], SPIN_RPS)
    assert plan.valid
    assert plan.landing_m == pytest.approx(LANDING_M, abs=0.05)
    with h5py.File("p.h5") as file:
        for stage, names in STORED_AS.items():
            for name in names.split():
                stored = file["methods/default"][stage][name][()]
                assert_array_equal(getattr(plan, name), stored[0], name)
                assert_array_equal(getattr(plans, name), stored, name)
    assert str(plan).splitlines()[0] == done.stdout.splitlines()[0]


def test_a_scenario_is_a_name_a_path_or_a_dict(package):
    Path("mine.json").write_text('{"extends": "cell", "arm": null, "ball": {"mass_kg": 0.0028}}')
    planners = [
        package.Planner("cell", {"arm": None, "ball.mass_kg": np.float64(0.0028)}),
        package.Planner(Path("mine.json")),
        package.Planner({"extends": "cell", "arm": None, "ball": {"mass_kg": 0.0028}}),
    ]
    assert [planner.scenario["ball"]["mass_kg"] for planner in planners] == [0.0028] * 3
    assert len({tuple(planner.plan(LANDING_M).racket_normal) for planner in planners}) == 1
    moved = package.Planner("cell", {"serve.hit_point_m": np.array([0.4, -1.5, 0.25])} | BALL_ONLY)
    assert list(moved.plan(np.array(LANDING_M)).hit_point_m) == [0.4, -1.5, 0.25]


def test_a_serve_that_cannot_be_made_is_a_plan_with_a_reason(package):
    planner = package.Planner("cell", {"serve.max_racket_speed_m_s": 0.2})
    plan, plans = planner.plan(LANDING_M), planner.plan_many([LANDING_M])
    assert not plan.valid and not plan.met and not plans.valid[0]
    assert plan.reason and plans.reason[0] == plan.reason and plan.reason in repr(plan)
    assert plan.q_rad.size == 0
    assert np.isnan(plans.q_rad).all()
    assert plan.draw().axes
    with pytest.raises(package.InputError, match="no arm motion"):
        plan.sample([0])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda package, _: package.Planner("cel"), "did you mean cell"),
        (lambda package, _: package.Planner("cell", {"serve.nodez": 3}), "nodes"),
        (lambda package, _: package.Planner("cell", {"ball.mass_kg": np.nan}), "ball.mass_kg"),
        (lambda package, _: package.Planner("paper-transcriptions"), "several methods"),
        (lambda _, planner: planner.plan((1, 2, 3)), "landing_m must be 2"),
        (lambda _, planner: planner.plan(None), "landing_m must be 2"),
        (lambda _, planner: planner.plan(LANDING_M, (0, 0, np.nan)), "spin"),
        (lambda _, planner: planner.plan((0, -0.5)), "receiver's half"),
        (lambda _, planner: planner.plan_many([LANDING_M, (30, 90)]), "row 1"),
        (lambda _, planner: planner.plan_many([LANDING_M, (0, np.nan)]), "row 1"),
        (lambda _, planner: planner.plan_many([LANDING_M] * 2, [SPIN_RPS] * 3), "differ in length"),
        (lambda _, planner: planner.plan_many(np.ones((2, 3))), r"\(n, 2\)"),
        (lambda _, planner: planner.plan_many([LANDING_M], threads=0), "threads"),
    ],
)
def test_bad_input_is_a_value_error_that_names_its_cause(package, planner, call, cause):
    with pytest.raises(ValueError, match=cause) as raised:
        call(package, planner)
    assert raised.type is package.InputError


def test_replanning_moves_the_hit_and_keeps_the_target(package, planner, plan):
    moved_m = plan.hit_point_m + (0.01, 0, 0.02)
    again = planner.replan(plan, moved_m)
    assert again.valid
    assert_array_equal(again.hit_point_m, moved_m)
    assert again.landing_m == pytest.approx(LANDING_M, abs=0.05)
    with pytest.raises(package.InputError, match="another scenario"):
        package.Planner("cell", BALL_ONLY).replan(plan, moved_m)


def test_a_correction_in_flight_keeps_what_was_sent_and_saves_the_landing(planner, plan):
    now_s = plan.hit_time_s - 0.15
    position_m, velocity_m_s = plan.tossed_ball(-0.15)
    correction = planner.correct(plan, now_s, position_m + (0, 0.01, 0), velocity_m_s)
    assert correction.applied, correction.reason
    miss_m, uncorrected_miss_m = (
        np.linalg.norm(landing_m - plan.landing_m)
        for landing_m in (correction.landing_m, correction.uncorrected_landing_m)
    )
    assert miss_m < 0.005 < uncorrected_miss_m
    sent_s = np.linspace(0, now_s, 20)
    assert correction.sample(sent_s)[0] == pytest.approx(plan.sample(sent_s)[0], abs=1e-9)

    lost = planner.correct(plan, now_s + 0.01, [np.nan] * 3, velocity_m_s, running=correction)
    assert not lost.applied and lost.reason
    assert_array_equal(lost.q_rad, correction.q_rad)


def test_a_motion_is_sampled_on_its_parabolas(plan):
    half_s = np.diff(plan.time_s)[:, None] / 2
    q_rad, dq_rad_s, ddq_rad_s2 = plan.sample(plan.time_s[:-1] + half_s[:, 0])
    mean_rad_s = np.diff(plan.q_rad, axis=0) / (2 * half_s)
    assert dq_rad_s == pytest.approx(mean_rad_s, abs=1e-6)
    assert q_rad == pytest.approx(plan.q_rad[:-1] + half_s * (plan.dq_rad_s[:-1] + dq_rad_s) / 2)
    assert_array_equal(ddq_rad_s2, plan.ddq_rad_s2)


def test_threads_may_share_a_planner_and_change_no_answer(package):
    planner = package.Planner("cell", BALL_ONLY)
    landings_m = np.random.default_rng(1).uniform((-0.6, 0.4), (0.6, 1.2), (60, 2))
    alone = [planner.plan(landing_m).racket_velocity_m_s for landing_m in landings_m]
    with ThreadPoolExecutor(4) as pool:
        shared = [plan.racket_velocity_m_s for plan in pool.map(planner.plan, landings_m)]
    assert_array_equal(shared, alone)
    plans = planner.plan_many(landings_m, threads=3)
    assert_array_equal(plans.racket_velocity_m_s, alone)
    assert_array_equal(plans[-1].racket_velocity_m_s, alone[-1])
    assert [plan.valid for plan in plans] == list(plans.to_pandas()["valid"])
    assert planner.plan_many(np.empty((0, 2))).landing_m.shape == (0, 2)


def test_other_threads_run_during_a_plan(planner):
    """With no forced switches, this thread runs again only when the other lets go of the GIL."""
    plans = []

    def plan_until_seen():
        while len(plans) < 200 and not seen:
            plans.append(planner.plan(LANDING_M))

    seen = False
    worker = threading.Thread(target=plan_until_seen)
    interval_s = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        worker.start()
        seen = True
    finally:
        sys.setswitchinterval(interval_s)
        worker.join()
    assert len(plans) < 200


def test_a_saved_plan_passes_the_preflight(package, ttserve, plan):
    plan.save("plan.h5")
    assert ttserve("export", "plan.h5").stdout.startswith("time_s,")
    assert_array_equal(package.open("plan.h5").plan(0).q_rad, plan.q_rad)
    with pytest.raises(package.InputError, match="force=True"):
        plan.save("plan.h5")


def test_a_notebook_gets_a_picture_and_keeps_its_own_style(plan):
    import matplotlib

    with matplotlib.rc_context({"font.size": 17}):
        assert plan._repr_png_().startswith(b"\x89PNG")
        assert matplotlib.rcParams["font.size"] == 17
    assert len(plan.draw().axes[0].patches) > 10


def test_goals_are_keywords_for_one_request_or_many(package):
    planner = package.Planner("player")
    short = planner.plan((0.2, None), (10, 0, 0), length="short", name="kurz")
    assert (short.met, short.length, short.goals) == (True, "short", {"length": "short"})
    plans = planner.plan_many(
        [(0.2, None), (0, 1.1)],
        (10, 0, 0),
        length=["short", None],
        max_time_s=np.array([np.nan, 0.6]),
        name=["kurz", "fast"],
    )
    assert_array_equal(plans[0].q_rad, short.q_rad)
    assert plans[1].goals == {"max_time_s": 0.6}
    assert plans.flight_time_s[1] <= 0.6
    assert list(plans.to_pandas().target_length) == ["short", ""]
    plans.save("named.h5")
    assert package.open("named.h5").plan("fast").goals == plans[1].goals
    with pytest.raises(package.InputError, match="no goal 'max_tme_s'"):
        planner.plan(LANDING_M, max_tme_s=0.6)
    with pytest.raises(package.InputError, match="differ in length"):
        planner.plan_many([LANDING_M] * 2, max_time_s=[0.6] * 3)
