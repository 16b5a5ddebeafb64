#!/usr/bin/python3
"""Measures ttserve against its references and peers, side by side, and prints Markdown.

Run it on a quiet machine. See bench/peers/README.md.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import scaling
import side_by_side
from measuring import PEER_HOME, Bench, MeasuringError

PARTS = ["serves", "swings", "replanning", "nodes", "cases", "threads"]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    build = Path(__file__).resolve().parents[2] / "build"
    parser.add_argument("--build", type=Path, default=build, help="the build folder")
    parser.add_argument(
        "--cases",
        type=int,
        default=500,
        help="serves of the paper's grid, from 10 to 500; every other sample is in proportion",
    )
    parser.add_argument("--best", type=Path, help="CSV of the targets' columns and best_cost")
    parser.add_argument("--no-peers", action="store_true", help="leave them out, though installed")
    parser.add_argument(
        "--only", nargs="+", choices=PARTS, default=PARTS, help="measure just these"
    )
    arguments = parser.parse_args()
    if not 10 <= arguments.cases <= 500:
        parser.error("--cases must be from 10 to 500")
    return arguments


def has_peers(build: Path) -> bool:
    needs = {
        PEER_HOME / "rnea_pinocchio": "run bench/peers/setup",
        build / "ttserve-peer-bridge": "build with -DTTSERVE_BENCHMARKS=ON",
    }
    missing = [advice for path, advice in needs.items() if not path.exists()]
    if missing:
        print(f"The peers are left out. To have them, {' and '.join(missing)}.", file=sys.stderr)
    return not missing


def print_section(title: str, text: str) -> None:
    print(f"## {title}\n\n{text}\n", flush=True)


def print_comparison(bench: Bench, cases: int, best: Path | None, parts: list[str]) -> None:
    table, swings, sweep = side_by_side.Comparison(), 2 * cases // 5, None
    if "serves" in parts:
        sweep = side_by_side.compare_serves(bench, table, cases, best)
    if "swings" in parts:
        sweep = side_by_side.compare_swings(bench, table, swings)
        side_by_side.compare_kernels(bench, table, sweep)
    if "replanning" in parts:
        side_by_side.compare_replanning(bench, table, swings)
    if sweep:
        machine = "{cpu}; ttserve {version} ({commit}); {compiler}, `{flags}`"
        table.notes.append(machine.format(**sweep.provenance()) + ".")
    if table.rows:
        method = (
            f"Medians of {cases} serves and {swings} swings on one thread, with iterations (it.)."
        )
        print_section("Side by side", f"{method}\n\n{table.markdown()}")


def main() -> None:
    arguments = parse_arguments()
    cases, build = arguments.cases, arguments.build.resolve()
    with tempfile.TemporaryDirectory(prefix="ttserve-ratios-") as folder:
        bench = Bench(build, Path(folder), not arguments.no_peers and has_peers(build))
        print_comparison(bench, cases, arguments.best, arguments.only)
        if "nodes" in arguments.only:
            print_section("Arm time against nodes", scaling.with_nodes(bench))
        if "cases" in arguments.only:
            print_section("Sweep time against cases", scaling.with_cases(bench, 200 * cases))
        if "threads" in arguments.only:
            print_section("Two threads against one", scaling.with_threads(bench, 20 * cases))


if __name__ == "__main__":
    try:
        main()
    except (MeasuringError, OSError) as error:
        print(f"ratios: {error}", file=sys.stderr)
        sys.exit(2)
