#!/usr/bin/python3
"""Measures ttserve against its references and peers, side by side, and prints Markdown.

Run it on a quiet machine. The sections are those of docs/performance.md.
"""

import argparse
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import correction
import in_turn
import kernels
import problems
import scaling
import side_by_side
from measuring import PEER_HOME, Bench, MeasuringError

PARTS = [
    "plans",
    "motions",
    "release",
    "correction",
    "serves",
    "swings",
    "replanning",
    "lift",
    "nodes",
    "cases",
    "threads",
    "kernels",
]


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
    parser.add_argument(
        "--release", type=Path, help="another build's ttserve, to be timed in turn with this one"
    )
    parser.add_argument(
        "--requests",
        nargs="+",
        default=[],
        metavar="SCENARIO",
        help="time the whole plans of these files or shipped scenarios, in place of the usual ones",
    )
    parser.add_argument("--no-peers", action="store_true", help="leave them out, though installed")
    parser.add_argument(
        "--only", nargs="+", choices=PARTS, default=PARTS, help="measure just these"
    )
    arguments = parser.parse_args()
    if not 10 <= arguments.cases <= 500:
        parser.error("--cases must be from 10 to 500")
    if arguments.release is None and arguments.only != PARTS and "release" in arguments.only:
        parser.error("--only release needs --release PROGRAM")
    if arguments.release is not None and not arguments.release.is_file():
        parser.error(f"--release: there is no program {arguments.release}")
    return arguments


def has_peers(build: Path) -> bool:
    needs = {
        PEER_HOME / "venv": "run bench/peers/setup",
        build / "ttserve-peer-bridge": "build with -DTTSERVE_BENCHMARKS=ON",
    }
    missing = [advice for path, advice in needs.items() if not path.exists()]
    if missing:
        print(f"The peers are left out. To have them, {' and '.join(missing)}.", file=sys.stderr)
    return not missing


def sections(bench: Bench, arguments: argparse.Namespace) -> dict[str, Callable[[], str]]:
    parts, release = arguments.only, arguments.release and arguments.release.resolve()
    every: list[tuple[str, set[str], Callable[[], str]]] = [
        ("Whole plans", {"plans"}, lambda: in_turn.whole_plans(bench, arguments.requests)),
        ("Motions from the same start", {"motions"}, lambda: side_by_side.compare_motions(bench)),
        (
            "Against another build",
            {"release"} if release else set(),
            lambda: in_turn.with_other_build(bench, release, arguments.requests),
        ),
        ("Correction in flight", {"correction"}, lambda: correction.in_flight(bench)),
        ("Serves", {"serves"}, lambda: side_by_side.compare_serves(bench, arguments.best)),
        (
            "Swings",
            {"swings", "replanning"},
            lambda: side_by_side.compare_swing_parts(bench, parts),
        ),
        ("The saturating lift", {"lift"}, lambda: in_turn.with_plain_lift(bench)),
        ("Growth", {"nodes", "cases"}, lambda: scaling.growth(bench, parts)),
        ("Threads", {"threads"}, lambda: scaling.with_threads(bench)),
        ("The reply to the robot", {"kernels"}, lambda: kernels.reply(bench)),
        ("Kernels", {"kernels"}, lambda: kernels.times(bench)),
    ]
    return {title: measure for title, its_parts, measure in every if its_parts & set(parts)}


def main() -> int:
    arguments = parse_arguments()
    build, status = arguments.build.resolve(), 0
    if arguments.best:  # A bad file should not wait for minutes of measuring.
        side_by_side.best_costs(arguments.best, problems.grid_sample(arguments.cases))
    with tempfile.TemporaryDirectory(prefix="ttserve-ratios-") as folder:
        with_peers = not arguments.no_peers and has_peers(build)
        bench = Bench(build, Path(folder), with_peers, arguments.cases)
        for title, measure in sections(bench, arguments).items():
            try:
                print(f"## {title}\n\n{measure()}\n", flush=True)
            except MeasuringError as error:  # The other sections are still worth having.
                print(f"ratios: {title}: {error}", file=sys.stderr)
                status = 2
    if bench.provenance:
        machine = "{cpu}; ttserve {version} ({commit}); {compiler}, `{flags}`."
        print(f"## The machine\n\n{machine.format(**bench.provenance)}")
    return status


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (MeasuringError, OSError) as error:
        print(f"ratios: {error}", file=sys.stderr)
        sys.exit(2)
