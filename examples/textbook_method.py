"""A textbook serve planner, benchmarked against ours. docs/your-method.md goes through it."""

import sys

import numpy as np
import ttserve
from scipy.interpolate import BPoly
from scipy.optimize import least_squares


def find_stroke(request: ttserve.Request, cell: ttserve.Cell, toss: ttserve.Toss) -> np.ndarray:
    """Shooting: the racket's normal and velocity that give the landing and the spin."""
    x_m, y_m = request.landing_m
    next_y_m = {"short": 1.1, "half-long": 1.37}.get(request.length)

    def errors(x: np.ndarray) -> np.ndarray:
        ball = cell.strike([x[0], 1, x[1]], x[2:], toss.velocity_m_s)
        flight = cell.flight(toss.hit_point_m, *ball)
        depth_m = flight.next_bounce_m[1] - next_y_m if next_y_m else flight.landing_m[1] - y_m
        too_low_m = min(flight.net_clearance_m - 0.04, 0)
        too_slow_s = max(flight.flight_time_s - (request.max_time_s or 1), 0)
        spin_error = (flight.spin_rps - request.spin_rps) / 50
        return np.r_[flight.landing_m[0] - x_m, depth_m, 3 * too_low_m, too_slow_s, spin_error]

    x = least_squares(errors, [0, 0, 0, 2.5, 0], max_nfev=20).x
    return np.array([np.r_[x[0], 1, x[1]] / np.hypot(1, np.hypot(x[0], x[1])), x[2:]])


def find_motion(stroke: np.ndarray, cell: ttserve.Cell, toss: ttserve.Toss) -> ttserve.Motion:
    """Inverse kinematics, then quintics: from home to a back-swing, the hit, a stop and home."""
    (normal, velocity_m_s), home = stroke, cell.home_rad
    centre_m = toss.hit_point_m - cell.contact_offset_m * normal

    def errors(q: np.ndarray) -> np.ndarray:
        racket = cell.racket(q)
        return np.r_[racket.position_m - centre_m, racket.normal - normal, (q - home) / 1e3]

    q = least_squares(errors, home, max_nfev=20).x
    agility = np.sqrt(cell.max_acceleration_rad_s2)
    dq = agility * (np.linalg.pinv(cell.jacobian(q)[:3] * agility) @ velocity_m_s)
    swing_s, rest = 1.6 * np.max(abs(dq) / cell.max_acceleration_rad_s2), 0 * dq
    times_s = [-swing_s - 1.5, -swing_s, 0, swing_s, swing_s + 1.5]
    poses = [home, q - dq * swing_s / 2, q, q + dq * swing_s / 2, home]
    speeds = [rest, rest, dq, rest, rest]
    curve = BPoly.from_derivatives(times_s, np.stack([poses, speeds, [rest] * 5], axis=1))
    return ttserve.Motion(times_s, curve, None, -toss.launch_to_hit_s, toss.launch_speed_m_s)


def textbook(request: ttserve.Request, cell: ttserve.Cell) -> ttserve.Motion:
    """Tries two tosses, and asks the referee."""
    for toss in (cell.toss(hit_z_m=0.3, apex_m=0.5), cell.toss(hit_z_m=0.42, apex_m=0.6)):
        motion = find_motion(find_stroke(request, cell, toss), cell, toss)
        if cell.judge(request, motion).met:
            break
    return motion


if __name__ == "__main__":
    ttserve.sweep("player", sys.argv[1], methods={"textbook": textbook})
