"""Seeded networks, solved by PyPSA itself and by gustflow."""

import gustflow
import numpy as np
import pandas as pd
import pypsa
import pytest

STEPS = 8


def network(seed):
    rng = np.random.default_rng(seed)

    def some(**attributes):
        return {name: value for name, value in attributes.items() if rng.random() < 0.4}

    def series(low, high):
        return pd.Series(rng.uniform(low, high, STEPS), n.snapshots)

    n = pypsa.Network()
    hours = rng.choice([0.5, 1.0, 3.0])
    n.set_snapshots(pd.date_range("2024-03-01", periods=STEPS, freq=pd.Timedelta(hours=hours)))
    n.snapshot_weightings = n.snapshot_weightings * hours
    buses = ["north, by the sea", "7", "o'south", "east", "isle"]
    n.add("Bus", buses, v_nom=[380, 380, 380, 220, 110])
    for k in range(3):
        kind = some(type="Al/St 240/40 4-bundle 380.0", num_parallel=2, s_max_pu=series(0.5, 1), v_ang_max=0.4)
        n.add(
            "Line",
            f"line {k}",
            bus0=buses[k],
            bus1=buses[(k + 1) % 3],
            x=rng.uniform(5, 20),
            length=60,
            s_nom=90,
            **kind,
        )
    n.add(
        "Transformer",
        "plain",
        bus0=buses[0],
        bus1="east",
        x=0.1,
        s_nom=150,
        **some(tap_ratio=1.05, phase_shift=1.0, v_ang_max=3.0),
    )
    n.add("Transformer", "typed", bus0="7", bus1="east", type="160 MVA 380/110 kV", **some(tap_position=2))
    link = some(efficiency=0.9, marginal_cost=2.0, p_max_pu=series(0.3, 1)) or {"p_min_pu": -1}
    n.add("Link", "cable", bus0="7", bus1="isle", p_nom=50, **link)
    for bus in buses:
        n.add("Load", f"load {bus}", bus=bus, p_set=series(40, 110))
        n.add("Generator", f"peaker {bus}", bus=bus, p_nom=300, marginal_cost=rng.uniform(90, 150))
    for k, bus in enumerate(buses[:4]):
        cost = series(10, 60) if rng.random() < 0.3 else rng.uniform(10, 60)
        ramps = some(ramp_limit_up=0.2, ramp_limit_down=0.3, p_init=30.0, up_time_before=int(rng.integers(3)))
        if seed % 2:
            rest = some(
                start_up_cost=400, shut_down_cost=90, stand_by_cost=200, min_up_time=3, min_down_time=2, p_min_pu=0.2
            )
            rest |= some(down_time_before=1)
            rest |= {"committable": True, "ramp_limit_start_up": 0.5, "ramp_limit_shut_down": 0.6}
            ramps = {"ramp_limit_up": 0.4, "ramp_limit_down": 0.4} | ramps
        else:
            rest = some(marginal_cost_quadratic=0.05)
        n.add("Generator", f"plant {k}", bus=bus, p_nom=100, marginal_cost=cost, **ramps, **rest)
    n.add("Generator", "wind", bus=buses[0], p_nom=60, p_max_pu=series(0, 1), carrier="wind")
    unit = some(
        efficiency_store=0.9, efficiency_dispatch=0.85, standing_loss=0.02, inflow=series(0, 30), marginal_cost=3.0
    )
    unit |= some(cyclic_state_of_charge=True, state_of_charge_initial=20.0, p_min_pu=-0.5)
    n.add("StorageUnit", "pumps", bus="east", p_nom=25, max_hours=3, **unit)
    n.add(
        "Store",
        "cells",
        bus="isle",
        e_nom=40,
        **some(e_cyclic=True, e_initial=10.0, standing_loss=0.01, e_max_pu=series(0.6, 1)),
    )
    return n


@pytest.mark.parametrize("seed", range(12))
def test_a_network_runs_to_pypsas_cost(seed):
    n = network(seed)
    study = gustflow.from_pypsa(n, "study")
    assert n.optimize(solver_options={"mip_rel_gap": 1e-6, "output_flag": False, "time_limit": 20})[1] == "optimal"
    assert gustflow.run(study).summary["expected_cost"] == pytest.approx(n.objective, rel=2e-4)


def test_a_refusal_names_the_component():
    n = network(0)
    n.generators.loc["wind", "p_nom_extendable"] = True
    with pytest.raises(gustflow.BadInput, match="`wind`.*p_nom_extendable"):
        gustflow.from_pypsa(n, "study")
