"""A serve from its launch to the bounce after its landing."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, NamedTuple

from ._cases import _scalar_columns

if TYPE_CHECKING:
    import pandas
    from numpy.typing import NDArray


class Event(NamedTuple):
    """The ball just after something has happened to it. All is NaN if it did not happen."""

    time_s: float
    ball_position_m: NDArray[Any]
    ball_velocity_m_s: NDArray[Any]
    ball_spin_rad_s: NDArray[Any]


@dataclass(frozen=True, eq=False, repr=False)
class Trace:
    """Arrays with a row per sample, on the clock of the plan's motion.

    A high toss leaves before 0. A plan without an arm has its hit at 0, and None for racket and
    joints. The events are launch, apex, hit, first_bounce, net, landing and next_bounce.
    """

    events: dict[str, Event]
    time_s: NDArray[Any]
    ball_position_m: NDArray[Any]
    ball_velocity_m_s: NDArray[Any]
    ball_spin_rad_s: NDArray[Any]
    racket_position_m: NDArray[Any] | None = None
    racket_normal: NDArray[Any] | None = None
    racket_velocity_m_s: NDArray[Any] | None = None
    q_rad: NDArray[Any] | None = None
    dq_rad_s: NDArray[Any] | None = None

    def __repr__(self) -> str:
        return f"<Trace of {len(self.time_s)} samples, {self.time_s[0]} to {self.time_s[-1]} s>"

    def to_pandas(self) -> pandas.DataFrame:
        """A row per sample, with columns such as `ball_position_x_m` and `q1_rad`."""
        import pandas

        columns: dict[str, Any] = {}
        for name in (field.name for field in fields(self)[1:]):
            values = getattr(self, name)
            if values is not None and "_rad" in name:
                stem, unit = name.split("_rad")
                labels = ["_x", "_y", "_z"] if "spin" in name else range(1, values.shape[1] + 1)
                for label, column in zip(labels, values.T, strict=True):
                    columns[f"{stem}{label}_rad{unit}"] = column
            elif values is not None:
                columns |= _scalar_columns(name, values)
        return pandas.DataFrame(columns)


def trace_of(arrays: dict[str, Any], events: dict[str, Any]) -> Trace:
    return Trace({name: Event(*event) for name, event in events.items()}, **arrays)
