"""Balls rolled out in a model, and a model fitted to measured balls."""

from __future__ import annotations

import json
import os
import tempfile
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._arguments import (
    Overrides,
    ScenarioSource,
    Source,
    scenario_of,
    settings_of,
    side_by_side,
    source_text,
)
from ._core import FitRequest, TrackerOptions
from ._core import fit as _fit
from ._core import simulate as _simulate
from ._core import simulate_results as _simulate_results

if TYPE_CHECKING:
    import pandas
    from numpy.typing import ArrayLike, NDArray


def simulate(
    position_m: ArrayLike,
    velocity_m_s: ArrayLike,
    spin_rad_s: ArrayLike = (0, 0, 0),
    *,
    scenario: ScenarioSource = "",
    overrides: Overrides | None = None,
    method: str = "",
    threads: int | None = None,
) -> dict[str, NDArray[Any]]:
    """Rolls out balls that have just been struck, given as [n, 3] arrays or single vectors.

    Returns the columns of `ttserve simulate`: "valid", "first_x_m", "landing_x_m" and the rest.
    """
    rows = side_by_side(
        position_m=(position_m, 3), velocity_m_s=(velocity_m_s, 3), spin_rad_s=(spin_rad_s, 3)
    )
    return _simulate(rows, scenario_of(scenario, overrides), method, threads)


def simulate_results(
    results: Source,
    scenario: ScenarioSource | None = None,
    overrides: Overrides | None = None,
    *,
    method: str = "",
) -> dict[str, NDArray[Any]]:
    """Plays stored motions in another scenario, or in their own with overrides.

    Returns the columns that `fit("landings", ...)` reads. `method` is one of `scenario`.
    """
    if scenario is None:
        return _simulate_results(source_text(results), None, method, settings_of(overrides))
    return _simulate_results(source_text(results), scenario_of(scenario, overrides), method, [])


@dataclass
class Fit:
    """`scenario` holds the fitted constants, ready for `Planner` or `sweep`.

    `constants` and `standard_errors` go by key; the latter is None where the data do not determine
    it. Each of `errors` is a median miss: "before", "fitted" and "held_out".
    """

    scenario: dict[str, Any] = field(repr=False)
    constants: dict[str, float]
    standard_errors: dict[str, float | None]
    errors: list[dict[str, Any]]
    warnings: list[str]


def _as_file(data: Source | Mapping[str, ArrayLike] | pandas.DataFrame, spare: Path) -> str:
    """Columns go through a file, and so through the same checks as a user's own."""
    if isinstance(data, str | os.PathLike):
        return source_text(data)
    import pandas

    pandas.DataFrame(data).to_csv(spare, index=False)
    return str(spare)


def fit(
    subject: str,
    *data: Source | Mapping[str, ArrayLike] | pandas.DataFrame,
    scenario: ScenarioSource | None = None,
    overrides: Overrides | None = None,
    method: str = "",
    output: Source = "",
    force: bool = False,
    velocity_delay_s: float = 0,
    marker: str = "",
    time_column: str = "",
    up: str = "",
    unit: str = "",
    rate_hz: float = 0,
) -> Fit:
    """Fits constants to "landings", "serves", "flights", "table" or "racket", like `ttserve fit`.

    Each of `data` is a path, a frame or a dict of columns. For "landings", give results and their
    measured landings in turn. The fit starts from `scenario`, or else from that of the results or
    from the defaults. `output` gets the fitted scenario. The last five describe a tracker's export.
    """
    request = FitRequest()
    request.subject = subject
    request.method = method
    request.velocity_delay_s = velocity_delay_s
    request.tracker = TrackerOptions(marker, time_column, up, unit, rate_hz)
    if scenario is None and subject == "landings":
        request.overrides = settings_of(overrides)
    elif scenario is not None or overrides:
        request.scenario = scenario_of("" if scenario is None else scenario, overrides)
    with tempfile.TemporaryDirectory() as folder:
        request.data = [_as_file(one, Path(folder, f"data{i}.csv")) for i, one in enumerate(data)]
        fitted = json.loads(_fit(request, os.fspath(output), force))
    record = fitted["fit"]
    for warning in record["warnings"]:
        warnings.warn(warning, stacklevel=2)
    return Fit(
        fitted,
        {constant["key"]: constant["value"] for constant in record["constants"]},
        {constant["key"]: constant["standard_error"] for constant in record["constants"]},
        record["errors"],
        record["warnings"],
    )
