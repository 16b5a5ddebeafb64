"""How time grows with nodes and cases, and falls with threads."""

import os

import numpy as np
import problems
from measuring import Bench, duration, markdown_table


def _growth(sizes: list[int], times_s: list[float], what: str) -> str:
    power = np.polyfit(np.log(sizes), np.log(times_s), 1)[0]
    return f"The time grows with the power {power:.2f} of the {what}; 1 is linear."


def with_nodes(bench: Bench, count: int) -> str:
    nodes = [50, 100, 200, 500]
    sweep = bench.sweep(
        "nodes",
        problems.swings(count, {f"n{n}": {"arm": {"nodes": n, "duration_s": 0.35}} for n in nodes}),
    )
    rows, times_s = [], []
    for size in nodes:
        solves = sweep.solves(f"n{size}", "arm")
        # Where no limit binds, the first guess is nearly the answer and its search is all the time.
        busy = solves.valid & (solves.iterations >= max(1, np.median(solves.iterations)))
        times_s.append(float(np.median(solves.time_s[busy] / solves.iterations[busy])))
        figures = [duration(times_s[-1]), duration(times_s[-1] / size), duration(solves.median_s())]
        rows.append([str(size), *figures, f"{solves.valid_percent():.1f} %"])
    table = markdown_table(
        ["Nodes", "Per iteration", "Per iteration and node", "Per swing", "Valid"], rows
    )
    method = (
        f"Medians of {count} swings, cut to 0.35 s so that limits bind;"
        " per iteration, of the half with the most iterations."
    )
    return f"{table}\n\n{method} {_growth(nodes, times_s, 'nodes')}"


def with_cases(bench: Bench, most: int) -> str:
    counts = [most // 10, 3 * most // 10, most]
    times_s = [bench.sweep(f"cases-{n}", problems.random_serves(n)).wall_time_s for n in counts]
    rows = [[f"{n:,}", duration(t), duration(t / n)] for n, t in zip(counts, times_s, strict=True)]
    table = markdown_table(["Cases", "Whole sweep", "Per case"], rows)
    method = "Ball only, `global`, one thread, from the program's start to its end."
    return f"{table}\n\n{method} {_growth(counts, times_s, 'cases')}"


def with_threads(bench: Bench, count: int) -> str:
    if len(os.sched_getaffinity(0)) < 2:
        return "This machine has one core."
    scenarios = {
        f"{10 * count:,} serves": problems.random_serves(10 * count),
        f"{count:,} serves with swings": problems.swings(count, {"default": {}}),
    }
    rows = []
    for name, scenario in scenarios.items():
        runs = [[bench.sweep("threads", scenario, n).wall_time_s for n in (1, 2)] for _ in range(3)]
        one_s, two_s = np.median(runs, axis=0)
        rows.append([name, duration(one_s), duration(two_s), f"**{one_s / two_s:.2f}×**", "1.8×"])
    table = markdown_table(["Whole sweep of", "One thread", "Two threads", "Ratio", "Aim"], rows)
    return f"{table}\n\nMedians of three runs each, taken in turn."
