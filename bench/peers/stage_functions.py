"""Compiled derivatives of a stagewise problem, for CasADi's solvers.

One stage is expanded to scalar expressions, differentiated, and generated as C once, in a loop over
the stages. Expanding the whole problem would give the same arithmetic, in far too much code.
"""

import hashlib
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

import casadi as ca
import numpy as np
from arm_model import Json

CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "ttserve-peers"
COMPILE = ["cc", "-O2", "-march=native", "-fno-math-errno", "-shared", "-fPIC"]
# The fastest that we found on the swings, at over twice the speed of Ipopt's defaults.
IPOPT_TUNING = {
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 100,
    "min_refinement_steps": 0,
    "fast_step_computation": "yes",
    "constr_mult_init_max": 0,
    "mumps_pivot_order": 0,
    "sb": "yes",
}


@dataclass
class Stage:
    """Its state comes first among its variables, and the next state first among its rows."""

    variables: ca.SX | ca.MX
    parameters: ca.SX | ca.MX
    cost: ca.SX | ca.MX
    rows: ca.SX | ca.MX
    count: int  # Of such stages in a row.

    def parts(self, x: ca.MX, p: ca.MX, lam_f: ca.MX, lam_g: ca.MX) -> dict[str, ca.MX]:
        """Values and derivatives of these stages, given their own variables and multipliers."""
        z, symbol = self.variables, type(self.variables).sym
        weight, multipliers = symbol("w"), symbol("m", self.rows.numel())
        hessian, gradient = ca.hessian(weight * self.cost + ca.dot(multipliers, self.rows), z)
        z_all, p_all, m_all = (
            ca.reshape(column, column.numel() // self.count, self.count) for column in (x, p, lam_g)
        )

        def mapped(name: str, *outputs: ca.SX, lagrangian: bool = False) -> list[ca.MX]:
            inputs = [z, self.parameters, *([weight, multipliers] if lagrangian else [])]
            function = ca.Function(name, inputs, outputs, {"cse": True}).map(self.count)
            return function.call([z_all, p_all, lam_f, m_all][: len(inputs)])

        def diagonal(blocks: ca.MX) -> ca.MX:
            one = blocks[:, : z.numel()].sparsity()
            return ca.sparsity_cast(blocks, ca.diagcat(*[one] * self.count))

        rows, jacobians = mapped("jacobian", self.rows, ca.jacobian(self.rows, z))
        gradients, hessians = mapped("hessian", ca.densify(gradient), hessian, lagrangian=True)
        return {
            "f": ca.sum2(mapped("cost", self.cost)[0]),
            "grad_f": ca.vec(mapped("slope", ca.densify(ca.gradient(self.cost, z)))[0]),
            "g": ca.vec(mapped("rows", self.rows)[0]),
            "g_with_jacobian": ca.vec(rows),
            "jacobian": diagonal(jacobians),
            "grad_l": ca.vec(gradients),
            "hessian": diagonal(hessians),
        }


def _compiled(functions: list[ca.Function]) -> dict[str, ca.Function]:
    generator = ca.CodeGenerator("peer.c")
    for function in functions:
        generator.add(function)
    source = generator.dump()
    library = CACHE / f"{hashlib.sha256(f'{COMPILE}{source}'.encode()).hexdigest()[:16]}.so"
    if not library.exists():
        partial = library.with_suffix(f".{os.getpid()}")
        command = [*COMPILE, "-x", "c", "-", "-o", str(partial), "-lm"]
        subprocess.run(command, input=source, text=True, check=True)
        partial.rename(library)
    return {f.name(): ca.external(f.name(), str(library)) for f in functions}


class StagewiseProblem:
    """Variables, parameters and rows are those of each stage in turn."""

    def __init__(self, stages: list[Stage], states: int) -> None:
        sizes = np.array(
            [[s.variables.numel(), s.parameters.numel(), s.rows.numel()] for s in stages]
        )
        counts = [stage.count for stage in stages]
        starts = np.vstack([[0, 0, 0], np.repeat(sizes, counts, axis=0).cumsum(axis=0)])
        self.first_column, _, self.first_row = starts.T
        x, p, lam_g = (ca.MX.sym(n, int(size)) for n, size in zip("xpm", starts[-1], strict=True))
        self.x, self.p, lam_f = x, p, ca.MX.sym("lam_f")
        edges = starts[np.cumsum([0, *counts])].T.tolist()
        split = [ca.vertsplit(whole, at) for whole, at in zip((x, p, lam_g), edges, strict=True)]
        each = [
            stage.parts(z, own, lam_f, m) for stage, z, own, m in zip(stages, *split, strict=True)
        ]

        def stacked(key: str) -> ca.MX:
            return ca.vertcat(*(parts[key] for parts in each))

        def diagonal(key: str) -> ca.MX:
            return ca.diagcat(*(parts[key] for parts in each))

        rows, columns = (
            np.add.outer(first, range(states)).ravel().tolist()
            for first in (self.first_row[:-2], self.first_column[1:-1])
        )
        next_states = ca.DM(ca.Sparsity.triplet(lam_g.numel(), x.numel(), rows, columns), 1)
        outputs = {
            "f": [ca.sum1(stacked("f"))],
            "g": [stacked("g") + next_states @ x],
            "grad_f": [stacked("grad_f")],
            "jac_g": [
                stacked("g_with_jacobian") + next_states @ x,
                diagonal("jacobian") + next_states,
            ],
        }
        curvature = [stacked("grad_l") + next_states.T @ lam_g, diagonal("hessian")]
        self.functions = _compiled(
            [ca.Function(name, [x, p], values) for name, values in outputs.items()]
            + [ca.Function("hess_l", [x, p, lam_f, lam_g], curvature)]
        )

    def row_order(self, added_to: list[int]) -> list[int]:
        """Fatrop wants further rows, which belong to these stages, after each stage's own."""
        own = np.repeat(range(len(self.first_row) - 1), np.diff(self.first_row))
        return np.argsort([*own, *added_to], kind="stable").tolist()

    def solver(
        self, name: str, options: Json, added: ca.DM | None = None, order: list[int] | None = None
    ) -> ca.Function:
        """`added` is a matrix of further, linear rows, and `order` then that of all rows."""
        x, p, own = self.x, self.p, int(self.first_row[-1])
        lam_f, lam_g = ca.MX.sym("lam_f"), ca.MX.sym("lam_g", len(order) if order else own)
        f, g, grad_f = (self.functions[key](x, p) for key in ("f", "g", "grad_f"))
        g_too, jacobian = self.functions["jac_g"](x, p)
        multipliers = lam_g[np.argsort(order).tolist()] if order else lam_g
        grad_l, hessian = self.functions["hess_l"](x, p, lam_f, multipliers[:own])
        if added is not None:
            # A guard with no slope gives an empty row, and CasADi takes only dense ones.
            g, g_too = (ca.vertcat(rows, ca.densify(added @ x))[order] for rows in (g, g_too))
            jacobian = ca.vertcat(jacobian, added)[order, :]
            grad_l += added.T @ multipliers[own:]
        # The two interfaces want different outputs under the same names.
        slope, curvature = [f, grad_f], [ca.triu(hessian)]
        if name == "fatrop":
            slope, curvature = [grad_f], [grad_l, hessian]
        functions = [
            ca.Function("nlp_f", [x, p], [f]),
            ca.Function("nlp_g", [x, p], [g]),
            ca.Function("nlp_grad_f", [x, p], slope),
            ca.Function("nlp_jac_g", [x, p], [g_too, jacobian]),
            ca.Function("nlp_hess_l", [x, p, lam_f, lam_g], curvature),
            # Called once after a solve, for its values alone.
            ca.Function("nlp_grad", [x, p, lam_f, lam_g], [f, g, 0 * x, 0 * p]),
        ]
        quiet = {"print_time": False, "record_time": True, "calc_lam_p": False, "calc_lam_x": False}
        settings = (
            quiet | options | {"cache": {function.name(): function for function in functions}}
        )
        return ca.nlpsol("solver", name, {"x": x, "p": p, "f": f, "g": g}, settings)


def solver_options(name: str, own: Json, equality: np.ndarray) -> Json:
    """`own` are the solver's, and `equality` tells which rows are equalities."""
    own = own | {"print_level": 0}
    if name == "fatrop":
        return {"structure_detection": "auto", "equality": equality.tolist(), "fatrop": own}
    return {"ipopt": IPOPT_TUNING | own}


def effort_of(solver: ca.Function) -> Json:
    """Of its last solve. The time is the solver's own, without Python's call."""
    statistics = solver.stats()
    return {
        "time_s": statistics["t_proc_total"],
        "success": statistics["success"],
        "iterations": statistics["iter_count"],
    }
