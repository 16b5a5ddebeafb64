"""What Python's users take for granted: pickles, copies, pools, daemon threads and Ctrl-C."""

import copy
import multiprocessing
import operator
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal, assert_equal

LANDING_M = (-0.3, 0.9)
FEW = {"targets.random.count": 3, "arm": None}


def properties(thing):
    names = [name for name, value in vars(type(thing)).items() if isinstance(value, property)]
    assert len(names) > 5
    return {name: getattr(thing, name) for name in names}


def twins(thing):
    pickles = [pickle.loads(pickle.dumps(thing, protocol)) for protocol in (0, -1)]
    return [*pickles, copy.copy(thing), copy.deepcopy(thing)]


@pytest.fixture(scope="module")
def planner(package):
    return package.Planner("match", {"robustness.samples": 20})


@pytest.fixture(scope="module")
def plan(planner):
    return planner.plan(LANDING_M, (-20, 0, 0))


def correction_of(planner, plan, **options):
    position_m, velocity_m_s = plan.tossed_ball(-0.2)
    return planner.correct(
        plan, plan.hit_time_s - 0.2, position_m + (0.005, 0, 0), velocity_m_s, **options
    )


def test_a_copy_of_a_plan_is_whole_and_still_belongs_to_its_planner(planner, plan):
    correction = correction_of(planner, plan)
    assert correction.applied
    for twin in twins(plan):
        assert_equal(properties(twin), properties(plan))
        assert str(twin) == str(plan)
        assert_array_equal(correction_of(planner, twin).q_rad, correction.q_rad)


def test_a_copy_keeps_the_reason_of_a_failure(package, planner, plan):
    failed = package.Planner("cell", {"serve.max_racket_speed_m_s": 0.1}).plan(LANDING_M)
    refused = planner.correct(plan, 0.1, (np.nan, 0, 0), (0, 0, 0))
    for thing in (failed, refused):
        assert thing.reason
        for twin in twins(thing):
            assert_equal(properties(twin), properties(thing))


def test_a_pickle_that_does_not_fit_is_refused(package, plan):
    rebuild, arguments, (state, pool) = plan.__reduce__()
    with pytest.raises(package.InputError, match="newer version"):
        rebuild(*arguments).__setstate__([[*state, 1.0], pool])
    older = rebuild(*arguments)
    older.__setstate__([state[:-1], pool])
    assert_array_equal(older.q_rad, plan.q_rad)


def test_plans_and_results_are_copied_with_every_column(package, planner):
    for cases in (planner.plan_many([LANDING_M, (0.2, 1)]), package.sweep("cell", "few.h5", FEW)):
        for twin in twins(cases):
            assert twin.to_pandas().equals(cases.to_pandas())


def test_a_pool_of_new_processes_gives_the_same_answers(package, planner):
    targets = [LANDING_M, (0.2, 1.0)]
    results = package.sweep("cell", "few.h5", FEW)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        plans = pool.map_async(planner.plan, targets).get(120)
        landings_m = pool.apply_async(operator.attrgetter("landing_m"), [results]).get(120)
        package.sweep("cell", "few.h5", FEW, force=True)
        with pytest.raises(package.InputError, match="replaced"):
            pool.apply_async(len, [results]).get(120)
    for target, theirs in zip(targets, plans, strict=True):
        assert_array_equal(theirs.q_rad, planner.plan(target).q_rad)
    assert_array_equal(landings_m, results.landing_m)


def test_results_stay_those_of_the_file_that_was_opened(package):
    before = package.sweep("cell", "same.h5", FEW)
    landings_m, summary = before.landing_m, repr(before.summary())
    after = package.sweep("cell", "same.h5", FEW | {"targets.random.count": 5}, force=True)
    assert_array_equal(before.landing_m, landings_m)
    assert repr(before.method("default").summary()) == summary != repr(after.summary())
    for reopen in (lambda: package.compare(before, after), lambda: before.report("r.html")):
        with pytest.raises(package.InputError, match="same.h5 has been replaced"):
            reopen()


def test_a_sample_has_the_shape_of_its_times(package, plan):
    assert_array_equal(plan.sample(plan.time_s[3])[0], plan.q_rad[3])
    assert plan.sample(0)[1].shape == (6,)
    assert plan.sample([0.5])[2].shape == (1, 6)
    assert_array_equal(plan.sample(plan.time_s[:6].reshape(2, 3).T)[0][2, 1], plan.q_rad[5])
    for times in ("soon", None, [0.1, [0.2]]):
        with pytest.raises(package.InputError, match="times_s"):
            plan.sample(times)


def test_a_plan_has_its_probability_of_a_valid_serve(package, planner, plan):
    plan.save("plan.h5")
    stored = package.open("plan.h5")
    assert 0 < plan.valid_probability == stored["robustness/valid_probability"][0]
    assert stored.valid_probability.tolist() == [plan.valid_probability]
    assert np.isnan(package.Planner("cell").plan(LANDING_M).valid_probability)


LONG_WORK = """
import os, signal, sys, threading, time
import numpy as np, ttserve
planner = ttserve.Planner("match")
plan = planner.plan((-0.3, 0.9))
ball = plan.tossed_ball(-0.2)
def forever(work):
    while True:
        work()
"""


def run_script(script, environment):
    command = [sys.executable, "-c", LONG_WORK + script]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)


def test_python_exits_cleanly_while_daemon_threads_are_at_work(with_package):
    script = """
for work in (
    lambda: planner.plan((0.2, 1.0)),
    lambda: planner.correct(plan, plan.hit_time_s - 0.2, *ball),
    lambda: planner.plan_many([(0.2, 1.0)] * 1000, threads=1),
    lambda: ttserve.simulate([(0, -1.5, 0.3)] * 1000, (0, 4, -1), threads=1),
):
    threading.Thread(target=forever, args=[work], daemon=True).start()
time.sleep(0.3)
"""
    done = run_script(script, with_package)
    assert (done.returncode, done.stderr) == (0, "")


def test_ctrl_c_does_not_wait_for_the_work(with_package):
    """Left alone, each call would take many seconds of CPU time."""
    script = """
def interrupt_when_busy():
    while time.process_time() < start_s + 0.3:
        time.sleep(0.01)
    os.kill(os.getpid(), signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)
speeds = np.random.default_rng(1).uniform(1, 9, 50_000)
bounces = np.column_stack([speeds, 0.8 * speeds + 0.05 * np.sin(1000 * speeds)])
np.savetxt("b.csv", bounces, header="speed_before_m_s speed_after_m_s")
balls = np.tile([0, -1.5, 0.3], (400_000, 1))
sampler = ttserve.Planner("cell", {"robustness.samples": 10**6})
for work in (
    lambda: ttserve.fit("table", "b.csv", output="fitted.json"),
    lambda: ttserve.simulate(balls, (0, 4, -1), threads=1),
    lambda: sampler.plan((0.2, 1.0)),
):
    start_s = time.process_time()
    threading.Thread(target=interrupt_when_busy).start()
    try:
        work()
    except KeyboardInterrupt:
        print(time.process_time() < start_s + 2, os.listdir())
"""
    done = run_script(script, with_package)
    assert done.stdout == "True ['b.csv']\n" * 3, done.stderr
