"""Sweeps, and their results files."""

from __future__ import annotations

import copy
import json
import os
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._arguments import Overrides, ScenarioSource, Source, scenario_of, source_text
from ._cases import Cases, names_within
from ._core import InputError, Plan, RegressionTolerances, ResultsFile, split_run_name
from ._core import compare as _compare
from ._core import sweep as _sweep
from ._methods import Method, UserMethods
from ._program import report

if TYPE_CHECKING:
    import pandas
    from numpy.typing import NDArray


class Tables(Mapping[str, "pandas.DataFrame"]):
    """Prints as the command does, and gives each table by its name as a frame."""

    def __init__(self, text: str, json_text: str) -> None:
        self._text = text
        self._tables = json.loads(json_text)

    def __getitem__(self, name: str) -> pandas.DataFrame:
        import pandas

        return pandas.json_normalize(self._tables[name]["rows"], sep="_")

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __repr__(self) -> str:
        return self._text


class Comparison(Tables):
    """The tables of `compare`. `regressions` names what got worse than is tolerated."""

    def __init__(self, text: str, json_text: str, regressions: list[str]) -> None:
        super().__init__(text, json_text)
        self.regressions = regressions


def _identity(path: Path) -> tuple[int, ...] | None:
    """What tells a file from a later one of the same name."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


class Results(Cases):
    """A results file. It is read a column at a time, and may stand wherever its path may.

    The arrays are those of its only method; where it has several, choose one with `method`.

    If the file is replaced, the arrays, plans and summary stay those of the file that was opened.
    Whatever would open the path again raises InputError. A pickle holds the path, not the data.
    """

    def __init__(self, source: Source) -> None:
        path, method = split_run_name(source_text(source))
        self.path = Path(path).absolute()
        self._identity = _identity(self.path)
        self._opened: ResultsFile | None = ResultsFile(path)
        self._method = method and self._file.method(method)

    @property
    def _file(self) -> ResultsFile:
        # An error during the unpickling itself would leave a multiprocessing.Pool waiting for ever.
        if self._opened is None:
            self._opened = ResultsFile(os.fspath(self))
        return self._opened

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_opened": None}

    def __copy__(self) -> Results:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Results:
        return copy.copy(self)  # Nothing in it can be changed.

    def __fspath__(self) -> str:
        if _identity(self.path) not in (self._identity, None):
            raise InputError(f"{self.path} has been replaced since these results were opened")
        return str(self.path)

    def __len__(self) -> int:
        return self._file.size

    def __repr__(self) -> str:
        return f"<Results {self.path}: {len(self)} cases of {', '.join(self.methods)}>"

    @property
    def source(self) -> str:
        """As the command line names it: FILE.h5, or FILE.h5:METHOD."""
        return f"{os.fspath(self)}:{self._method}" if self._method else os.fspath(self)

    @property
    def methods(self) -> list[str]:
        """Their names, in the scenario's order."""
        return [self._method] if self._method else self._file.methods

    @property
    def scenario(self) -> dict[str, Any]:
        """Every key with its value: enough to plan or sweep again."""
        return json.loads(self._file.scenario_json())

    @property
    def columns(self) -> list[str]:
        return list(names_within(self._file.method(self._method), self._file.column_paths()))

    def _column(self, name: str) -> NDArray[Any]:
        return self._file.column(self._file.method(self._method), name)

    def method(self, name: str) -> Results:
        """The results of one method."""
        chosen = copy.copy(self)
        chosen._method = self._file.method(name)
        return chosen

    def plan(self, case: int | str) -> Plan:
        """One case, by its number or name. If the file has no trajectories, it is planned again."""
        return self._file.plan(self._file.method(self._method), str(case))

    def to_pandas(self) -> pandas.DataFrame:
        """A row per case and method, without the trajectories.

        After `case`, `method` and the target come `valid`, `met`, `landing_x_m` and the rest of
        what the ball really does; then each stage's own columns, such as `arm_solve_time_s`.
        """
        import pandas

        frames = [self.method(name)._frame(name) for name in self.methods]
        return pandas.concat(frames, ignore_index=True)

    def summary(self) -> Tables:
        """The tables of `ttserve show`."""
        return Tables(*self._file.summary(self.methods))

    def report(self, output: Source, **options: Any) -> Path:
        """Draws the HTML report; the options are those of `ttserve.report`."""
        return report(self, output, **options)


def open(source: Source) -> Results:
    """Opens FILE.h5, or one method of it as FILE.h5:METHOD."""
    return Results(source)


def sweep(
    scenario: ScenarioSource,
    output: Source,
    overrides: Overrides | None = None,
    *,
    threads: int | None = None,
    force: bool = False,
    resume: bool = False,
    trajectories: bool = True,
    progress: bool = True,
    methods: Mapping[str, Method] | None = None,
    shard: tuple[int, int] = (0, 1),
) -> Results:
    """Plans every case of a scenario with every method, on all cores, into a results file.

    An existing file is replaced only with `force`. Ctrl-C keeps the cases that are done, and
    `resume` goes on from them. Without `trajectories` the file is far smaller.

    `methods` maps names to functions of your own, which run beside the scenario's. Each takes a
    `Request` and the `Cell`, and returns a `Stroke`, a `Motion` or None. They are called one at a
    time, on any thread, and an exception fails only its case. To use many processes, give each a
    `shard=(I, N)` and join their files with `ttserve merge`.
    """
    from tqdm.auto import tqdm

    loaded = scenario_of(scenario, overrides, output)
    if len(shard) != 2 or not 0 <= shard[0] < shard[1]:
        raise InputError(f"shard must be (I, N), with I from 0 to N - 1, not {shard}")
    yours = UserMethods(methods or {}, loaded)
    if methods:
        loaded = yours.scenario(shard, os.fspath(output) if resume else None)
    # The delay spares a short or a refused sweep its bar.
    with tqdm(unit=" cases", disable=not progress, delay=0.2) as bar:

        def show_progress(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        try:
            _sweep(
                loaded,
                os.fspath(output),
                threads,
                force,
                resume,
                trajectories,
                show_progress,
                shard,
                yours,
            )
        except KeyboardInterrupt:
            bar.close()
            print("Interrupted. Sweep again with resume=True to go on.", file=sys.stderr)
            raise
    return Results(output)


def compare(before: Source, after: Source, **tolerances: float) -> Comparison:
    """Compares two runs case by case, as `ttserve compare` does. Methods are paired by name.

    The tolerances are `max_lost_percent`, `max_worse_percent`, `landing_margin_mm`,
    `spin_margin_rps`, `cost_margin_percent` and `max_time_ratio`.
    """
    limits = RegressionTolerances()
    for name, value in tolerances.items():
        if not hasattr(limits, name):
            raise TypeError(f"compare() got an unexpected keyword argument {name!r}")
        if not value >= 0:
            raise InputError(f"{name} must be 0 or more, not {value}")
        setattr(limits, name, value)
    (text, json_text), regressions = _compare(source_text(before), source_text(after), limits)
    return Comparison(text, json_text, regressions)
