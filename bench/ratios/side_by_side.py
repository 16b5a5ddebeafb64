"""ttserve's solvers against their references, on the same cases."""

import json
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import problems
from measuring import (
    PEER_HOME,
    Bench,
    Json,
    MeasuringError,
    Solves,
    Sweep,
    duration,
    factor,
    markdown_table,
    micro_runs,
    ratio_spread,
    solves_of,
    time_per_item_s,
    time_spread,
    valid_and_met,
)

HEADINGS = ["What", "Cases", "Ours", "Against", "Theirs", "Ratio", "Valid (%)", "Same cost"]
SAME_COST = 1e-4


@dataclass
class Comparison:
    rows: list[list[str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, what: str, against: str, ours: Solves, theirs: Solves | None) -> None:
        """Equal optima show that both sides were given the same problem."""
        row = [what, str(ours.given.sum()), time_spread(ours), against]
        if theirs is None:
            row += ["not run", "", "", ""]
        else:
            both = ours.given & ours.valid & theirs.valid
            same = np.isclose(ours.cost[both], theirs.cost[both], rtol=SAME_COST).sum()
            row += [time_spread(theirs), ratio_spread(theirs, ours), valid_and_met(ours, theirs)[0]]
            row.append(f"{same} of {both.sum()}")
        self.rows.append(row)

    def markdown(self) -> str:
        rows = [row.copy() for row in self.rows]
        for row, above in zip(rows[1:], self.rows, strict=False):
            if row[:3] == above[:3]:
                row[:3] = "", "", ""
        notes = "\n".join(f"- {note}" for note in self.notes)
        return f"{markdown_table(HEADINGS, rows)}\n\n{notes}".strip()


def _bridge_solves(posed: str, solve: str = "ours") -> Solves:
    return solves_of([case and case[solve] for case in json.loads(posed)["cases"]])


def compare_motion(bench: Bench, table: Comparison, what: str, scenario: Json) -> None:
    """The bridge solves each case once more, from the start that it gives to the peers."""
    if not bench.with_peers:
        table.rows.append([what, "", "", "CasADi", "not run", "", "", ""])
        return
    sweep = bench.sweep("motions", scenario)
    posed = bench.pose(sweep, "default")
    cases = json.loads(posed)["cases"]
    ours = _bridge_solves(posed)
    peers = {
        solver: bench.peer("motion_casadi.py", [solver], sweep, "default", posed)
        for solver in ("ipopt", "fatrop")
    }
    sides = {f"{what}, we find what binds": ours}
    if any(case and "told" in case for case in cases):
        sides = {f"{what}, both told what binds": _bridge_solves(posed, "told")} | sides
    for label, side in sides.items():
        for solver, peer in peers.items():
            table.add(label, f"CasADi + {solver.title()}", side, peer)
    guarded = sum(bool(case and case["guards"]) for case in cases)
    table.notes.append(
        f"{what}: {ours.given.sum()} of {len(cases)} requests have a start, and a clearance, torque"
        f" or range between the nodes binds in {guarded}."
    )


def compare_motions(bench: Bench) -> str:
    table = Comparison()
    compare_motion(bench, table, "Full motion in `cell`", problems.cell(bench.share_of(100)))
    compare_motion(bench, table, "Joint problem in `match`", problems.match(bench.share_of(45)))
    return table.markdown()


def best_costs(path: Path, targets: np.ndarray) -> np.ndarray:
    """The lowest known cost of each target."""
    try:
        table = np.atleast_1d(np.genfromtxt(path, delimiter=",", names=True, encoding="utf-8-sig"))
        known = np.column_stack([table[name] for name in problems.TARGET_COLUMNS])
        matches = np.isclose(targets[:, None], known, atol=1e-6).all(axis=2)
        costs = table["best_cost"][matches.argmax(axis=1)]
    except (OSError, ValueError, IndexError) as error:
        columns = ", ".join([*problems.TARGET_COLUMNS, "best_cost"])
        raise MeasuringError(f"{path}: cannot be read as CSV with the columns {columns}") from error
    if not (matches.any(axis=1) & np.isfinite(costs)).all():
        raise MeasuringError(f"{path}: some cases of the paper's grid have no cost there")
    return costs


def compare_serves(bench: Bench, best: Path | None) -> str:
    lowest = best_costs(best, problems.grid_sample(bench.cases)) if best else None
    methods = {
        f"{solver}-{start}": {"solver": solver, "start": start, "search": "local"}
        for solver in ("sqp", "slsqp")
        for start in ("aimed", "paper")
    } | {"global": {"search": "global"}}
    scenario = problems.grid_serves(bench.cases, bench.folder)
    scenario["methods"] = [{"name": name, "serve": serve} for name, serve in methods.items()]
    sweep, table = bench.sweep("serves", scenario), Comparison()
    solves = {name: sweep.solves(name, "serve") for name in methods}
    for start, words in [("aimed", "our start"), ("paper", "the paper's start")]:
        what, ours = f"`local`, both from {words}", solves[f"sqp-{start}"]
        table.add(what, "NLopt's SLSQP", ours, solves[f"slsqp-{start}"])
        table.add(what, "JAX + SciPy", ours, bench.peer("ball_jax.py", [start], sweep, "sqp-aimed"))
    table.add(
        "`local` from our start",
        "Itself from the paper's",
        solves["sqp-aimed"],
        solves["sqp-paper"],
    )
    table.add("`global`", "SLSQP from the paper's start", solves["global"], solves["slsqp-paper"])
    if lowest is not None:
        shares = []
        for name, words in [
            ("global", "`global`"),
            ("sqp-aimed", "`local`"),
            ("slsqp-paper", "SLSQP from the paper's start"),
        ]:
            near = sweep.column(f"methods/{name}/serve/rollout_cost") <= 1.01 * lowest
            shares.append(f"{words} {100 * np.mean(solves[name].valid & near):.1f} %")
        table.notes.append(f"Within 1 % of the best known cost: {', '.join(shares)}.")
    return table.markdown()


def compare_swings(bench: Bench, table: Comparison) -> Sweep:
    methods = {name: {"arm": {"solver": name}} for name in ("riccati", "ipopt")}
    sweep = bench.sweep("swings", problems.swings(bench.share_of(200), methods))
    has_serve = sweep.column("methods/riccati/serve/valid") == 1
    ours, reference = (sweep.solves(name, "arm").only(has_serve) for name in methods)
    table.add("Swing", "`arm.solver=ipopt`", ours, reference)
    for start, words in [("aimed", ""), ("home", ", from rest at home")]:
        for solver in ("ipopt", "fatrop"):
            peer = bench.peer("arm_casadi.py", [solver, start], sweep, "riccati")
            table.add("Swing", f"CasADi + {solver.title()}{words}", ours, peer)
    if (hard := ours.iterations > 0).any():
        what = "Swing in which a limit binds"
        table.add(what, "`arm.solver=ipopt`", ours.only(hard), reference.only(hard))
    if bench.with_peers:
        cases = json.loads(bench.pose(sweep, "riccati"))["cases"]
        guess_s = np.median([case["guess_time_s"] for case in cases if case])
        table.notes.append(
            f"Finding our start takes {duration(guess_s)} of our time, and none of a peer's."
        )
    return sweep


def compare_kernels(bench: Bench, table: Comparison, swings: Sweep) -> None:
    what, name = "RNEA's derivatives, per node", "rnea_derivatives_per_node"
    micro, pinocchio = bench.build / "ttserve-micro", PEER_HOME / "rnea_pinocchio"
    if not (bench.with_peers and micro.exists() and pinocchio.exists()):
        table.rows.append([what, "", "", "Pinocchio", "not run", "", "", ""])
        return
    theirs = micro_runs(pinocchio, name, bench.pose(swings, "riccati"))
    ours_s, theirs_s = (time_per_item_s(runs) for runs in (micro_runs(micro, name), theirs))
    ratio = f"**{factor(theirs_s / ours_s)}**"
    table.rows.append([what, "", duration(ours_s), "Pinocchio", duration(theirs_s), ratio, "", ""])
    difference = theirs[0]["difference"]
    table.notes.append(f"Pinocchio's derivatives differ from ours by at most {difference:.0e}.")


def compare_replanning(bench: Bench, table: Comparison) -> None:
    trial = {"hit_point_sigma_m": 0.1, "keep_stroke": True}
    methods = {name: {"replan": trial | {"warm": name == "warm"}} for name in ("warm", "cold")}
    sweep = bench.sweep("replanning", problems.swings(bench.share_of(200), methods))
    warm, cold = (sweep.solves(name, "arm") for name in methods)
    for name, solves in zip(methods, (warm, cold), strict=True):
        converged = sweep.column(f"methods/{name}/arm/converged") == 1
        solves.valid = converged & (sweep.column(f"methods/{name}/arm/position_residual_m") < 1e-3)
    reachable = warm.valid | cold.valid
    what = "Replanning for 10 cm"
    table.add(what, "Our cold solve", warm.only(reachable), cold.only(reachable))


def compare_swing_parts(bench: Bench, parts: list[str]) -> str:
    table = Comparison()
    if "swings" in parts:
        compare_kernels(bench, table, compare_swings(bench, table))
    if "replanning" in parts:
        compare_replanning(bench, table)
    return table.markdown()
