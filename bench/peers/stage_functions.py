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

CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "ttserve-peers"
COMPILE = ["cc", "-O2", "-march=native", "-fno-math-errno", "-shared", "-fPIC"]


@dataclass
class Stage:
    variables: ca.SX
    parameters: ca.SX
    cost: ca.SX
    rows: ca.SX
    count: int  # Of such stages in a row.

    def parts(self, x: ca.MX, p: ca.MX, lam_f: ca.MX, lam_g: ca.MX) -> dict[str, ca.MX]:
        """Values and derivatives of these stages, given their own variables and multipliers."""
        z, weight, multipliers = self.variables, ca.SX.sym("w"), ca.SX.sym("m", self.rows.numel())
        hessian, gradient = ca.hessian(weight * self.cost + ca.dot(multipliers, self.rows), z)
        z_all, m_all = (ca.reshape(column, -1, self.count) for column in (x, lam_g))

        def mapped(name: str, *outputs: ca.SX, lagrangian: bool = False) -> list[ca.MX]:
            inputs = [z, self.parameters, *([weight, multipliers] if lagrangian else [])]
            function = ca.Function(name, inputs, outputs, {"cse": True}).map(self.count)
            return function.call([z_all, p, lam_f, m_all][: len(inputs)])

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


def stagewise_solver(name: str, stages: list[Stage], coupling: ca.DM, options: dict) -> ca.Function:
    """The problem's rows are those of the stages, plus `coupling` times all the variables."""
    x, p = ca.MX.sym("x", coupling.size2()), ca.MX.sym("p", stages[0].parameters.numel())
    lam_f, lam_g = ca.MX.sym("lam_f"), ca.MX.sym("lam_g", coupling.size1())
    each, column, row = [], 0, 0
    for stage in stages:
        columns, rows = stage.count * stage.variables.numel(), stage.count * stage.rows.numel()
        each.append(stage.parts(x[column : column + columns], p, lam_f, lam_g[row : row + rows]))
        column, row = column + columns, row + rows

    def stacked(key: str) -> ca.MX:
        return ca.vertcat(*(parts[key] for parts in each))

    f, g = ca.sum1(stacked("f")), stacked("g") + coupling @ x
    jacobian = ca.diagcat(*(parts["jacobian"] for parts in each)) + coupling
    hessian = ca.diagcat(*(parts["hessian"] for parts in each))
    # The two interfaces want different outputs under the same names.
    slope, curvature = [f, stacked("grad_f")], [ca.triu(hessian)]
    if name == "fatrop":
        slope, curvature = [stacked("grad_f")], [stacked("grad_l") + coupling.T @ lam_g, hessian]
    functions = [
        ca.Function("nlp_f", [x, p], [f]),
        ca.Function("nlp_g", [x, p], [g]),
        ca.Function("nlp_grad_f", [x, p], slope),
        ca.Function("nlp_jac_g", [x, p], [stacked("g_with_jacobian") + coupling @ x, jacobian]),
        ca.Function("nlp_hess_l", [x, p, lam_f, lam_g], curvature),
        # Called once after a solve, for its values alone.
        ca.Function("nlp_grad", [x, p, lam_f, lam_g], [f, g, 0 * x, 0 * p]),
    ]
    quiet = {"print_time": False, "record_time": True, "calc_lam_p": False, "calc_lam_x": False}
    settings = quiet | options | {"cache": _compiled(functions)}
    return ca.nlpsol("solver", name, {"x": x, "p": p, "f": f, "g": g}, settings)
