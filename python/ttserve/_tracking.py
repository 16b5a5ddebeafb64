"""A tossed ball from a tracker's positions, and rehearsals of the closed loop."""

from __future__ import annotations

import operator
import os
import subprocess
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._arguments import Overrides, Source, numbers_of, settings_of, source_text
from ._core import BallEstimate, InputError, Plan, toss_estimator
from ._program import PROGRAM, environment

if TYPE_CHECKING:
    import pandas
    from numpy.typing import ArrayLike


class TossEstimator:
    """Estimates a plan's toss from timed positions, with the planned toss as its prior.

    Times are on the clock of the plan's motion. Positions may come in any order, and may hold
    outliers, repeats, NaN and other balls.
    """

    def __init__(self, plan: Plan) -> None:
        self._estimator = toss_estimator(plan)

    def add(self, time_s: ArrayLike, position_m: ArrayLike) -> None:
        """One position, or [n, 3] of them with n times."""
        times, positions = numbers_of(time_s, "time_s", 1), numbers_of(position_m, "position_m", 2)
        if times.ndim != 1 or positions.shape[1:] != (3,):
            raise InputError("time_s must have the shape (n,), and position_m (n, 3)")
        self._estimator.add(times, positions)

    def at(self, time_s: float) -> BallEstimate:
        """The ball at any time of its toss, by all the positions so far."""
        return self._estimator.at(time_s)


class Replay:
    """The log of a replay. Each table is a frame, in which a vector has a column per entry."""

    def __init__(self, path: Source) -> None:
        import h5py

        self.path = Path(path)
        try:
            with h5py.File(self.path, "r", locking=False) as log:
                self.attributes = {key: _plain(value) for key, value in log.attrs.items()}
                if self.attributes.get("kind") != "replay":
                    raise InputError(f"{self.path} is not the log of a replay")
                self._groups = {
                    name: {key: column[()] for key, column in group.items()}
                    for name, group in log.items()
                }
        except OSError as error:
            raise InputError(f"{self.path} cannot be read as a replay's log: {error}") from None

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    @property
    def completed(self) -> bool:
        """Whether every serve was played to its end."""
        return bool(self.attributes["completed"])

    @property
    def reason(self) -> str:
        """Why it was aborted."""
        return str(self.attributes["reason"])

    @property
    def serves(self) -> pandas.DataFrame:
        """A row per serve. `seen_miss_m` and `true_miss_m` are from the planned landing."""
        frame, serves = self._frame("serves"), self._groups["serves"]
        for kind in ("seen", "true"):
            if f"{kind}_landing_m" in serves:
                off_m = serves[f"{kind}_landing_m"] - serves["planned_landing_m"]
                frame[f"{kind}_miss_m"] = (off_m**2).sum(axis=1) ** 0.5
        return frame

    @property
    def cycles(self) -> pandas.DataFrame:
        """A row per telegram."""
        return self._frame("cycles")

    @property
    def tracker(self) -> pandas.DataFrame:
        """A row per position; empty without a tracker."""
        return self._frame("tracker")

    @property
    def corrections(self) -> pandas.DataFrame:
        """A row per look at a toss; empty without a tracker."""
        return self._frame("corrections")

    def _frame(self, group: str) -> pandas.DataFrame:
        import pandas

        columns = {}
        for name, values in self._groups.get(group, {}).items():
            if values.ndim == 1:
                columns[name] = [*map(_plain, values)] if values.dtype.kind in "SO" else values
            else:
                columns |= {f"{name}_{index}": part for index, part in enumerate(values.T)}
        return pandas.DataFrame(columns)


def _plain(value: Any) -> Any:
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def replay(
    results: Source,
    cases: int | str | Iterable[int | str],
    output: Source,
    *,
    tracker: bool = False,
    learn: bool = False,
    sim: Mapping[str, Any] | None = None,
    overrides: Overrides | None = None,
    force: bool = False,
    **options: Any,
) -> Replay:
    """Rehearses serves at full speed on the simulated controller, and opens the log.

    `sim` holds the keys of `--sim`. Any other option of `ttserve replay` is a keyword, as in
    `lag_ms=24` or `learn_from="drives.h5"`. The launcher is set to each serve's own toss. A replay
    that is aborted still has a log; one that is refused raises `RuntimeError`.
    """
    if "backend" in options:
        raise InputError("this only rehearses: move a robot with the command `ttserve replay`")
    listed = cases if isinstance(cases, Iterable) and not isinstance(cases, str) else [cases]
    given = {
        "case": ",".join(c if isinstance(c, str) else str(operator.index(c)) for c in listed),
        "output": os.fspath(output),
        "backend": "sim",
        "speed": 1,
        "launcher_follows": True,
        "tracker": "sim" if tracker else None,
        "learn": learn,
        "force": force,
        **options,
    }
    command = [str(PROGRAM), "replay"]
    for name, value in given.items():
        flag = "--" + name.replace("_", "-")
        if value is not None and value is not False:
            command += [flag] if value is True else [f"{flag}={_text(value)}"]
    command += [f"--sim={key}={_text(value)}" for key, value in (sim or {}).items()]
    command += [f"--set={setting}" for setting in settings_of(overrides)]
    command += ["--", source_text(results)]
    done = subprocess.run(command, env=environment(), capture_output=True, errors="replace")
    for line in done.stderr.splitlines():
        if line.lower().startswith("warning: "):
            warnings.warn(line[len("warning: ") :], stacklevel=2)
    if done.returncode == 2 or "\nLog: " not in done.stdout:
        message = done.stderr.rpartition("ttserve: ")[2].strip().replace("--force", "force=True")
        raise (InputError if done.returncode == 2 else RuntimeError)(message)
    return Replay(output)


def _text(value: Any) -> str:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return str(int(value) if isinstance(value, bool) else value)
