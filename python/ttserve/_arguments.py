"""What users pass, in the forms that the library takes."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ._core import InputError, Scenario, parse_scenario, scenario_to_sweep

# NumPy is imported where it is used, so that the command starts without it.
if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

Source = str | os.PathLike[str]
Overrides = Mapping[str, Any]
ScenarioSource = Source | Mapping[str, Any]


def source_text(source: Source) -> str:
    """FILE.h5:METHOD for one method's results, and else the path."""
    return getattr(source, "source", None) or os.fspath(source)


def _plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"a scenario cannot hold a {type(value).__name__}")


def _json_text(value: Any, name: str) -> str:
    try:
        return json.dumps(value, default=_plain, allow_nan=False, ensure_ascii=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: {error}") from None


def settings_of(overrides: Overrides | None) -> list[str]:
    return [f"{key}={_json_text(value, key)}" for key, value in (overrides or {}).items()]


def scenario_of(
    source: ScenarioSource, overrides: Overrides | None, output: Source = ""
) -> Scenario:
    """Loads and checks it, and refuses an output that is one of its files.

    Its warnings point at the caller of the function that calls this.
    """
    settings = settings_of(overrides)
    if isinstance(source, Mapping) and not isinstance(source, os.PathLike):
        scenario = parse_scenario(_json_text(source, "the scenario"), "the scenario", settings)
    else:
        scenario = scenario_to_sweep(os.fspath(source), settings, "")
    scenario.check_not_input(os.fspath(output))
    for warning in scenario.warnings:
        warnings.warn(warning, stacklevel=3)
    return scenario


def numbers_of(values: ArrayLike, name: str, least_dimensions: int = 0) -> NDArray[Any]:
    import numpy as np

    try:
        return np.array(values, dtype=float, order="C", ndmin=least_dimensions)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: {error}") from None


def side_by_side(gaps: bool = False, /, **arguments: tuple[ArrayLike, int]) -> NDArray[Any]:
    """Joins arguments, each given with its width, into rows. One vector serves for all rows."""
    import numpy as np

    parts = []
    for name, (values, width) in arguments.items():
        part = numbers_of(values, name, 2)
        if part.shape[1:] != (width,):
            raise InputError(f"{name} must have the shape (n, {width}), not {np.shape(values)}")
        if not gaps and not np.isfinite(part).all():
            raise InputError(f"{name}: row {np.argwhere(~np.isfinite(part))[0, 0]} is not finite")
        parts.append(part)
    counts = {len(part) for part in parts} - {1}
    if len(counts) > 1:
        raise InputError(f"{' and '.join(arguments)} differ in length: {sorted(counts)}")
    rows = counts.pop() if counts else 1
    return np.hstack([np.broadcast_to(part, (rows, part.shape[1])) for part in parts])


def per_row(rows: int, arguments: Mapping[str, Any]) -> dict[str, list[Any]]:
    """A list of each argument's values. A single one serves for all rows, as does a single row."""
    import numpy as np

    lists = {name: np.array(v, dtype=object, ndmin=1).tolist() for name, v in arguments.items()}
    counts = {rows, *map(len, lists.values())} - {1}
    if len(counts) > 1:
        raise InputError(f"the targets and {', '.join(lists)} differ in length: {sorted(counts)}")
    rows = counts.pop() if counts else 1
    return {name: values * rows if len(values) == 1 else values for name, values in lists.items()}
