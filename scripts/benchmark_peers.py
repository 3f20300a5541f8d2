"""The peers and the generated files of benchmark.py. Each runs in a process of its own."""

import json
import sys
import time
from pathlib import Path

import numpy as np


def median_seconds(work):
    """Of five runs, after one to warm up."""
    marks = [(work(), time.perf_counter())[1] for _ in range(6)]
    return np.median(np.diff(marks))


def gpflow(window):
    import gpflow

    y = np.array(json.loads(window.read_text()))[:, None]

    def fit():
        # GPflow's cosine is cos(2πτ/l), as in the paper.
        kernels = gpflow.kernels
        kernel = kernels.Cosine(0.1, 24.0) + kernels.SquaredExponential(1.0, 4.0) + kernels.Constant(0.1)
        model = gpflow.models.GPR((np.arange(len(y), dtype=float)[:, None], y), kernel, noise_variance=0.01)
        gpflow.optimizers.Scipy().minimize(model.training_loss, model.trainable_variables)

    print(median_seconds(fit))


def generate(file):
    import polars as pl

    is_parquet, random = file.suffix == ".parquet", np.random.default_rng(0)
    units, hours = (60, 66_667) if is_parquet else (500, 15_000)
    places = np.arange(units * hours) if is_parquet else random.permutation(units * hours)
    number = pl.col("unit").cast(pl.String).str.zfill(4)
    table = pl.DataFrame({"unit": places % units, "hour": places // units}).select(
        time=pl.datetime(2014, 1, 1) + pl.duration(hours=pl.col("hour")),
        code="22W20161115-" + number,
        name=pl.when(pl.col("unit") == 7).then(pl.lit("Northwind")).otherwise("Wind park " + number),
        mw=pl.Series(random.uniform(0, 216, len(places)).round(2)),
    )
    area, kind = pl.lit("BE"), pl.lit("Wind Offshore")
    if is_parquet:
        columns = {"DateTime": "time", "MapCode": area, "GenerationUnitEIC": "code", "PowerSystemResourceName": "name"}
        columns |= {"ProductionTypeName": kind, "ActualGenerationOutput": "mw", "InstalledGenCapacity": pl.lit(216.0)}
        return table.select(**columns).write_parquet(file)
    columns = {"DateTime (UTC)": "time", "ResolutionCode": pl.lit("PT60M"), "AreaCode": pl.lit("10YBE----------2")}
    columns |= {"AreaDisplayName": pl.lit("Belgium (BE)"), "AreaTypeCode": pl.lit("CTA"), "MapCode": area}
    columns |= {"GenerationUnitCode": "code", "GenerationUnitName": "name", "GenerationUnitType": kind}
    columns |= {"ActualGenerationOutput(MW)": "mw", "ActualConsumption(MW)": pl.lit(None), "UpdateTime(UTC)": "time"}
    table.select(**columns).write_csv(file, separator="\t", datetime_format="%F %T")


def polars(file):
    import polars as pl

    def read():
        if file.suffix == ".parquet":
            table, (stamp, name, mw) = pl.scan_parquet(file), ("DateTime", "PowerSystemResourceName", "ActualGenerationOutput")
        else:
            table = pl.scan_csv(file, separator="\t")
            stamp, name, mw = "DateTime (UTC)", "GenerationUnitName", "ActualGenerationOutput(MW)"
        return table.filter(pl.col(name) == "Northwind").select(stamp, mw).sort(stamp).collect()

    began = time.perf_counter()
    values = read().height
    print(time.perf_counter() - began, values)


def history(file, years):
    from scipy.signal import lfilter

    hours = np.arange(8760 * int(years))
    mw = 100 / (1 + np.exp(lfilter([0.3], [1, -0.98], np.random.default_rng(0).normal(size=len(hours)))))
    times = np.datetime64("2000-01-01T00:00") + 60 * hours
    file.write_text("time,mw\n" + "".join(f"{stamp}Z,{value:.2f}\n" for stamp, value in zip(times, mw)))


if __name__ == "__main__":
    {task.__name__: task for task in (gpflow, generate, polars, history)}[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])
