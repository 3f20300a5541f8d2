import datetime
import gc
import html
import json
import logging
import os
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path

import gustflow
import numpy as np
import pandas as pd
import pytest

WIND = "data/wind/simbench_2016.csv"


def given(name="north"):
    return {
        "horizon": {"steps": 3},
        "grid": {"case": Path("data/grids/pglib_opf_case5_pjm.m")},
        "disturbance": [
            {
                "name": name,
                "bus": np.int64(3),
                "mean_mw": pd.Series([60.0, 70.0, 50.0]),
                "factor_mw": np.array([[8.0, 0, 0], [6, 7, 0], [5, 5, 7]]),
            }
        ],
    }


def windy(file, series=None):
    return {
        "horizon": {"start": datetime.datetime(2016, 6, 1, tzinfo=datetime.timezone.utc)},
        "grid": {"case": "data/grids/pglib_opf_case5_pjm.m"},
        "wind": [{"name": "east", "bus": 4, "file": file, "series": series, "scale_to_mw": 200}],
    }


def test_a_dict_gives_the_plan_that_the_shell_gives():
    plan = gustflow.run(given(), out="plan", set={"risk.epsilon": 0.1})
    command = Path(sysconfig.get_path("scripts"), "gustflow")
    subprocess.run([command, "run", "plan/study.toml", "--out", "again"], check=True)
    again = json.loads(Path("again/summary.json").read_text())
    assert plan.summary["risk"]["epsilon"] == 0.1
    assert plan.summary["expected_cost"] == pytest.approx(again["expected_cost"], rel=1e-9)
    supplied_mw = plan.schedule.query("kind in ['generation', 'disturbance']").groupby("step")["mean"].sum()
    assert list(supplied_mw) == pytest.approx([1000.0] * 3)
    assert len(plan.prices) == 15
    assert plan.policy.query("step == 1 and kind == 'generation'")["coefficient"].sum() == pytest.approx(-8.0)
    assert list(plan.commitment.columns) == ["step", "time", "id", "on"]


def test_the_wheel_decides_commitments():
    plan = gustflow.run(
        given(), set={"generator": [{"ids": [4], "committable": True, "p_min_mw": 50, "cost": [0, 99, 1e5]}]}
    )
    assert list(plan.commitment.query("id == '4'")["on"]) == [0, 0, 0]


def test_a_series_stands_for_its_file_in_any_zone():
    series = pd.read_csv(WIND, comment="#", index_col=0, parse_dates=True)["WP1"]
    expected = gustflow.forecast(windy(WIND, "WP1"))
    for table in (series, series.rename(None).rename_axis(None).tz_convert("Europe/Berlin"), series.reset_index()):
        pd.testing.assert_frame_equal(gustflow.forecast(windy(table)).mean_mw, expected.mean_mw)
    doubled = gustflow.forecast(windy(WIND), set={"wind.1.file": series, "wind.1.scale_to_mw": 400})
    assert list(doubled.std_mw["east"]) == pytest.approx(list(2 * expected.std_mw["east"]), rel=1e-3)


def test_tables_stand_for_profiles_and_units():
    study = given() | {
        "generators": {"table": pd.DataFrame({"id": [1], "p_max_mw": [12.345]})},
        "profile": [{"file": pd.DataFrame({2: [1.234, 2.345, 3.456]}), "sets": "p_max_mw"}],
    }
    limits_mw = gustflow.run(study).schedule.query("kind == 'generation'").groupby("id")["limit_high"].agg(list)
    assert limits_mw["1"] == [12.345] * 3
    assert limits_mw["2"] == [1.234, 2.345, 3.456]


@pytest.mark.parametrize("name", ["north", "NA", '=a "b" <c>'])
def test_set_points_balance_what_was_measured(name):
    plan = gustflow.run(given(name))
    assert name in set(plan.schedule["id"])
    for measured in (pd.DataFrame({name: [55.0, 81.0]}), pd.Series([55.0, 81.0])):
        points = plan.apply(measured).query("kind == 'generation'")
        assert list(points.groupby("step")["mw"].sum()) == pytest.approx([945.0, 919.0])
    with pytest.raises(gustflow.BadInput, match="step"):
        plan.apply(pd.Series([55.0, 81.0], index=[2, 3]))


def test_a_plan_outlives_the_next_run_into_its_folder():
    first = gustflow.run(given(), out="plan")
    second = gustflow.run(given(), out="plan", set={"demand.scale": 0.5})
    assert first.prices["price_per_mwh"].max() > second.prices["price_per_mwh"].max()
    with pytest.raises(gustflow.BadInput, match="another plan"):
        first.apply(pd.Series([55.0]))


def test_files_without_a_home_go_with_their_plan():
    plan = gustflow.run(given())
    folder = plan.folder
    assert html.escape((folder / "report.html").read_text(encoding="utf-8")) in plan._repr_html_()
    del plan
    gc.collect()
    assert not folder.exists()


def test_errors_follow_the_exit_code():
    with pytest.raises(gustflow.Infeasible) as raised:
        gustflow.run(given(), set={"demand.scale": 2.0})
    assert raised.value.summary["violations"][0]["missing_mw"] > 0
    with pytest.raises(gustflow.BadInput, match="epsilon"):
        gustflow.run(given(), set={"risk.epsilom": 0.1})
    with pytest.raises(gustflow.BadInput, match="risk.epsilon"):
        gustflow.run(given(), set={"risk.epsilon": object()})
    with pytest.raises(gustflow.BadInput, match="--now"):
        gustflow.run(given(), now="soon")
    with pytest.raises(gustflow.NotConverged):
        gustflow.run(given(), set={"solver.time_limit_s": 1e-9})
    with pytest.raises(gustflow.DataUnavailable):
        gustflow.run(windy(WIND, "WP1"), set={"horizon.start": "2019-01-01"})
    Path("file").touch()
    with pytest.raises(gustflow.WriteFailed):
        gustflow.run(given(), out="file/plan")


def test_warnings_reach_the_log(caplog):
    series = pd.read_csv(WIND, comment="#", index_col=0, parse_dates=True)["WP1"]
    gustflow.forecast(windy(series.tz_localize(None)))
    assert any(record.levelno == logging.WARNING and "UTC" in record.getMessage() for record in caplog.records)


def test_sweeps_and_backtests_give_tables():
    results = gustflow.sweep(given() | {"sweep": {"demand.scale": [0.5, 1.0, 2.0]}}).results
    assert list(results["status"]) == ["optimal", "optimal", "infeasible"]
    past = gustflow.backtest(windy(WIND, "WP1"), datetime.date(2016, 6, 1), "2016-06-02")
    assert (len(past.days), len(past.forecasts)) == (2, 48)
    assert "gustflow" in set(past.operation["method"])
    assert gustflow.backtest(windy(WIND, "WP1"), "2016-06-01", "2016-06-02", forecast_only=True).operation.empty


def test_ctrl_c_stops_the_command():
    script = """if True:
        import logging, sys, gustflow
        logging.basicConfig(level=logging.INFO, stream=sys.stdout)
        gustflow.backtest("configs/example.toml", "2016-03-01", "2016-12-01")
    """
    with subprocess.Popen([sys.executable, "-uc", script], stdout=subprocess.PIPE, start_new_session=True) as python:
        assert python.stdout.readline()
        # To Python alone, as a notebook sends it.
        python.send_signal(signal.SIGINT)
    assert python.returncode == -signal.SIGINT
    with pytest.raises(ProcessLookupError):
        os.killpg(python.pid, 0)
