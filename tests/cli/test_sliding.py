"""A ball slides on a rubber that lacks the grip for its stroke."""

import io

import numpy as np
import pandas
import pytest

REQUEST = ["plan", "cell", "--target", -0.3, 0.9, "--topspin", 25]


def played(ttserve, path, *settings):
    printed = ttserve("simulate", path, *(f"--set={setting}" for setting in settings)).stdout
    return pandas.read_csv(io.StringIO(printed), float_precision="round_trip").iloc[0]


def kick_of(row):
    """The normal and the tangential change of the ball's velocity."""
    normal = row[[f"blade_normal_{axis}" for axis in "xyz"]].to_numpy(float)
    kick = row[[f"v{axis}_m_s" for axis in "xyz"]].to_numpy(float) - (0, 0, row.toss_vz_m_s)
    return kick @ normal, np.linalg.norm(np.cross(kick, normal))


def test_the_impulse_and_the_spin_are_coulombs(ttserve, tmp_path):
    ttserve(*REQUEST, "-o", tmp_path / "serve.h5")
    stuck = played(ttserve, tmp_path / "serve.h5")
    slid = played(ttserve, tmp_path / "serve.h5", "racket.grip=0.24")
    pressed_m_s, brushed_m_s = kick_of(stuck)
    assert brushed_m_s > 0.4 * pressed_m_s
    assert kick_of(slid) == pytest.approx((pressed_m_s, 0.24 * pressed_m_s))
    # A hollow ball's inertia is 2/3 m r^2.
    spin_rad_s = np.linalg.norm(slid[[f"w{axis}_rad_s" for axis in "xyz"]].to_numpy(float))
    assert spin_rad_s == pytest.approx(1.5 * 0.24 * pressed_m_s / 0.02)


def test_a_stroke_that_is_planned_at_the_grip_sticks(ttserve, tmp_path):
    ttserve(*REQUEST, "--set=racket.grip=0.4", "-o", tmp_path / "serve.h5")
    stuck = played(ttserve, tmp_path / "serve.h5")
    pressed_m_s, brushed_m_s = kick_of(stuck)
    assert brushed_m_s == pytest.approx(0.4 * pressed_m_s, abs=1e-3)
    assert stuck.equals(played(ttserve, tmp_path / "serve.h5", "racket.grip=null"))
