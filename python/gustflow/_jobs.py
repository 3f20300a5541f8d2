"""A function for each command."""

import datetime
import os
import shutil
import tempfile
import weakref
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol, TypeAlias, TypeVar

from ._command import Ended, call
from ._results import Backtest, Forecast, Plan, Result, Sweep
from ._study import Place, Study, set_flags, study_text

Changes: TypeAlias = Mapping[str, Any] | None
Time: TypeAlias = str | datetime.datetime | None
Day: TypeAlias = str | datetime.date
Kind = TypeVar("Kind", bound=Result)


class Network(Protocol):
    def export_to_csv_folder(self, path: str, /) -> Any: ...


def run(
    study: Study, out: Place | None = None, set: Changes = None, *, now: Time = None, what_if: bool = False
) -> Plan:
    """Forecasts and plans a study. Without `out`, its files last as long as the plan.

    `set` overrides keys, as in `{"risk.epsilon": 0.1}`. `now` stands in for the clock. `what_if` leaves the state as it is.
    """
    return _job(Plan, ["run", *_clock(now), *["--what-if"] * what_if], study, out, set)


def forecast(study: Study, out: Place | None = None, set: Changes = None, *, now: Time = None) -> Forecast:
    """Stops after the forecast, and needs no grid."""
    return _job(Forecast, ["forecast", *_clock(now)], study, out, set)


def backtest(
    study: Study, first: Day, last: Day, out: Place | None = None, set: Changes = None, *, forecast_only: bool = False
) -> Backtest:
    """Replays the days from `first` to `last`, and measures the forecast, the real risk and the operated cost."""
    days = [f"--from={_day(first)}", f"--to={_day(last)}"]
    return _job(Backtest, ["backtest", *days, *["--forecast-only"] * forecast_only], study, out, set)


def sweep(study: Study, out: Place | None = None, set: Changes = None, *, now: Time = None) -> Sweep:
    """Runs every combination of the study's `[sweep]`."""
    return _job(Sweep, ["sweep", *_clock(now)], study, out, set)


def fetch(study: Study, set: Changes = None, *, now: Time = None, again: bool = False) -> None:
    """Brings the study's series up to date from Energy-Charts or ENTSO-E."""
    with tempfile.TemporaryDirectory() as inputs:
        _call(["fetch", *_clock(now), *["--again"] * again], study, set, Path(inputs))


def from_pypsa(network: Network | Place, folder: Place) -> Path:
    """Writes a PyPSA network, or its CSV folder, as a study in `folder`. Returns the study's path."""
    with tempfile.TemporaryDirectory() as exported:
        if not isinstance(network, (str, os.PathLike)):
            network.export_to_csv_folder(exported)
            network = exported
        call(["import", os.path.abspath(network), "--out", os.path.abspath(folder)])
    return Path(folder) / "study.toml"


def _job(kind: type[Kind], words: Sequence[str], study: Study, out: Place | None, changes: Changes) -> Kind:
    if out is not None:
        return _job_into(kind, words, study, os.path.abspath(out), changes)
    scratch = tempfile.mkdtemp(prefix="gustflow-")
    try:
        result = _job_into(kind, words, study, os.path.join(scratch, "out"), changes)
    except BaseException:
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    weakref.finalize(result, shutil.rmtree, scratch, ignore_errors=True)
    return result


def _job_into(kind: type[Kind], words: Sequence[str], study: Study, out: str, changes: Changes) -> Kind:
    # Beside the results, so that their study.toml can be run again.
    inputs = Path(out.replace("{date}", "dated") + "-inputs")
    return kind(_call([*words, "--out", out], study, changes, inputs).folder)


def _call(words: Sequence[str], study: Study, changes: Changes, inputs: Path) -> Ended:
    arguments = [*words, *set_flags(changes or {}, inputs), "--"]
    if isinstance(study, Mapping):
        return call([*arguments, "-"], study_text(study, inputs))
    return call([*arguments, study])


def _clock(now: Time) -> list[str]:
    return [] if now is None else [f"--now={now if isinstance(now, str) else now.isoformat()}"]


def _day(day: Day) -> str:
    return day if isinstance(day, str) else f"{day:%Y-%m-%d}"
