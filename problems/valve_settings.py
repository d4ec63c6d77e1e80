"""A use case of your own: the settings of pressure-reducing valves, against leakage.

    python problems/valve_settings.py [FOLDER]

Lower pressure means less leakage, but less to spare for consumers. L-TOWN has three such valves.
"""

import sys

import pandas as pd

import wdsmoo
from wdsmoo.hydraulics import Network
from wdsmoo.problems import Constraint, Model, Objective, WaterProblem

VALVES = ["PRV-1", "PRV-2", "PRV-3"]
STEP = 0.5  # m; variables are whole numbers, so a setting is counted in these
LEAK_RATE, LEAK_EXPONENT = 0.05, 1.15  # L/s from a km of pipe at 50 m; use your own night flows

town = Network.from_epyt("L-TOWN")
town = town.with_rows(
    "TIMES", ["Duration 24:00", "Hydraulic Timestep 1:00", "Report Timestep 1:00"]
)


def leakage(run):
    """m³ a day, from each pipe's mean pressure. It is too little to change the pressures."""
    pressure = run.pressure.to_numpy()[:-1, town.link_ends[town.pipes]].mean(axis=2).clip(0)
    flow = (pressure / 50) ** LEAK_EXPONENT @ town.lengths[town.pipes] / 1000 * LEAK_RATE
    return flow @ run.pressure.index.diff()[1:].to_numpy() / 1000


def lowest_pressure(run):
    return run.pressure.where(run.demand > 0).iloc[:, town.junctions].min(axis=None)


def tank_gain(run):
    return run.pressure["T1"].iloc[-1] - run.pressure["T1"].iloc[0]


class ValveSettings(Model):
    def export(self, x):
        rows = [f"{valve} {STEP * steps}" for valve, steps in zip(VALVES, x, strict=True)]
        return self.network.with_rows("STATUS", rows).text

    def table(self, x):
        return pd.DataFrame({"valve": VALVES, "setting_m": STEP * x})


model = ValveSettings(
    town,
    low=[20 / STEP] * len(VALVES),
    high=60 / STEP,
    objectives=[
        Objective("leakage", "m³/day", function=leakage),
        Objective("lowest pressure", "m", maximised=True, function=lowest_pressure),
    ],
    constraints=[
        Constraint("service pressure", function=lowest_pressure, at_least=20, unit="m"),
        Constraint("tank gain", function=tank_gain, at_least=-0.5, unit="m"),
    ],
)
problem = WaterProblem(model)

if __name__ == "__main__":
    folder = sys.argv[1] if len(sys.argv) > 1 else "results/valve-settings"
    result = wdsmoo.solve(problem, evaluations=200, workers=2, out=folder, overwrite=True)
    print(result.summary())
