"""`export --format ros2`, read and played by the rules of ROS 2's joint_trajectory_controller."""

import json
import re

import h5py
import numpy as np
import pytest
import yaml
from scipy.interpolate import CubicHermiteSpline

# The fields of trajectory_msgs/JointTrajectory, of its points and of their times.
TRAJECTORY_FIELDS = {"header", "joint_names", "points"}
POINT_FIELDS = {"positions", "velocities", "accelerations", "effort", "time_from_start"}
DURATION_FIELDS = {"sec", "nanosec"}


@pytest.fixture(scope="module", params=["cell", "match"])
def serve(request, ttserve, tmp_path_factory):
    path = tmp_path_factory.mktemp("export") / "serve.h5"
    ttserve("plan", request.param, "--target", -0.3, 0.9, "--topspin", 20, "-o", path)
    return path


def stored(path, *columns):
    with h5py.File(path) as file:
        return [file["methods/default"][column][0] for column in columns]


def trajectory_of(text):
    """Checks what `ros2 action send_goal` and the controller check."""
    ((field, trajectory),) = yaml.safe_load(text).items()
    assert field == "trajectory"
    assert set(trajectory) <= TRAJECTORY_FIELDS
    times_ns = []
    for point in trajectory["points"]:
        assert set(point) <= POINT_FIELDS
        assert set(point["time_from_start"]) == DURATION_FIELDS
        for values in (point["positions"], point["velocities"]):
            assert [type(value) for value in values] == [float] * len(trajectory["joint_names"])
        seconds, nanoseconds = (point["time_from_start"][unit] for unit in ("sec", "nanosec"))
        assert 0 <= nanoseconds < 10**9
        times_ns.append(seconds * 10**9 + nanoseconds)
    assert np.all(np.diff(times_ns) > 0)
    assert not any(trajectory["points"][-1]["velocities"])
    return trajectory, np.array(times_ns) / 1e9


@pytest.mark.parametrize(("options", "lead_in_s"), [([], 5), (["--lead-in", 0], 0)])
def test_the_controllers_spline_is_the_planned_motion(ttserve, serve, options, lead_in_s):
    done = ttserve("export", serve, "--format", "ros2", *options)
    trajectory, times_s = trajectory_of(done.stdout)
    assert trajectory["joint_names"] == [f"joint_{number}" for number in range(1, 7)]
    assert times_s[0] == lead_in_s

    # Between points that have velocities and no accelerations, the controller lays a cubic.
    points = trajectory["points"]
    assert not any("accelerations" in point for point in points)
    spline = CubicHermiteSpline(
        times_s - lead_in_s, *([p[key] for p in points] for key in ("positions", "velocities"))
    )
    columns = ("time_s", "q_rad", "dq_rad_s", "ddq_rad_s2", "hit_time_s")
    time_s, q, dq, ddq, hit_s = stored(serve, *(f"arm/{column}" for column in columns))
    for share in (0.1, 0.5, 0.8):
        since_s = share * np.diff(time_s)[:, None]
        at_s = time_s[:-1] + since_s[:, 0]
        curve = q[:-1] + dq[:-1] * since_s + ddq * since_s**2 / 2
        assert spline(at_s) == pytest.approx(curve, abs=1e-8)
        assert spline(at_s, 1) == pytest.approx(dq[:-1] + ddq * since_s, abs=1e-6)
        assert spline(at_s, 2) == pytest.approx(ddq, abs=1e-3)
    printed_hit_s = float(re.search(r"hit is at (\S+) s", done.stderr)[1])
    assert printed_hit_s == pytest.approx(lead_in_s + hit_s, abs=1e-4)


def test_the_launcher_is_told_the_plans_own_toss(ttserve, serve):
    notes = ttserve("export", f"{serve}:default").stderr
    speed_m_s, apex_m = map(float, re.search(r"at (\S+) m/s, for an apex (\S+) m", notes).groups())
    assert apex_m == pytest.approx(stored(serve, "serve/apex_m")[0], abs=1e-3)
    # A ball leaves 2 cm above the table, and rises against a quadratic drag.
    with h5py.File(serve) as file:
        ball = json.loads(file.attrs["scenario"])["ball"]
    drag_per_m = ball["drag_kg_m"] / ball["mass_kg"]
    rise_m = np.log1p(drag_per_m * speed_m_s**2 / 9.81) / (2 * drag_per_m)
    assert rise_m == pytest.approx(apex_m - 0.02, abs=2e-3)


def test_any_joint_name_stays_text(ttserve, serve):
    names = ["base", "no", "1.5", "wrist: 1", "wrist #2", 'wrist "3"']
    goal = ttserve("export", serve, "--format", "ros2", "--joint-names", " , ".join(names)).stdout
    assert trajectory_of(goal)[0]["joint_names"] == names


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--format ros2 --joint-names a,b", "6 joints"),
        ("--format ros2 --joint-names a,b,c,d,e,a", "6 joints"),
        ("--format ros2 --lead-in -1", "--lead-in"),
        ("--format ros2 --rate 100", "--rate"),
        ("--lead-in 2", "--format ros2"),
    ],
)
def test_an_option_that_cannot_hold_is_refused(ttserve, serve, options, cause):
    assert cause in ttserve("export", serve, *options.split(), status=2).stderr


def test_the_results_are_never_the_output(ttserve, serve):
    ttserve("export", f"{serve}:default", "-o", serve, "--force", status=2)
    assert h5py.is_hdf5(serve)


def test_the_file_says_what_the_terminal_does(ttserve, serve):
    done = ttserve("export", serve, "--format", "ros2")
    warnings = re.findall(r"^Warning: .*", done.stderr, re.MULTILINE)
    assert warnings == re.findall(r"^# (Warning: .*)", done.stdout, re.MULTILINE)
    assert "even in mid-swing" in done.stdout
    (dq,) = stored(serve, "arm/dq_rad_s")
    assert f"a lag of {200 / np.abs(dq).max():.0f} ms" in done.stdout
    assert "assumed" not in done.stdout and "before the goal starts" not in done.stdout


def test_a_launch_before_the_start_is_remarked(ttserve, tmp_path):
    high_toss = ["--set", "toss.fall_m=1.2", "--set", "serve.max_racket_speed_m_s=6"]
    ttserve("plan", "cell", "--target", -0.3, 0.9, *high_toss, "-o", tmp_path / "high.h5")
    done = ttserve("export", tmp_path / "high.h5", "--format", "ros2", "--lead-in", 0)
    hit_s, flight_s = map(
        float, re.search(r"at (\S+) s; .* launcher (\S+) s", done.stderr).groups()
    )
    for text in (done.stdout, done.stderr):
        early_s = float(re.search(r"launcher (\S+) s before the goal starts", text)[1])
        assert early_s == pytest.approx(flight_s - hit_s, abs=2e-4)
