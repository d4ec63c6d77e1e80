"""The ant colony paper's Table 2: ACO-7, ACO-8 and the simple GA on van Zyl's network.

    python algorithms/pumps_ant_colony.py

Writes reports/pumps-ant-colony.md. It takes about 40 minutes of one core.
"""

import numpy as np
from _common import machine, shared, table, write_report
from pymoo.optimize import minimize

from wdsmoo.algorithms import AntColony
from wdsmoo.algorithms._simple_ga import SimpleGA
from wdsmoo.problems import PumpScheduling

SEEDS, EVALUATIONS = range(1, 26), 6000
METHODS = {
    "ACO-7": (AntColony, {"exact_switches": True}),
    "ACO-8": (AntColony, {}),
    "`ga`": (SimpleGA, {"encoding": "binary"}),
}
# López-Ibáñez, Prasad and Paechter, Table 2: best, median, worst, deviation, median switches.
PAPER = {
    "ACO-7": (329.1, 357.9, 364.7, 11.5, 9),
    "ACO-8": (326.5, 349.2, 357.6, 9.5, 4),
    "hybrid GA of van Zyl and others (7 runs)": (344.4, 348.6, 354.8, 4.3, 4),
}


def measure(method, settings):
    """For each seed: cost and switches as searched, whether the plan holds, and its true cost."""
    problem = PumpScheduling(
        shared("networks/van_zyl.inp"), objectives=["energy_cost"], rules="published", **settings
    )
    rows = []
    for seed in SEEDS:
        result = minimize(problem, method(), ("n_eval", EVALUATIONS), seed=seed)
        if result.X is None:
            rows.append((np.inf, np.inf, False, np.inf))
            continue
        verdict = problem.decode(result.X).verify()
        found = verdict.objectives
        rows.append((result.F[0], found["switches"], verdict.holds, found["energy_cost"]))
    return np.array(rows).T


def main():
    rows = []
    for name, (method, settings) in METHODS.items():
        cost, switches, holds, true_cost = measure(method, settings)
        feasible, held = np.isfinite(cost), true_cost[holds > 0]
        figures = (cost.min(), np.median(cost), cost.max(), cost[feasible].std(ddof=1))
        rows.append(
            [
                f"{name}, ours",
                *(f"{value:.1f}" for value in figures),
                f"{np.median(switches):g}",
                f"{feasible.sum()} of {len(cost)}",
                f"{len(held)} of {len(cost)}",
                f"{np.median(held):.1f}" if len(held) else "-",
            ]
        )
        print(rows[-1], flush=True)
    rows += [[f"{name}, paper", *figures, "", "", ""] for name, figures in PAPER.items()]
    header = ["Method", "Best", "Median", "Worst", "Deviation", "Median switches"]
    header += ["Feasible", "Hold", "Median cost of those that hold"]
    write_report(
        "pumps-ant-colony.md",
        f"""
# The ant colony on van Zyl's network

`python algorithms/pumps_ant_colony.py`. {machine()}

Daily energy cost under `rules="published"` with 3 switches a pump: seeds {SEEDS[0]} to {SEEDS[-1]},
{EVALUATIONS:,} evaluations each, default parameters. Repeated schedules count as evaluations here,
as they do in the paper. The paper's rows are Table 2 of López-Ibáñez, Prasad and Paechter, which
has no row for the simple GA.

{table(header, rows)}

"Hold" counts the runs whose best schedule also passes the one-minute check, and the last column is
their cost in that check. The published rules judge a schedule at the file's one-hour step, where
EPANET lets an empty tank go on supplying water, so their costs cannot be set beside strict ones.
""",
    )


if __name__ == "__main__":
    main()
