"""Plays an exported serve in MuJoCo: python mujoco_serve.py serve.xml

MuJoCo moves the arm by torques and flies the ball. Its air has another law of drag and lift, and
its soft contacts give neither our restitution nor our spin. So both are off, and ttserve supplies
the air's force and the two impacts.
"""

import json
import sys
from typing import Any

import mujoco
import numpy as np
import ttserve

STIFFNESS_S2, DAMPING_S = 2500, 100


def planned_joints(model: Any, time_s: float, joints: int) -> tuple[np.ndarray, ...]:
    """The keyframes are the motion's nodes. Between two, the acceleration is constant."""
    node = int(np.clip(np.searchsorted(model.key_time, time_s, "right") - 1, 0, model.nkey - 2))
    start_s, end_s = model.key_time[node : node + 2]
    q, (dq, next_dq) = model.key_qpos[node, :joints], model.key_qvel[node : node + 2, :joints]
    ddq = (next_dq - dq) / (end_s - start_s)
    since_s = np.clip(time_s, start_s, end_s) - start_s
    return (
        q + since_s * (dq + since_s / 2 * ddq),
        dq + since_s * ddq,
        ddq * (start_s <= time_s < end_s),
    )


def play(model: Any) -> np.ndarray:
    """Where the ball lands."""
    start = model.text_adr[mujoco.mj_name2id(model, mujoco.mjtObj.mjOBJ_TEXT, "scenario")]
    cell = ttserve.Cell(json.loads(bytes(model.text_data)[start:].split(b"\0")[0]))
    model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONTACT
    data, joints, step_s = mujoco.MjData(model), model.nu, model.opt.timestep
    ball, racket = model.body("ball"), model.site("racket").id
    position, velocity = data.qpos[joints : joints + 3], data.qvel[joints : joints + 3]
    gravity, radius_m, spin = model.opt.gravity, model.geom("ball").size[0], np.zeros(3)

    # The clock is set so that the launch falls on a step.
    launch_s = model.numeric("launch_time_s").data[0]
    waiting_steps = int(np.ceil(max(launch_s, 0) / step_s))
    data.time = launch_s - waiting_steps * step_s
    data.qpos[:joints] = cell.home_rad
    struck, bounces, twist = False, 0, np.zeros(6)
    for step in range(round(10 / step_s)):
        if step <= waiting_steps:
            position[:] = model.site("launcher").pos
            velocity[:] = 0, 0, model.numeric("launch_speed_m_s").data[0] * (step == waiting_steps)

        # An impact within this step is applied at its own instant.
        mujoco.mj_forward(model, data)
        if not struck:
            mujoco.mj_objectVelocity(model, data, mujoco.mjtObj.mjOBJ_SITE, racket, twist, 0)
            offset = position - data.site_xpos[racket]
            normal = data.site_xmat[racket][2::3] * np.sign(offset @ data.site_xmat[racket][2::3])
            blade = twist[3:] + np.cross(
                twist[:3], offset - min(radius_m, cell.contact_offset_m) * normal
            )
            gap_m, closing = offset @ normal - cell.contact_offset_m, (blade - velocity) @ normal
            if (
                gap_m < closing * step_s
                and np.linalg.norm(np.cross(offset, normal)) < cell.blade_radius_m
            ):
                after, spin = cell.strike(normal, blade, velocity, spin)
                position += (velocity - after) * gap_m / closing
                velocity[:], struck = after, True
        elif position[2] - radius_m < -velocity[2] * step_s:
            wait_s = (radius_m - position[2]) / velocity[2]
            if (bounces := bounces + 1) == 2:
                return position[:2] + wait_s * velocity[:2]
            after, spin = cell.bounce(velocity, spin)
            position += (velocity - after) * wait_s
            velocity[:] = after

        # Computed torque: the planned acceleration, with feedback on the errors.
        q, dq = data.qpos[:joints], data.qvel[:joints]
        wanted_q, wanted_dq, _ = planned_joints(model, data.time, joints)
        ddq = (planned_joints(model, data.time + step_s, joints)[1] - wanted_dq) / step_s
        data.ctrl[:] = cell.inverse_dynamics(
            q, dq, ddq + STIFFNESS_S2 * (wanted_q - q) + DAMPING_S * (wanted_dq - dq)
        )
        data.xfrc_applied[ball.id, :3] = ball.mass * (cell.acceleration(velocity, spin) - gravity)
        mujoco.mj_step(model, data)
    raise SystemExit("the racket misses the ball")


if __name__ == "__main__":
    served = mujoco.MjModel.from_xml_path(sys.argv[1])
    landing_m, planned_m = play(served), served.numeric("landing_m").data
    print(f"MuJoCo's ball lands at ({landing_m[0]:.4f}, {landing_m[1]:.4f}) m,", end=" ")
    print(f"{1e3 * np.linalg.norm(landing_m - planned_m):.1f} mm from the plan.")
