"""Plans, validates and compares robotic table tennis serves.

    planner = ttserve.Planner("match")
    plan = planner.plan(landing_m=(-0.3, 0.9), spin_rps=(-20, 0, 0))

The origin is the middle of the table's surface. The ball is served along +y, x points to the
server's right and z up. Bad input raises `InputError`, a `ValueError`. A serve that cannot be made
is no error: it is a plan that is not valid, and says why.
"""

from ._answers import Motion, Stroke
from ._calibration import Fit, fit, simulate, simulate_results
from ._cases import Cases
from ._cell import Cell, Request, Toss
from ._core import BallEstimate, Correction, InputError, Plan, __version__
from ._design import Design, design
from ._planner import Planner, Plans
from ._program import report
from ._results import Comparison, Results, Tables, compare, open, sweep
from ._trace import Trace
from ._tracking import Replay, TossEstimator, replay

__all__ = [
    "BallEstimate",
    "Cases",
    "Cell",
    "Comparison",
    "Correction",
    "Design",
    "Fit",
    "InputError",
    "Motion",
    "Plan",
    "Planner",
    "Plans",
    "Replay",
    "Request",
    "Results",
    "Stroke",
    "Tables",
    "Toss",
    "TossEstimator",
    "Trace",
    "__version__",
    "compare",
    "design",
    "fit",
    "open",
    "replay",
    "report",
    "simulate",
    "simulate_results",
    "sweep",
]
