"""How time grows with nodes and cases, and falls with threads."""

import os

import numpy as np
import problems
from measuring import Bench, duration, markdown_table, micro_runs, time_per_item_s


def _growth(sizes: list[int], times_s: list[float], what: str) -> str:
    power = np.polyfit(np.log(sizes), np.log(times_s), 1)[0]
    return f"The time grows with the power {power:.2f} of the {what}; 1 is linear."


def with_nodes(bench: Bench) -> str:
    micro = bench.build / "ttserve-micro"
    if not micro.exists():
        return "Not run: build with -DTTSERVE_BENCHMARKS=ON."
    nodes = [50, 150, 500]
    times_s = [n * time_per_item_s(micro_runs(micro, f"swing_iterations/{n}")) for n in nodes]
    rows = [[str(n), duration(t), duration(t / n)] for n, t in zip(nodes, times_s, strict=True)]
    table = markdown_table(["Nodes", "Per iteration", "Per iteration and node"], rows)
    method = "One swing, solved from rest at home, with derivatives and line search."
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
        f"{3 * count:,} serves": problems.random_serves(3 * count),
        f"{count:,} serves with swings": problems.swings(count, {"default": {}}),
    }
    rows = []
    for name, scenario in scenarios.items():
        runs = [[bench.sweep("threads", scenario, n).wall_time_s for n in (1, 2)] for _ in range(7)]
        one_s, two_s = np.median(runs, axis=0)
        rows.append([name, duration(one_s), duration(two_s), f"**{one_s / two_s:.2f}×**", "1.8×"])
    table = markdown_table(["Whole sweep of", "One thread", "Two threads", "Ratio", "Aim"], rows)
    return f"{table}\n\nMedians of seven runs each, taken in turn."
