"""Python's values as TOML, and pandas' objects as files."""

import datetime
import hashlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import tomlkit

from ._errors import BadInput

Place: TypeAlias = str | os.PathLike[str]
Study: TypeAlias = Place | Mapping[str, Any]
Table: TypeAlias = "pd.Series[Any] | pd.DataFrame"

FILE_KEYS = ("file", "table")


def write_table(table: Table, folder: Path, by_step: bool) -> Path:
    """Its name follows from its content. With `by_step`, rows that nothing else labels are steps from 1."""
    frame = table.to_frame("mw" if table.name is None else table.name) if isinstance(table, pd.Series) else table
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    if frame.index.names == [None]:
        frame = _label_rows(frame, by_step)
    # With an exponent, no number can be taken for one with a thousands separator.
    text = frame.to_csv(index=frame.index.names != [None], float_format="%.16e").encode()
    path = folder / f"{hashlib.sha256(text).hexdigest()[:16]}.csv"
    folder.mkdir(parents=True, exist_ok=True)
    if not path.exists() or path.read_bytes() != text:
        path.write_bytes(text)
    return path


def _label_rows(frame: pd.DataFrame, by_step: bool) -> pd.DataFrame:
    if isinstance(frame.index, pd.DatetimeIndex):
        return frame.rename_axis("time")
    if not pd.api.types.is_integer_dtype(frame.index):
        return frame.rename_axis("")
    has_steps = any(str(name).lower() in ("step", "time") for name in frame.columns)
    if not by_step or has_steps or not all(map(pd.api.types.is_numeric_dtype, frame.dtypes)):
        return frame
    if list(frame.index) not in (list(range(len(frame))), list(range(1, len(frame) + 1))):
        raise BadInput("the table's rows are neither times nor steps in order; give it a column `step`, from 1")
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="step"))


def plain(value: Any, key: tuple[str, ...], inputs: Path) -> Any:
    """What TOML can hold. A table that stands for a file is written to `inputs`."""
    if isinstance(value, (pd.Series, pd.DataFrame)):
        if key[-1] in FILE_KEYS:
            return str(write_table(value, inputs, by_step=key[0] == "profile"))
        value = value.to_numpy()
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        given = {str(name): item for name, item in value.items() if item is not None}
        return {name: plain(item, (*key, *name.split(".")), inputs) for name, item in given.items()}
    if isinstance(value, (list, tuple, range)):
        return [plain(item, key, inputs) for item in value]
    if isinstance(value, os.PathLike):
        return os.path.abspath(value)
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, (str, int, float)):
        return value
    raise BadInput(f"`{'.'.join(key)}` holds a {type(value).__name__}; give a number, text, a list, a dict or a table")


def set_flags(changes: Mapping[str, Any], inputs: Path) -> list[str]:
    flags = []
    for key, value in changes.items():
        # Inside an array, every value is written on one line.
        holder = tomlkit.array()
        holder.append(plain(value, tuple(key.split(".")), inputs))
        flags.append(f"--set={key}={holder.as_string()[1:-1]}")
    return flags


def study_text(study: Mapping[str, Any], inputs: Path) -> str:
    return tomlkit.dumps(plain(study, (), inputs))
