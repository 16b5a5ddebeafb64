"""ttserve's solvers against their references, on the same cases."""

import json
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import problems
from measuring import (
    PEER_HOME,
    Bench,
    MeasuringError,
    Solves,
    Sweep,
    duration,
    markdown_table,
    micro_runs,
    time_per_item_s,
)

HEADINGS = ["What", "Against", "Ours", "Theirs", "Ratio", "Aim", "Valid, ours / theirs", "Met"]


@dataclass
class Comparison:
    rows: list[list[str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(
        self,
        what: str,
        against: str,
        aim: float,
        ours: Solves,
        theirs: Solves | None,
        also: bool | None = True,
    ) -> None:
        """`also` is a further condition of the aim, or None if that could not be checked."""
        if theirs is None:
            self.rows.append(
                [what, against, duration(ours.median_s()), "not run", "", f"{aim}×", "", ""]
            )
            return
        valid = ours.valid_percent(), theirs.valid_percent()
        holds = valid[0] >= valid[1] and also
        sides = [side.effort() for side in (ours, theirs)]
        ratio, validity = theirs.median_s() / ours.median_s(), "{:.1f} % / {:.1f} %".format(*valid)
        self.add_ratio([what, against, *sides], ratio, aim, validity, holds)

    def add_ratio(
        self, start: list[str], ratio: float, aim: float, valid: str, holds: bool | None
    ) -> None:
        met = "in time; cost not checked" if holds is None else "yes"
        if ratio < aim or (holds is not None and not holds):
            met = "**no**"
        self.rows.append([*start, f"**{ratio:.{int(ratio < 100)}f}×**", f"{aim}×", valid, met])

    def note_agreement(self, name: str, ours: Solves, theirs: Solves | None) -> None:
        """Equal optima show that a peer was given the same problem."""
        if theirs is not None:
            both = ours.valid & theirs.valid
            same = np.isclose(ours.cost[both], theirs.cost[both], rtol=1e-4).sum()
            self.notes.append(
                f"{name} ends within 0.01 % of our cost in {same} of the {both.sum()} cases"
                " that both solve."
            )

    def markdown(self) -> str:
        notes = "\n".join(f"- {note}" for note in self.notes)
        return f"{markdown_table(HEADINGS, self.rows)}\n\n{notes}"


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


def compare_serves(bench: Bench, table: Comparison, count: int, best: Path | None) -> Sweep:
    targets = problems.grid_sample(count)
    lowest = best_costs(best, targets) if best else None
    sweep = bench.sweep("serves", problems.serves(targets, bench.folder))
    solves = {name: sweep.solves(name, "serve") for name in ("slsqp", "local", "global")}
    local, slsqp = solves["local"], solves["slsqp"]
    table.add("Serve, `local`", "our NLopt SLSQP", 10, local, slsqp)
    for start, words, ours in [
        ("paper", "the paper's start", slsqp),
        ("aimed", "our start", local),
    ]:
        peer = bench.peer("ball_jax.py", [start], sweep, "local")
        table.add("Serve, `local`", f"JAX + SciPy, from {words}", 500, local, peer)
        table.note_agreement(f"From {words}, JAX + SciPy", ours, peer)
    complete = None if solves["global"].valid.all() else False
    if lowest is not None:
        near = {
            name: 100
            * np.mean(
                own.valid & (sweep.column(f"methods/{name}/serve/rollout_cost") <= 1.01 * lowest)
            )
            for name, own in solves.items()
        }
        shares = ", ".join(f"`{name}` {share:.1f} %" for name, share in near.items())
        table.notes.append(f"Within 1 % of the best known cost: {shares} (aim for `global`: 98 %).")
        complete = complete is None and near["global"] >= 98
    table.add("Serve, `global`", "one SLSQP start", 2, solves["global"], slsqp, complete)
    return sweep


def compare_swings(bench: Bench, table: Comparison, count: int) -> Sweep:
    methods = {name: {"arm": {"solver": name}} for name in ("riccati", "ipopt")}
    sweep = bench.sweep("swings", problems.swings(count, methods))
    ours, reference = (sweep.solves(name, "arm") for name in methods)
    no_serve = sweep.column("methods/riccati/serve/valid") == 0
    ours.time_s[no_serve] = reference.time_s[no_serve] = np.nan
    table.add("Arm swing", "our Ipopt", 20, ours, reference)
    if (hard := ours.iterations > 0).any():
        ours_s, reference_s = (np.median(side.time_s[hard]) for side in (ours, reference))
        table.notes.append(
            f"In the {hard.sum()} swings where our solver has to iterate, it takes"
            f" {duration(ours_s)} and our Ipopt {duration(reference_s)}:"
            f" {reference_s / ours_s:.0f}×."
        )
    for solver, aim in [("ipopt", 100), ("fatrop", 5)]:
        for start, words in [("home", "rest at home"), ("aimed", "our start")]:
            peer = bench.peer("arm_casadi.py", [solver, start], sweep, "riccati")
            table.add("Arm swing", f"CasADi + {solver.title()}, from {words}", aim, ours, peer)
            table.note_agreement(f"From {words}, CasADi + {solver.title()}", ours, peer)
    if bench.with_peers:
        cases = json.loads(bench.pose(sweep, "riccati"))["cases"]
        guess_s = np.median([case["guess_time_s"] for case in cases if case])
        table.notes.append(
            f"Our start of a swing takes {duration(guess_s)} to find. That is part of our time,"
            " and no part of a peer's that is given it."
        )
    return sweep


def compare_kernels(bench: Bench, table: Comparison, swings: Sweep) -> None:
    what, micro = ["RNEA derivatives, per node", "Pinocchio"], bench.build / "ttserve-micro"
    if not (bench.with_peers and micro.exists()):
        table.rows.append([*what, "", "not run", "", "2×", "", ""])
        return
    name = "rnea_derivatives_per_node"
    theirs = micro_runs(PEER_HOME / "rnea_pinocchio", name, bench.pose(swings, "riccati"))
    times_s = [time_per_item_s(runs) for runs in (micro_runs(micro, name), theirs)]
    difference = theirs[0]["difference"]
    table.add_ratio(
        [*what, *map(duration, times_s)], times_s[1] / times_s[0], 2, "", difference < 1e-8
    )
    table.notes.append(f"Pinocchio's derivatives differ from ours by at most {difference:.0e}.")


def compare_replanning(bench: Bench, table: Comparison, count: int) -> None:
    trial = {"hit_point_sigma_m": 0.1, "keep_stroke": True}
    methods = {name: {"replan": trial | {"warm": name == "warm"}} for name in ("warm", "cold")}
    sweep = bench.sweep("replanning", problems.swings(count, methods))
    warm, cold = (sweep.solves(name, "arm") for name in methods)
    for name, solves in zip(methods, (warm, cold), strict=True):
        converged = sweep.column(f"methods/{name}/arm/converged") == 1
        solves.valid = converged & (sweep.column(f"methods/{name}/arm/position_residual_m") < 1e-3)
    reachable = warm.valid | cold.valid
    warm.time_s[~reachable] = cold.time_s[~reachable] = np.nan
    what = "Replanning, hit point moved by 10 cm"
    table.add(what, "our cold solve", 4, warm, cold, warm.valid_percent() >= 95)
    table.notes.append(
        f"Replanning counts the {reachable.sum()} of {count} moved hit points (σ = 10 cm per axis)"
        " that either solve reaches, and is valid when it converges to under 1 mm (aim: 95 %)."
        f" Its P95 is {duration(np.nanpercentile(warm.time_s, 95))} (aim: 4 ms)."
    )
