#!/usr/bin/env python3
"""Times gustflow beside its peers in one run, and prints Markdown tables. Build it first: cargo build --release

Usage: benchmark.py [PART ...]   where a part is one of

  case39 case118 case118-own-costs case300 case300-own-costs case1354-own-costs   the dispatch
  large      the top of the ladder on all cores, in units of the Clarabel peer's time for case39
  pypsa      Germany's grid beside PyPSA, and with its wind uncertain; needs pypsa
  fit        one Gaussian process fit, and a calibrated forecast, beside GPflow
  backtest   a year of Belgian wind
  paper      the paper's time study
  read       one farm from a large Parquet file and a 1 GB export, beside Python polars
  system     RTS-GMLC with given and decided units, and case118 with outages; needs --features highs and cvxpy, highspy
  growth     by farms, steps and history

All run by default. They read ../shared, and need: pip install numpy scipy pandas pyarrow clarabel polars
GPFLOW_PYTHON names an interpreter with: pip install gpflow 'tensorflow==2.18.*' 'tf-keras==2.18.*'
"""

import json
import os
import re
import sys
import tempfile
from functools import cache
from pathlib import Path

from timing import GUSTFLOW, ONE_THREAD, ROOT, timed

SHARED = ROOT.parent / "shared"
PEERS = Path(__file__).with_name("benchmark_peers.py")
# Each study, and the study and solver of its peer.
LADDER = {
    "case39": ("case39", "clarabel"),
    "case118": ("case118", "clarabel"),
    "case118-own-costs": ("case118-own-costs", "structured"),
    "case300": ("case300", "structured"),
    "case300-own-costs": (None, None),
    "case1354-own-costs": (None, None),
}
scratch = tempfile.TemporaryDirectory()
SCRATCH = Path(scratch.name)


def gustflow(command, study, *options, **how):
    return timed(GUSTFLOW, command, study, "--out", SCRATCH / command, *options, **how)


@cache
def peer_seconds(study, solver):
    command = [sys.executable, "-B", SHARED / "peer/solve.py", SHARED / "bench" / study / "study.toml", solver]
    return json.loads(timed(*command, env=ONE_THREAD).out)["seconds"]


def row(name, seconds, megabytes=None, peer=None, theirs=None):
    against = f"{peer} | {theirs:.3g} | {theirs / seconds:.3g}" if peer else " | | "
    print(f"| {name} | {seconds:.3g} | {f'{megabytes:.0f}' if megabytes else ''} | {against} |", flush=True)


def dispatch(name):
    study, (other, solver) = SHARED / "bench" / name / "study.toml", LADDER[name]
    ours = gustflow("run", study, env=ONE_THREAD, repeats=1 if "1354" in name else 3)
    timed(sys.executable, "-B", SHARED / "peer/check.py", study, SCRATCH / "run")
    row(name, ours.seconds, ours.megabytes, solver, solver and peer_seconds(other, solver))


def large() -> None:
    unit = peer_seconds("case39", "clarabel")
    for folder in [SHARED / "bench/case1354-own-costs", *sorted((SHARED / "large").glob("case*"))]:
        ours = gustflow("run", folder / "study.toml", repeats=3)
        cost = json.loads((SCRATCH / "run/summary.json").read_text())["expected_cost"]
        expected = json.loads((folder / "expected.json").read_text()).get("expected_cost")
        if expected and abs(cost / expected - 1) > 1e-6:
            sys.exit(f"{folder.name} costs {cost}, and not {expected}")
        row(f"{folder.name}, {ours.seconds / unit:.3f} units", ours.seconds, ours.megabytes, "a unit", unit)
        if "2869" in folder.name:
            alone = gustflow("run", folder / "study.toml", env=ONE_THREAD, repeats=3)
            row("the same on one thread", alone.seconds, alone.megabytes, "all cores", ours.seconds)


def pypsa() -> None:
    network, study = SHARED / "data/pypsa/scigrid-de", SCRATCH / "import/study.toml"
    script = "import pypsa, sys, time; t = time.time(); pypsa.Network(sys.argv[1]).optimize(); print(time.time() - t)"
    theirs = sorted(float(timed(sys.executable, "-c", script, network).out.split()[-1]) for _ in range(3))[1]
    imported, ours = gustflow("import", network), gustflow("run", study, repeats=3)
    row("scigrid-de", imported.seconds + ours.seconds, ours.megabytes, "PyPSA, without its start", theirs)
    certain, heading, entries = study.read_text().partition("# [[disturbance]]")
    study.write_text(certain + re.sub(r"(?m)^# ?", "", heading + entries))
    ours = gustflow("run", study)
    row("scigrid-de with uncertain wind", ours.seconds, ours.megabytes)


def fit():
    window = SCRATCH / "window.json"
    window.write_text(json.dumps(json.loads((SHARED / "reference/gp.json").read_text())["cases"][0]["y"]))
    theirs = float(timed(os.environ.get("GPFLOW_PYTHON", sys.executable), PEERS, "gpflow", window).out)
    bench = "cargo bench --workspace --bench process -- --output-format bencher fit".split()
    nanoseconds = re.search(r"bench:\s*([\d,]+) ns", timed(*bench, env={"GP_WINDOW": str(window)}).out)[1]
    row("one fit", int(nanoseconds.replace(",", "")) / 1e9, None, "GPflow's fit, warm", theirs)
    ours = gustflow("forecast", SHARED / "backtest/belgium.toml", "--set", "horizon.start=2021-10-20", repeats=5)
    row("calibrated forecast of two farms", ours.seconds, ours.megabytes)


def backtest():
    ours = gustflow("backtest", SHARED / "backtest/belgium.toml", "--from", "2021-01-01", "--to", "2021-12-31")
    row("a year's backtest", ours.seconds, ours.megabytes)


def paper():
    ours = gustflow("sweep", ROOT / "configs/paper/time.toml")
    row("the paper's time study", ours.seconds, ours.megabytes)


def read():
    for name, file in [("Parquet, 4 million rows", SCRATCH / "units.parquet"), ("export, 1 GB", SCRATCH / "units.csv")]:
        timed(sys.executable, PEERS, "generate", file)
        ours = timed(GUSTFLOW, "inspect", file, "--series", "Northwind", "--csv", repeats=5)
        theirs = timed(sys.executable, PEERS, "polars", file, repeats=5)
        seconds, values = theirs.out.split()
        assert ours.out.count("\n") - 1 == int(values)
        row(name, ours.seconds, ours.megabytes, "Python polars", theirs.seconds)
        row(name, ours.seconds, ours.megabytes, "its query alone, without start-up or output", float(seconds))


def system() -> None:
    given = SHARED / "system/rts-given-units/study.toml"
    ours = gustflow("run", given, env=ONE_THREAD)
    theirs = timed(sys.executable, "-B", SHARED / "peer/plan.py", given, env=ONE_THREAD)
    row("rts-given-units", ours.seconds, ours.megabytes, "the general solvers", theirs.seconds)
    for name, gap in [("rts-winter", 0.001), ("rts-spring", 0.001), ("rts-uncertain", 0.01)]:
        ours = gustflow("run", SHARED / "system" / name / "study.toml", f"--set=solver.commitment_gap={gap}", env=ONE_THREAD)
        row(name, ours.seconds, ours.megabytes)
    secure = ["--set=security.outages=all", "--set=security.rating_scale=1.5"]
    ours = gustflow("run", SHARED / "bench/case118-own-costs/study.toml", *secure, env=ONE_THREAD)
    row("case118-own-costs with every outage", ours.seconds, ours.megabytes)


def growth():
    study = ROOT / "configs/paper/case39.toml"
    for farms, steps in [(8, 12), (8, 24), (8, 48), (8, 96), (8, 120), (20, 24), (40, 24), (80, 24)]:
        keys = {
            "horizon.steps": steps,
            "horizon.step_minutes": 1440 // steps,
            "demand.profile": [1 + 0.1 * (1 - abs(4 * t / steps - 2)) for t in range(steps)],
            "placement.farm_buses": [1 + 7 * k % 29 for k in range(farms)],
            "placement.farm_mw": 1400 / farms,
        }
        ours = gustflow("run", study, *(f"--set={key}={value}" for key, value in keys.items()), env=ONE_THREAD)
        row(f"39 buses, {farms} farms, {steps} steps", ours.seconds, ours.megabytes)
    for years in (2, 20):
        timed(sys.executable, PEERS, "history", SCRATCH / "long.csv", str(years))
        (SCRATCH / "long.toml").write_text(f"forecast.history_hours = {8760 * years}\n[[wind]]\nfile = 'long.csv'\n")
        ours = gustflow("forecast", SCRATCH / "long.toml", repeats=3)
        row(f"forecast from {years} years", ours.seconds, ours.megabytes)


def main():
    parts = {name: lambda name=name: dispatch(name) for name in LADDER}
    parts |= {part.__name__: part for part in (large, pypsa, fit, backtest, paper, read, system, growth)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    print("| what | seconds | MB | peer | its seconds | peer / gustflow |\n|---|---|---|---|---|---|")
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
