"""`auto` for pump scheduling at the published budgets, with every plan checked by the referee.

    python algorithms/pumps_auto.py

Writes reports/pumps-auto.md. It takes about 20 minutes on two cores.
"""

import tempfile
from pathlib import Path

import numpy as np
from _common import machine, referee, shared, table, write_report

import wdsmoo
from wdsmoo.problems import PumpScheduling
from wdsmoo.studies import Study

SEEDS = 5


def run(problem, algorithms, evaluations):
    study = Study([problem], algorithms, seeds=SEEDS, evaluations=evaluations)
    found, check = study.run(workers=2, progress=True), referee().pumps
    with tempfile.TemporaryDirectory() as folder:
        for key, result in found.results.items():
            for plan in result.plans.values():
                plan.write_inp(path := Path(folder, "plan.inp"))
                seen = check(str(path), 60)
                gap = abs(seen["energy_cost"] / plan.objectives["energy_cost"] - 1)
                if not seen["holds"] or gap > 1e-3:
                    raise SystemExit(f"the referee rejects a plan of {key}: {seen}")
    print(found.summary.to_string(), flush=True)
    return found


def cells(row, pattern):
    figures = (format(value, pattern) for value in (row.best, row.median, row.worst))
    return [f"{row.feasible} of {row.runs}", *figures]


def main():
    van_zyl = PumpScheduling(shared("networks/van_zyl.inp"))
    cases = {"van Zyl": (van_zyl, 6000)}
    cases["`richmond-skeleton`"] = wdsmoo.get_problem("richmond-skeleton"), 8000
    costs = []
    for name, (problem, evaluations) in cases.items():
        (row,) = run(
            problem.replace(objectives="energy_cost"), "auto", evaluations
        ).summary.itertuples()
        costs.append([name, f"{evaluations:,}", *cells(row, ",.1f")])
    study = run(van_zyl, ["auto", "nsga2", "spea2"], 6000)
    fronts = [[f"`{row.algorithm}`", *cells(row, ".3f")] for row in study.summary.itertuples()]
    published = np.loadtxt(shared("fronts/van_zyl_spea2.csv"), delimiter=",", skiprows=1)
    ours = study.fronts[study.fronts["algorithm"] == "auto"]

    def median_cost(costs, switches, runs, most):
        least = [costs[(runs == k) & (switches <= most)].min(initial=np.inf) for k in set(runs)]
        return f"{np.median(least):.1f}".replace("inf", "none")

    limits = range(1, 7)
    by_switches = [
        [name, *(median_cost(*columns, most) for most in limits)]
        for name, columns in [
            ("`auto`", ours[["energy_cost", "switches", "seed"]].to_numpy().T),
            ("López-Ibáñez's SPEA2 (2009), never checked for holding", published.T),
        ]
    ]
    spread = ["Runs with a plan", "Best", "Median", "Worst"]
    write_report(
        "pumps-auto.md",
        f"""
# Pump scheduling: the default search

`python algorithms/pumps_auto.py`. {machine()}

Seeds 1 to {SEEDS}, the strict rules, 3 switches a pump. The referee confirmed every plan at a
one-minute step, with a cost within 0.1%. The search was developed on these same networks.

## Least cost

{table(["Case", "Evaluations", *spread], costs)}

## The front on van Zyl, at 6,000 evaluations

Hypervolume, scaled to the front of all these runs together, with a reference point of 1.1.

{table(["Algorithm", *spread], fronts)}

The median run's least cost with at most so many switches in all:

{table(["", *map(str, limits)], by_switches)}
""",
    )


if __name__ == "__main__":
    main()
