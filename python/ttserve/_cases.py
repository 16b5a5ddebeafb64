"""One method's answers to some cases, as arrays and as a frame."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, cast

from ._core import InputError

if TYPE_CHECKING:
    import pandas
    from numpy.typing import NDArray

_TRAJECTORIES = {"arm/time_s", "arm/q_rad", "arm/dq_rad_s", "arm/ddq_rad_s2", "arm/torque_nm"}
_UNIT = re.compile(r"(.*?)(_m_s|_m|_rps|_rad|_s)?")


def names_within(method: str, paths: Iterable[str]) -> dict[str, str]:
    """The paths of the cases' and one method's columns in a file, by their names here."""
    names = {path.removeprefix(f"methods/{method}/"): path for path in paths}
    return {name: path for name, path in names.items() if not name.startswith("methods/")}


def _scalar_columns(name: str, values: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """landing_m becomes landing_x_m and landing_y_m; what is no vector in space is numbered."""
    if values.ndim == 1:
        return {name: values}
    stem, unit = _UNIT.fullmatch(name).groups("")  # type: ignore[union-attr]
    in_space = values.shape[1] <= 3 and not stem.endswith(("times", "axes"))
    return {
        f"{stem}_{'xyz'[index] if in_space else index}{unit}": column
        for index, column in enumerate(values.T)
    }


class _Column:
    """A column as an attribute."""

    def __init__(self, group: str) -> None:
        self._group = group

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name
        self.__doc__ = f"`Plan.{name}`, with a row per case."

    def __get__(self, cases: Cases | None, owner: type | None = None) -> NDArray[Any]:
        return cast("NDArray[Any]", self) if cases is None else self._read(cases)

    def _read(self, cases: Cases) -> NDArray[Any]:
        return cases[f"{self._group}/{self._name}"]


class _Outcome(_Column):
    """That of the arm's motion, unless there is no serve for an arm to play."""

    def __init__(self) -> None:
        super().__init__("serve")

    def _read(self, cases: Cases) -> NDArray[Any]:
        values = super()._read(cases).copy()
        if "arm/valid" in cases.columns:
            played = cases["serve/valid"]
            values[played] = cases[f"arm/{self._name}"][played]
        return values


class Cases(ABC):
    """Arrays with a row per case, and NaN for what does not exist.

    The attributes are those of a `Plan`. Indexing gives any column of the results format, such as
    `cases["serve/cost"]`; `columns` lists them.
    """

    valid = _Outcome()
    met = _Outcome()
    reason = _Outcome()
    legal = _Outcome()
    broken_rule = _Outcome()
    first_bounce_m = _Outcome()
    landing_m = _Outcome()
    spin_rps = _Outcome()
    landing_error_m = _Outcome()
    spin_error_rps = _Outcome()
    net_clearance_m = _Outcome()
    flight_time_s = _Outcome()
    speed_m_s = _Outcome()
    peak_m = _Outcome()
    next_bounce_m = _Outcome()
    length = _Outcome()
    missed_goals = _Outcome()
    name = _Column("cases")
    budget_spent = _Column("serve")
    hit_point_m = _Column("serve")
    apex_m = _Column("serve")
    launch_speed_m_s = _Column("serve")
    racket_normal = _Column("serve")
    racket_velocity_m_s = _Column("serve")
    valid_probability = _Column("robustness")
    hit_time_s = _Column("arm")
    time_s = _Column("arm")
    q_rad = _Column("arm")
    dq_rad_s = _Column("arm")
    ddq_rad_s2 = _Column("arm")
    torque_nm = _Column("arm")

    @property
    @abstractmethod
    def columns(self) -> list[str]:
        """The names that indexing takes."""

    @abstractmethod
    def _column(self, name: str) -> NDArray[Any]: ...

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self.columns:
            raise InputError(f"there is no column {name!r}; there are {', '.join(self.columns)}")
        return self._column(name)

    def _frame(self, method: str) -> pandas.DataFrame:
        import pandas

        arrays = {"target_m": self["cases/target_m"], "target_spin_rps": self["cases/spin_rps"]}
        for name in self.columns:
            group, _, own = name.partition("/")
            if group == "cases" and own not in ("index", "target_m", "spin_rps"):
                arrays[own if own == "name" else f"target_{own}"] = self[name]
        for name, attribute in vars(Cases).items():
            if isinstance(attribute, _Outcome):
                arrays[name] = getattr(self, name)
        for name in self.columns:
            if name not in _TRAJECTORIES and not name.startswith("cases/"):
                arrays[name.replace("/", "_")] = self[name]
        columns: dict[str, Any] = {"case": self["cases/index"], "method": method}
        for name, values in arrays.items():
            columns |= _scalar_columns(name, values)
        return pandas.DataFrame(columns)
