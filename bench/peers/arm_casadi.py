"""The swing problem in CasADi, solved by Ipopt (the paper's tools for the arm) or by Fatrop.

    python arm_casadi.py ipopt|fatrop aimed|home < problem.json > answers.json

It has acceleration control, for which RK4 is exact, and the tangent-plane terminal constraint. It
starts from ttserve's first guess, or from rest at home.
"""

import json
import sys

import casadi as ca
import numpy as np
from arm_model import Json, racket_state, torques
from stage_functions import Stage, stagewise_solver

TERMINAL_ROWS = 8
# The fastest that we found on these swings, at over twice the speed of Ipopt's defaults.
IPOPT_TUNING = {
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 100,
    "min_refinement_steps": 0,
    "fast_step_computation": "yes",
    "constr_mult_init_max": 0,
    "mumps_pivot_order": 0,
}


def solver_options(name: str, start: str, options: Json, equality: list[bool]) -> Json:
    tolerance = options["tolerance"]
    common = {"tol": tolerance, "constr_viol_tol": tolerance, "print_level": 0}
    # Our first guess is often nearly the answer, and a small barrier keeps it so.
    common |= {"max_iter": options["max_iterations"], "mu_init": 1e-8 if start == "aimed" else 1e-4}
    if name == "fatrop":
        return {"structure_detection": "auto", "equality": equality, "fatrop": common}
    strategy = "monotone" if start == "aimed" else "adaptive"
    return {"ipopt": common | IPOPT_TUNING | {"sb": "yes", "mu_strategy": strategy}}


class Swing:
    """Its variables are q, dq and ddq of each interval in turn, then q and dq at the hit."""

    def __init__(self, name: str, start: str, arm: Json, options: Json) -> None:
        self.start, self.arm, self.options = start, arm, options
        self.joints, self.nodes = len(arm["links"]), options["nodes"]
        self.bounds = self._bounds()
        equality = (self.bounds["ubg"].full().ravel() == 0).tolist()
        settings = solver_options(name, start, options, equality)
        self.solver = stagewise_solver(name, self._stages(), self._coupling(), settings)

    def _stages(self) -> list[Stage]:
        q, dq, ddq = (ca.SX.sym(name, self.joints) for name in ("q", "dq", "ddq"))
        hit = ca.SX.sym("hit", 12)  # Position, velocity, and two tangents of the racket.
        step, weights = self.options["duration_s"] / self.nodes, self.options["weights"]
        away = ca.vertcat(q - self.arm["home_rad"], dq)
        cost = weights["state"] * ca.sumsqr(away) + weights["control"] * ca.sumsqr(ddq)
        following = ca.vertcat(q + step * dq + step**2 / 2 * ddq, dq + step * ddq)
        load = torques(self.arm, q, dq, ddq) / self.arm["max_torque_nm"]
        position, velocity, normal = racket_state(self.arm, q, dq)
        tilt = ca.reshape(hit[6:], 3, 2).T @ normal
        miss = ca.vertcat(position - hit[:3], velocity - hit[3:6], tilt)
        return [
            Stage(ca.vertcat(q, dq, ddq), hit, cost, ca.vertcat(-following, load), self.nodes),
            Stage(ca.vertcat(q, dq), hit, ca.SX(0), miss, 1),
        ]

    def _coupling(self) -> ca.DM:
        """Adds each next state to the rows of the dynamics."""
        width = 3 * self.joints
        rows = [width * k + i for k in range(self.nodes) for i in range(2 * self.joints)]
        size = width * self.nodes + TERMINAL_ROWS, width * self.nodes + 2 * self.joints
        return ca.DM(ca.Sparsity.triplet(*size, rows, [row + width for row in rows]), 1)

    def _bounds(self) -> dict[str, ca.DM]:
        arm, zeros = self.arm, np.zeros(self.joints)

        def variables(angles: list[float], sign: int) -> ca.DM:
            node = [*angles, *sign * np.array(arm["max_speed_rad_s"]), *zeros + sign * np.inf]
            bounds = np.tile(node, self.nodes + 1)[: -self.joints]
            bounds[: 2 * self.joints] = [*arm["home_rad"], *zeros]
            return ca.DM(bounds)

        rows = ca.DM([*zeros, *zeros, *zeros + 1] * self.nodes + [0] * TERMINAL_ROWS)
        lower, upper = variables(arm["lower_rad"], -1), variables(arm["upper_rad"], 1)
        return {"lbx": lower, "ubx": upper, "lbg": -rows, "ubg": rows}

    def _first_guess(self, case: Json) -> ca.DM:
        padded = np.pad(case["ddq_rad_s2"], [(0, 0), (0, 1)])
        nodes = np.vstack([case["q_rad"], case["dq_rad_s"], padded]).T
        if self.start == "home":
            nodes[:] = np.pad(self.arm["home_rad"], (0, 2 * self.joints))
        return ca.DM(nodes.ravel()[: -self.joints])

    def solve(self, case: Json) -> Json:
        tangents = np.linalg.svd([case["normal"]])[2][1:]
        hit = ca.DM([*case["position_m"], *case["velocity_m_s"], *tangents.ravel()])
        result = self.solver(x0=self._first_guess(case), p=hit, **self.bounds)
        values = np.pad(np.nan_to_num(result["x"].full().ravel()), (0, self.joints))
        q, dq, ddq = values.reshape(-1, 3, self.joints).transpose(1, 2, 0)
        statistics = self.solver.stats()
        return {
            "time_s": statistics["t_proc_total"],  # Without Python's call.
            "success": statistics["success"],
            "iterations": statistics["iter_count"],
            "cost": float(self.solver.get_function("nlp_f")(values[: -self.joints], hit)),
            "q_rad": q.tolist(),
            "dq_rad_s": dq.tolist(),
            "ddq_rad_s2": ddq[:, :-1].tolist(),
        }


def solve_all(problem: Json, name: str, start: str) -> list[Json | None]:
    swing = Swing(name, start, problem["arm"], problem["scenario"]["arm"])
    swing.solve(next(filter(None, problem["cases"])))  # Warms every cache.
    return [case and swing.solve(case) for case in problem["cases"]]


if __name__ == "__main__":
    json.dump(solve_all(json.load(sys.stdin), *sys.argv[1:3]), sys.stdout)
