"""The serve problem in JAX, solved by SciPy's SLSQP: the paper's tools for the ball.

    python ball_jax.py aimed|paper < problem.json > answers.json

It is event-time single shooting of a ball at rest, in ttserve's variables and scaling: the racket's
normal in stereographic coordinates, its velocity, and the durations of the three phases.
"""

import json
import os
import sys
import time
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.optimize import minimize

Json = dict[str, Any]
Law = Callable[[Array, Array], tuple[Array, Array]]

# One thread, and each loop compiled as one kernel: unrolled, the Jacobian takes minutes to compile.
os.environ["XLA_FLAGS"] = (
    "--xla_cpu_multi_thread_eigen=false"
    " --xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=10000000"
)
jax.config.update("jax_enable_x64", True)
jax.config.update("jax_cpu_enable_async_dispatch", False)

UP = np.array([0.0, 0.0, 1.0])
MIN_CLOSING_SPEED_M_S = 0.05
ROLLING_SLIP_LOSS = 0.4
COST, EQUALITIES, INEQUALITIES = 0, slice(1, 4), slice(4, None)
TOLERANCE = 1e-8
MAX_ITERATIONS = 300


def length(vector: Array) -> Array:
    return jnp.sqrt((vector * vector).sum() + 1e-200)


def dot(a: Any, b: Any) -> Array:
    """XLA fuses a product and a sum, but not a matrix product."""
    return (a * b).sum()


class ServeRows:
    """The cost, the equalities and the inequalities (at least 0), as one vector."""

    def __init__(self, problem: Json) -> None:
        self.scenario, self.shared = problem["scenario"], problem["serve"]
        self.ball, self.options = self.scenario["ball"], self.scenario["serve"]

    def impact(self, velocity: Array, spin: Any, normal: Any, law: Law) -> tuple[Array, Array]:
        radius, closing = self.ball["radius_m"], dot(velocity, normal)
        slip = velocity - closing * normal - radius * jnp.cross(spin, normal)
        restitution, loss = law(jnp.abs(closing), length(slip))
        after = velocity - loss * slip - (1 + restitution) * closing * normal
        return after, spin + 1.5 * loss / radius * jnp.cross(normal, slip)

    def racket_law(self, closing: Array, slip: Array) -> tuple[Array, Array]:
        racket = self.scenario["racket"]
        tangential = racket["tangential_kg"] - racket["tangential_drop_kg_s_m"] * slip
        restitution = racket["restitution"] - racket["restitution_drop_s_m"] * closing
        return restitution, tangential / self.ball["mass_kg"]

    def table_law(self, closing: Array, slip: Array) -> tuple[Array, Array]:
        table = self.scenario["table"]
        excess = closing - table["restitution_knee_m_s"]
        blend = jax.nn.sigmoid(table["restitution_sharpness_s_m"] * excess)
        restitution = table["restitution"] + table["restitution_slope_s_m"] * excess * blend
        sliding = table["friction"] * (1 + restitution) * closing / slip
        return restitution, jnp.minimum(sliding, ROLLING_SLIP_LOSS)

    def fly(self, state: tuple, spin: Array, duration: Array, steps: int) -> tuple[Array, Array]:
        ball, h = self.ball, duration / steps

        def rate(v: Array) -> Array:
            force = ball["magnus_kg"] * jnp.cross(spin, v) - ball["drag_kg_m"] * length(v) * v
            return force / ball["mass_kg"] - ball["gravity_m_s2"] * UP

        def rk4_step(_: int, before: tuple) -> tuple[Array, Array]:
            p, v = before
            a1 = rate(v)
            a2 = rate(v + h / 2 * a1)
            a3 = rate(v + h / 2 * a2)
            a4 = rate(v + h * a3)
            return p + h * (v + h / 6 * (a1 + a2 + a3)), v + h / 6 * (a1 + 2 * (a2 + a3) + a4)

        return jax.lax.fori_loop(0, steps, rk4_step, state)

    def contact_rows(self, position: Array, velocity: Array, zone: str) -> list[Array]:
        low, high = np.array(self.shared[zone])
        return [-MIN_CLOSING_SPEED_M_S - velocity[2], position[:2] - low, high - position[:2]]

    def __call__(self, x: Array, target: Array) -> Array:
        """`target` is the landing point and the spin."""
        scale = 4 / (4 + x[0] ** 2 + x[1] ** 2)
        normal, swing = jnp.array([x[0] * scale, 2 * scale - 1, x[1] * scale]), x[2:5]
        relative, racket_spin = self.impact(-swing, np.zeros(3), normal, self.racket_law)
        velocity, nodes = relative + swing, self.shared["nodes"]
        pressed = dot(velocity, normal)
        grip = self.scenario["racket"]["grip"] * pressed - length(velocity - pressed * normal)
        limits = [dot(normal, swing) - MIN_CLOSING_SPEED_M_S, normal[1], grip]

        hit_point = jnp.array(self.options["hit_point_m"], float)
        bounce, velocity = self.fly((hit_point, velocity), racket_spin, x[5], nodes[0])
        limits += self.contact_rows(bounce, velocity, "bounce_zone_m")
        velocity, spin = self.impact(velocity, racket_spin, UP, self.table_law)
        net, velocity = self.fly((bounce, velocity), spin, x[6], nodes[1])
        height = net[2] - self.scenario["table"]["net_height_m"]
        limits.append(height * velocity[1] / length(velocity[1:]) - self.shared["net_distance_m"])
        landing, velocity = self.fly((net, velocity), spin, x[7], nodes[2])
        limits += self.contact_rows(landing, velocity, "landing_zone_m")
        limits.append(self.options["max_time_s"] - x[5:].sum())

        spin_rps = (racket_spin if self.options["spin_at"] == "racket" else spin) / (2 * np.pi)
        weights, radius = self.options["weights"], self.ball["radius_m"]
        cost = (
            weights["racket_speed"] * dot(swing, swing)
            + weights["spin"] * ((spin_rps - target[2:]) ** 2).sum()
            + weights["landing"] * ((landing[:2] - target[:2]) ** 2).sum()
            + weights["time"] * x[5:].sum()
        )
        events = [bounce[2] - radius, net[1], landing[2] - radius]
        return jnp.hstack([cost * self.shared["cost_scale"], *events, *limits])


class Shared:
    """SciPy asks for cost and constraints one by one; one call at each point serves them all."""

    def __init__(self, function: Callable, target: Array) -> None:
        self.function, self.target, self.at = function, target, b""

    def part(self, rows: int | slice) -> Callable[[np.ndarray], np.ndarray]:
        def evaluate(x: np.ndarray) -> np.ndarray:
            if x.tobytes() != self.at:
                self.at, self.result = x.tobytes(), np.asarray(self.function(x, self.target))
            return self.result[rows].copy()

        return evaluate


def solve_all(problem: Json, start: str) -> list[Json]:
    rows = ServeRows(problem)
    shapes = np.zeros(8), np.zeros(5)
    compiled = [jax.jit(f).lower(*shapes).compile() for f in (rows, jax.jacfwd(rows))]
    bounds = list(zip(rows.shared["lower"], rows.shared["upper"], strict=True))

    def solve(case: Json) -> Json:
        target, x0 = jnp.array(case["target_m"] + case["spin_rps"]), np.array(case["starts"][start])
        values, slopes = (Shared(function, target) for function in compiled)
        constraints = [
            {"type": kind, "fun": values.part(part), "jac": slopes.part(part)}
            for kind, part in [("eq", EQUALITIES), ("ineq", INEQUALITIES)]
        ]
        began = time.process_time()
        result = minimize(
            values.part(COST),
            x0,
            method="SLSQP",
            jac=slopes.part(COST),
            bounds=bounds,
            constraints=constraints,
            options={"ftol": TOLERANCE, "maxiter": MAX_ITERATIONS},
        )
        return {
            "time_s": time.process_time() - began,
            "success": bool(result.success),
            "iterations": result.nit,
            "x": np.nan_to_num(result.x).tolist(),
        }

    solve(problem["cases"][0])  # Warms every cache.
    return [solve(case) for case in problem["cases"]]


if __name__ == "__main__":
    json.dump(solve_all(json.load(sys.stdin), sys.argv[1]), sys.stdout)
