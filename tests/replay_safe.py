"""Replays `apply --safe` on the system as ../shared/peer reads it, and draws the whole day's risk anew.

Usage: replay_safe.py GUSTFLOW STUDY DIR
"""

import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "shared/peer"))
from play import read_plan
from system import System

MACHINE_MW, NETWORK_MW, DRAWN_MW = 1e-5, 1e-3, 1e-2
DRAWS = 20_000


def apply(gustflow, system, out, wind_mw, *flags):
    table = pd.DataFrame(wind_mw.T, columns=[entry["name"] for entry in system.entries])
    table.insert(0, "step", range(1, len(table) + 1))
    file = out.parent / "measured.csv"
    table.to_csv(file, index=False)
    done = subprocess.run([gustflow, "apply", out, "--measured", file, *flags], check=False, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return pd.read_csv(io.StringIO(done.stdout), dtype={"id": str})


def by_step(points, names, steps):
    mw = points.set_index(["kind", "id", "step"]).mw.to_dict()
    return np.array([[mw.get((kind, str(name), t + 1), 0.0) for t in range(steps)] for kind, name in names])


def machine_excesses(system, on, mw, wind_mw, has_band):
    """How far each machine's limit is broken. The last axis of `mw`, of `wind_mw` and of each result is the draw."""

    def past(value, low, high):
        return np.atleast_2d(np.maximum(np.reshape(low, (-1, 1)) - value, value - np.reshape(high, (-1, 1))))

    units = len(system.units)
    levels = [unit["initial_mwh"] for unit in system.storage]
    was_on = ~(system.of_units("previous_hours") < 0)
    last = np.where(was_on, system.of_units("previous_mw"), 0)[:, None]
    for t in range(system.T):
        x, is_on = mw[:, t], on[:, t] > 0
        ramp = system.of_units("ramp_mw_per_hour") * system.h
        ramp = np.where(is_on != was_on, np.maximum(ramp, system.p_min[:, t]), ramp)
        yield "output", past(x[:units], system.p_min[:, t] * is_on, np.where(is_on, system.p_max[:, t], 0))
        yield "ramp", np.nan_to_num(past(x[:units] - last, -ramp, ramp))
        last, was_on = x[:units], is_on
        for k, (i, unit) in enumerate(zip(system.of_kind("storage_power"), system.storage)):
            a, b, keep = system.losses(unit)
            levels[k] = keep * levels[k] - system.h * (a * x[i] + b * abs(x[i]))
            span = system.level_limits(unit, t) if has_band else (unit.get("min_mwh", 0), unit["energy_mwh"])
            yield "storage power", past(x[i], -unit.get("charge_mw", unit["power_mw"]), unit["power_mw"])
            yield "level", past(levels[k], *span)
        for i, (j, bus, _) in zip(system.of_kind("curtailment"), system.sites):
            there = system.spread[bus, j] * np.maximum(wind_mw[j, t], 0)
            excess = np.atleast_2d(np.maximum(-x[i], x[i] - there))
            yield "cut", excess * (there > 0) if has_band else excess
        for i, (_, link) in zip(system.of_kind("dc_line"), system.links):
            yield "DC line", past(x[i], link[9], link[10])


def check_safe(gustflow, system, out, on, wind_mw):
    points = apply(gustflow, system, out, wind_mw, "--safe")
    mw = by_step(points, system.devices, system.T)
    for kind, excess in machine_excesses(system, on, mw[..., None], wind_mw[..., None], has_band=False):
        assert excess.max() <= MACHINE_MW, f"{kind} is broken by {excess.max()}"
    unserved, spilled = (by_step(points, [(kind, bus) for bus in system.bus], system.T) for kind in ("unserved", "spilled"))
    net_mw = system.placed @ mw + system.spread @ wind_mw - system.demand + unserved - spilled
    for island in set(system.island):
        assert abs(net_mw[system.island == island].sum(0)).max() <= NETWORK_MW, "the balance is open"
    overload_mw = np.maximum(abs(system.ptdf[None] @ net_mw) - system.rating[:, None], 0)
    stated_mw = by_step(points, [("overload", row + 1) for row in system.rows], system.T)
    assert abs(overload_mw - stated_mw).max() <= NETWORK_MW, "an overload is not as stated"
    half = system.T // 2
    so_far = by_step(apply(gustflow, system, out, wind_mw[:, :half], "--safe"), system.devices, half)
    assert abs(so_far - mw[:, :half]).max() <= MACHINE_MW, "a set point depends on a later measurement"
    return mw


def breaks(system, on, mw, wind_mw):
    """By draw."""
    excesses = [excess.max(0) for _, excess in machine_excesses(system, on, mw, wind_mw, has_band=True)]
    for t in range(system.T):
        net_mw = system.placed @ mw[:, t] + system.spread @ wind_mw[:, t] - system.demand[:, [t]]
        for outage, ptdf in system.ptdf.items():
            excesses.append((abs(ptdf @ net_mw) - system.line_limit(outage)[:, None]).max(0))
    return np.max(excesses, axis=0) > DRAWN_MW


def main(gustflow, study, out):
    system = System(study)
    policy, disturbances, on = read_plan(system, out)
    random = np.random.default_rng(3)

    def germs(scale, draws):
        return np.r_[np.ones((1, draws)), scale * random.standard_normal((policy.shape[2] - 1, draws))]

    for scale in (1, 2, 3, 6, 6):
        check_safe(gustflow, system, out, on, (disturbances @ germs(scale, 1))[..., 0])
    mild_mw = (disturbances @ germs(0.05, 1))[..., 0]
    asked_mw = by_step(apply(gustflow, system, out, mild_mw), system.devices, system.T)
    assert abs(check_safe(gustflow, system, out, on, mild_mw) - asked_mw).max() <= DRAWN_MW, "a mild day is changed"
    batches = (germs(1, DRAWS // 10) for _ in range(10))
    drawn = np.mean([breaks(system, on, policy @ batch, disturbances @ batch) for batch in batches])
    stated = json.loads((out / "summary.json").read_text())["risk"]["whole_day"]
    print(f"whole day: {stated:.3f} stated, {drawn:.3f} drawn")
    assert abs(stated - drawn) <= 0.02


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]))
