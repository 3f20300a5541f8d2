"""Output folders, read whole, so that a later run into the same folder does not change them."""

import html
import io
import json
import os
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from ._command import call
from ._errors import BadInput
from ._study import Place, Table, write_table

TEXT_COLUMNS = ("id", "farm", "message")
TIME_COLUMNS = ("time", "origin")


def _with_times(frame: pd.DataFrame) -> pd.DataFrame:
    for name in frame.columns.intersection(list(TIME_COLUMNS)):
        frame[name] = pd.to_datetime(frame[name], utc=True)
    return frame


def _read_csv(source: Path | io.StringIO) -> pd.DataFrame:
    as_text = dict.fromkeys(TEXT_COLUMNS, "string")
    frame = pd.read_csv(source, dtype=as_text, keep_default_na=False, na_values=[""], float_precision="round_trip")
    for name in frame.columns.intersection(list(TEXT_COLUMNS)):
        # The quote that keeps a spreadsheet from running a name.
        frame[name] = frame[name].str.replace(r"^'([=+\-@])", r"\1", regex=True)
    return _with_times(frame)


class Result:
    """What a command wrote to `folder`."""

    def __init__(self, folder: Place) -> None:
        self.folder = Path(folder).resolve()
        report = self.folder / "report.html"
        self._report = report.read_text(encoding="utf-8") if report.exists() else None

    def _json(self, name: str) -> dict[str, Any]:
        try:
            return dict(json.loads((self.folder / name).read_bytes()))
        except FileNotFoundError:
            raise BadInput(f"{self.folder}: has no {name}; name the output folder of that command") from None

    def _table(self, name: str, columns_if_absent: str | None = None) -> pd.DataFrame:
        path = self.folder / name
        if path.exists():
            return _with_times(pd.read_parquet(path)) if path.suffix == ".parquet" else _read_csv(path)
        if columns_if_absent is None:
            raise BadInput(f"{self.folder}: has no {name}; name the output folder of a command that succeeded")
        return _read_csv(io.StringIO(columns_if_absent))

    def _repr_html_(self) -> str | None:
        if self._report is None:
            return None
        page = html.escape(self._report)
        return f'<iframe sandbox="allow-scripts" style="width:100%;height:720px;border:0" srcdoc="{page}"></iframe>'

    def __repr__(self) -> str:
        return f"gustflow.{type(self).__name__}({str(self.folder)!r})"


class Plan(Result):
    """A checked plan. `commitment` has no rows if no unit can be off."""

    def __init__(self, folder: Place) -> None:
        super().__init__(folder)
        self.summary = self._json("summary.json")
        self._published = self._json("summary.json")
        self.schedule = self._table("schedule.csv")
        self.prices = self._table("prices.csv", "step,time,bus,price_per_mwh")
        self.policy = self._table("policy.parquet")
        self.commitment = self._table("commitment.csv", "step,time,id,on")

    def apply(self, measured: "Table | Place", safe: bool = True) -> pd.DataFrame:
        """Set points for the steps that `measured` covers. If `safe`, they keep every machine's limit."""
        if self._json("summary.json") != self._published:
            raise BadInput(f"{self.folder}: now holds another plan; give each plan its own `out`")
        with tempfile.TemporaryDirectory() as scratch:
            if isinstance(measured, (pd.Series, pd.DataFrame)):
                measured = write_table(self._named(measured), Path(scratch), by_step=True)
            ended = call(["apply", self.folder, "--measured", os.path.abspath(measured), *["--safe"] * safe])
        return _read_csv(io.StringIO(ended.printed))

    def _named(self, measured: Table) -> Table:
        disturbances = self.summary["disturbances"]
        if isinstance(measured, pd.Series) and measured.name is None and len(disturbances) == 1:
            return measured.to_frame(disturbances[0]["name"])
        return measured


class Forecast(Result):
    """`mean_mw` and `std_mw` have a row a step and a column a series. `covariance_mw2` is by time and name."""

    def __init__(self, folder: Place) -> None:
        super().__init__(folder)
        self.summary = self._json("summary.json")
        stored = self._json("forecast.json")
        names = stored["names"]
        steps = len(stored["covariance_mw2"]) // max(len(names), 1)
        step = pd.Timedelta(minutes=stored["step_minutes"])
        times = pd.date_range(stored["start"], periods=steps, freq=step, name="time")
        entries = pd.MultiIndex.from_product([times, names], names=["time", "name"])
        self.mean_mw = pd.DataFrame(dict(zip(names, stored["mean_mw"])), index=times)
        self.covariance_mw2 = pd.DataFrame(stored["covariance_mw2"], index=entries, columns=entries)
        variances_mw2 = self.covariance_mw2.to_numpy().diagonal().reshape(len(times), len(names))
        self.std_mw = pd.DataFrame(variances_mw2**0.5, index=times, columns=names)


class Backtest(Result):
    """`summary` is backtest.json. With `forecast_only`, `operation` has no rows."""

    def __init__(self, folder: Place) -> None:
        super().__init__(folder)
        self.summary = self._json("backtest.json")
        self.days = self._table("days.csv", "date,status")
        self.forecasts = self._table("forecasts.csv")
        self.operation = self._table("operation.parquet", "method,time,kind,id,mw")


class Sweep(Result):
    """`results` has a row a run."""

    def __init__(self, folder: Place) -> None:
        super().__init__(folder)
        self.results = self._table("results.csv")
