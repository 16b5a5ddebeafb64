"""The estimator and the rehearsal, from Python."""

import numpy as np
import pytest


@pytest.fixture(scope="module")
def planner(package):
    return package.Planner("match", {"toss.min_time_s": 0.6})


@pytest.fixture(scope="module")
def plan(planner):
    return planner.plan((0.3, 0.9), (10, 0, 10))


def height_m(plan, k, from_hit_s):
    """The height of the planned toss, by the closed form of a vertical flight with drag."""
    rate = np.sqrt(9.81 * k)
    fall_s = np.arccosh(np.exp(k * (plan.apex_m - plan.hit_point_m[2]))) / rate
    since_apex = rate * (from_hit_s + fall_s)
    return (
        plan.apex_m
        - np.where(since_apex > 0, np.log(np.cosh(since_apex)), -np.log(np.cos(since_apex))) / k
    )


def test_an_estimate_of_a_stray_toss_corrects_the_stroke(package, planner, plan):
    ball = planner.scenario["ball"]
    drag_per_m = ball["drag_kg_m"] / ball["mass_kg"]
    hit_s = plan.hit_time_s
    times_s = np.arange(-0.55, -0.2, 0.005)
    true_m = np.tile(plan.hit_point_m + [0.008, 0, 0], (len(times_s), 1))
    true_m[:, 2] = height_m(plan, drag_per_m, times_s - 0.006)
    seen_m = true_m + np.random.default_rng(1).normal(0, 0.002, true_m.shape)
    seen_m[::10] += 0.2
    seen_m[5] = np.nan

    estimator = package.TossEstimator(plan)
    assert not estimator.at(hit_s).found
    assert estimator.at(hit_s).position_m == pytest.approx(plan.hit_point_m, abs=1e-6)
    estimator.add(hit_s + times_s, seen_m)
    now = estimator.at(hit_s + times_s[-1])
    assert now.found and now.inliers == pytest.approx(62, abs=1)
    assert now.position_m == pytest.approx(true_m[-1], abs=0.002)

    measured = (plan, now.time_s, now.position_m, now.velocity_m_s)
    correction = planner.correct(*measured, covariance=now.covariance)
    assert np.linalg.norm(correction.uncorrected_landing_m - plan.landing_m) > 0.015
    assert correction.landing_m == pytest.approx(plan.landing_m, abs=0.004)
    assert "doubt" in planner.correct(*measured, covariance=1e4 * now.covariance).reason
    assert "deadline" in planner.correct(*measured, deadline_s=0).reason
    with pytest.raises(package.InputError, match="differ in length"):
        estimator.add([1, 2], [0, 0, 0])
    with pytest.raises(package.InputError, match="shape"):
        planner.correct(*measured, covariance=np.eye(3))


def test_a_rehearsal_runs_and_its_log_is_read(package, plan):
    plan.save("serve.h5")
    common = {"lag_ms": 24, "smoothing_ms": 2, "repeat": 7, "pause_s": 0}
    blind = package.replay("serve.h5", 0, "blind.h5", sim={"scatter": 1}, **common)
    tracked = package.replay("serve.h5", [0], "tracked.h5", tracker=True, **common)
    assert tracked.completed and len(tracked.serves) == 7 and blind.corrections.empty
    assert 3 * tracked.serves.true_miss_m.median() < blind.serves.true_miss_m.median()
    assert tracked.corrections.applied.sum() == tracked.serves.corrections.sum()
    assert package.Replay("tracked.h5").tracker.position_m_2.max() > plan.apex_m - 0.05
    assert package.fit("landings", tracked).constants["racket.restitution"] == pytest.approx(
        0.917, abs=0.02
    )

    aborted = package.replay("serve.h5", 0, "aborted.h5", sim={"relative": True})
    assert not aborted.completed and "RELATIVE" in aborted.reason
    with pytest.raises(package.InputError, match="force=True"):
        package.replay("serve.h5", 0, "blind.h5")
    with pytest.raises(package.InputError, match="only rehearses"):
        package.replay("serve.h5", 0, "real.h5", backend="rsi")
    with pytest.raises(package.InputError, match="not the log of a replay"):
        package.Replay("serve.h5")
