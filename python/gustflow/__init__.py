"""Wind forecasts and chance-constrained dispatch. Each function runs the `gustflow` command that this package holds."""

from ._errors import BadInput, DataUnavailable, Error, Infeasible, NotConverged, WriteFailed
from ._jobs import backtest, fetch, forecast, from_pypsa, run, sweep
from ._results import Backtest, Forecast, Plan, Sweep

__all__ = [
    "Backtest",
    "BadInput",
    "DataUnavailable",
    "Error",
    "Forecast",
    "Infeasible",
    "NotConverged",
    "Plan",
    "Sweep",
    "WriteFailed",
    "backtest",
    "fetch",
    "forecast",
    "from_pypsa",
    "run",
    "sweep",
]
