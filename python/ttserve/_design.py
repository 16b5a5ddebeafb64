"""The search for a cell."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import Any

from ._arguments import Overrides, ScenarioSource, Source, scenario_of
from ._core import design as _design
from ._program import report
from ._results import Tables


class Design(Tables):
    """The tables of `ttserve design`. It may stand wherever its scenario's path may."""

    def __init__(self, text: str, json_text: str, path: Source) -> None:
        super().__init__(text, json_text)
        self.path = Path(path).absolute()

    def __fspath__(self) -> str:
        return str(self.path)

    def report(self, output: Source, **options: Any) -> Path:
        """Draws the HTML report; the options are those of `ttserve.report`."""
        return report(self, output, **options)


def design(
    scenario: ScenarioSource,
    output: Source,
    overrides: Overrides | None = None,
    *,
    method: str = "",
    threads: int | None = None,
    force: bool = False,
    progress: bool = True,
) -> Design:
    """Finds the cell that meets the most of a scenario's requests, and writes it as a scenario.

    The keys of the `design` section, such as "design.effort", narrow and steer the search. An
    existing file is replaced only with `force`. Ctrl-C writes the best cell so far.
    """
    from tqdm.auto import tqdm

    loaded = scenario_of(scenario, overrides, output)
    layout = "{l_bar}{bar}| {elapsed}<{remaining}"
    with tqdm(total=1, bar_format=layout, disable=not progress, delay=0.2) as bar:
        try:
            texts = _design(
                loaded, os.fspath(output), method, threads, force, lambda s: bar.update(s - bar.n)
            )
        except KeyboardInterrupt:
            bar.close()
            print(f"Interrupted. The best cell so far is in {os.fspath(output)}.", file=sys.stderr)
            raise
        bar.update(1 - bar.n)
    return Design(texts[0], texts[1], output)
