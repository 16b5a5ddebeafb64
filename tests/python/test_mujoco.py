"""`export --format mjcf`, with MuJoCo as a second opinion on kinematics, dynamics and flight."""

import json
import runpy
from pathlib import Path

import mujoco
import numpy as np
import pytest

# Seven joints on skewed axes, with fixed links between and after them: origin, rpy, axis, mass.
CHAIN = [
    ("0 0 0.35", "0 0 0.1", "0 0 -1", 7),
    ("0.03 0 0.05", "0.05 0 0", "0 1 0", 9),
    ("0.22 0.01 0", "0 0.02 0", "1 0 0", 4),
    ("0.24 0 0", "0 0 -0.04", "0 0.96 0.28", 4),
    ("0.1 0 0.03", "0.03 0.02 0", "-1 0 0", 3),
    ("0.32 0 0", "0 0 0.05", "0 1 0", 1.5),
    ("0.09 0 0", "0 0 0", "-1 0 0", 0.6),
]


pytestmark = pytest.mark.filterwarnings("ignore:.*has no acceleration limit")


def skewed_urdf():
    text = '<robot name="skewed"><mujoco><compiler fusestatic="false"/></mujoco><link name="l0"/>'
    for index, (origin, rpy, axis, mass) in enumerate(CHAIN, 1):
        moments = zip(["xx", "yy", "zz", "xy", "xz", "yz"], [40, 50, 60, 3, 0, -2], strict=True)
        inertia = " ".join(f'i{axes}="{size * mass / 1e4}"' for axes, size in moments)
        text += f"""<link name="l{index}"><inertial><origin xyz="0.05 0.01 -0.02"/>
          <mass value="{mass}"/><inertia {inertia}/></inertial></link>
          <joint name="j{index}" type="revolute"><parent link="l{index - 1}"/>
          <child link="l{index}"/><origin xyz="{origin}" rpy="{rpy}"/><axis xyz="{axis}"/>
          <limit lower="-3" upper="3" effort="400" velocity="8"/></joint>"""
    return f"""{text}<link name="flange"/><joint name="tool" type="fixed"><parent link="l7"/>
        <child link="flange"/><origin xyz="0.02 0 0" rpy="0.2 0 0"/></joint></robot>"""


ARMS = {
    "kr6": {"extends": "match"},
    "rail": {"extends": "rail"},
    "urdf": {
        "extends": "match",
        "robot": {
            "model": "skewed.urdf",
            "home_deg": [80, -60, 0, 90, 0, -30, 90],
            "base_tilt_deg": [3, -2],
            "rotor_inertia_kg_m2": 0.05,
            "viscous_friction_nm_s": 0.4,
            "racket_inertia_kg_m2": [0.001, 0.0015, 0.002],
        },
    },
}


@pytest.fixture(scope="module", params=ARMS)
def exported(request, ttserve, package, tmp_path_factory):
    folder = tmp_path_factory.mktemp("mujoco")
    (folder / "skewed.urdf").write_text(skewed_urdf())
    (folder / "cell.json").write_text(json.dumps(ARMS[request.param]))
    ttserve(
        "plan", "cell.json", "--target", -0.3, 0.9, "--topspin", 20, "-o", "serve.h5", cwd=folder
    )
    ttserve("export", "serve.h5", "--format", "mjcf", "-o", "serve.xml", cwd=folder)
    return folder / "serve.xml", package.open(folder / "serve.h5").plan(0)


def test_pose_and_torques_agree_along_the_motion(package, exported):
    path, plan = exported
    model, cell = mujoco.MjModel.from_xml_path(str(path)), package.Cell(path.with_suffix(".h5"))
    model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONSTRAINT
    data, joints = mujoco.MjData(model), len(cell.joint_names)
    assert [model.joint(index).name for index in range(joints)] == cell.joint_names
    assert model.key_time.tolist() == plan.time_s.tolist()
    rackets = cell.racket(plan.q_rad)
    for node, torque_nm in enumerate(plan.torque_nm):
        mujoco.mj_resetDataKeyframe(model, data, node)
        data.qacc[:joints] = plan.ddq_rad_s2[node]
        mujoco.mj_inverse(model, data)
        assert data.site("racket").xpos == pytest.approx(rackets.position_m[node], abs=1e-9)
        assert data.site("racket").xmat[2::3] == pytest.approx(rackets.normal[node], abs=1e-9)
        assert data.qfrc_inverse[:joints] == pytest.approx(torque_nm, abs=1e-6)
        assert data.ctrl == pytest.approx(torque_nm, abs=1e-6)

    # In the last pose, each of our capsules is one of MuJoCo's.
    capsules = cell.capsules(plan.q_rad[node])
    middles_m = (capsules.from_m + capsules.to_m) / 2
    for middle_m, radius_m in zip(middles_m[:-1], capsules.radius_m, strict=False):
        assert (
            np.abs(np.c_[data.geom_xpos - middle_m, model.geom_size[:, 0] - radius_m])
            .max(axis=1)
            .min()
            < 1e-9
        )
    assert model.key("hit").qpos[joints : joints + 3] == pytest.approx(plan.hit_point_m, abs=1e-5)


def test_our_arm_from_a_urdf_is_the_one_that_mujoco_reads_there(package):
    Path("skewed.urdf").write_text(skewed_urdf())
    bare = {
        "model": "skewed.urdf",
        "base_m": [0, 0, 0],
        "base_yaw_deg": 0,
        "home_deg": [0] * 7,
        "racket_mass_kg": 0,
        "racket_centre_m": [0, 0, 0],
    }
    cell, model = package.Cell({"robot": bare}), mujoco.MjModel.from_xml_path("skewed.urdf")
    data = mujoco.MjData(model)
    for state in np.random.default_rng(2).uniform(-2, 2, (10, 3, 7)):
        data.qpos, data.qvel, data.qacc = state
        mujoco.mj_inverse(model, data)
        assert data.body("flange").xpos == pytest.approx(cell.racket(state[0]).position_m, abs=1e-9)
        assert data.qfrc_inverse == pytest.approx(cell.inverse_dynamics(*state), abs=1e-6)


@pytest.mark.parametrize("exported", ["kr6", "urdf"], indirect=True)
def test_the_example_lands_its_ball_within_a_centimetre(root, exported):
    path, plan = exported
    play = runpy.run_path(str(root / "examples/mujoco_serve.py"))["play"]
    assert np.linalg.norm(play(mujoco.MjModel.from_xml_path(str(path))) - plan.landing_m) < 0.01
