"""Ten 10-second runs of ILS+ on the two-loop network and on Hanoi. At most 7 minutes."""

import tempfile
from pathlib import Path

import numpy as np
from _common import machine, referee, shared, table, write_report

import wdsmoo
from wdsmoo.problems import PipeSizing

SEEDS, SECONDS = range(1, 11), 10
SETTINGS = {"default": {}, "the paper's": {"alpha": 0.05, "reduction": 4}}


def refereed_cost(problem, plan):
    """The cost of the exported plan by the referee's measurements, if it holds there."""
    with tempfile.TemporaryDirectory() as folder:
        plan.write_inp(Path(folder, "plan.inp"))
        seen = referee().sizing(str(Path(folder, "plan.inp")), problem.settings["min_pressure"])
    if not seen["holds"]:
        raise SystemExit(f"the referee rejects {plan}: {seen}")
    prices = {round(size, 1): cost for size, cost in problem.settings["catalogue"]}
    return sum(prices[size] * metres for size, metres in seen["metres_by_diameter"].items())


def main():
    files = shared("networks/TLN.inp"), shared("networks/tln-design_problem.csv")
    cases = {
        "Two-loop": (PipeSizing(*files, objectives="cost", min_pressure=30), 419_000),
        "Hanoi": (wdsmoo.get_problem("hanoi", objectives="cost"), 6_081_151),
    }
    rows = []
    for name, (problem, record) in cases.items():
        for label, parameters in SETTINGS.items():
            runs = [
                wdsmoo.solve(problem, "ils+", seconds=SECONDS, seed=seed, parameters=parameters)
                for seed in SEEDS
            ]
            costs = np.array([refereed_cost(problem, *run.plans.values()) for run in runs]).round()
            gaps = [f"{c:,.0f} (+{c / record - 1:.2%})" for c in np.percentile(costs, [0, 50, 100])]
            evaluations = np.median([run.evaluations for run in runs])
            within = (costs <= 1.01 * record).sum()
            rows.append([name, f"{record:,}", label, *gaps, within, f"{evaluations:,.0f}"])
    header = ["Network", "Least known", "Parameters", "Best", "Median", "Worst", "Within 1%"]
    write_report(
        "sizing-least-cost.md",
        f"""
# Pipe sizing: ILS+ against the least costs known

`python algorithms/sizing_least_cost.py`. {machine()}

Each row is ten runs of `ils+`, seeds 1 to 10, of at most {SECONDS} s. A run ends sooner if it only
revisits designs. Every plan was exported, and the costs are those that the referee measured.

{table([*header, "Median evaluations"], rows)}

The defaults for networks this small are `alpha` 0.3 and `reduction` 2. They were chosen on these
two networks, with other seeds. The paper's 0.05 and 4 were tuned on 100 to 1,000 pipes.
""",
    )


if __name__ == "__main__":
    main()
