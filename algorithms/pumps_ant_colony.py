"""The experiments of the ant colony paper, under its own rules and budgets.

Van Zyl's network with 10 seeds and Richmond with 4, where the paper has 25. It takes about 70
minutes of one core, and writes reports/pumps-ant-colony.md.
"""

import _pump_runs as runs
import numpy as np
from _common import table
from _experiment import Experiment, judge
from matplotlib.figure import Figure

from wdsmoo.reporting import plot_convergence

SEEDS, INTERVALS = 10, (24, 48, 96)
# López-Ibáñez, Prasad and Paechter, Tables 2 to 4: the best, median and worst cost, and the median
# of the switches. Richmond's costs are for a year.
VAN_ZYL = {"ACO-7": (329.1, 357.9, 364.7, 9), "ACO-8": (326.5, 349.2, 357.6, 4)}
RICHMOND = {
    "ACO-7": (33683.3, 36069.7, 38017.3, 21),
    "ACO-8": (34319.9, 36699.7, 39052.4, 12),
    "simple GA": (37266.5, 41099.0, 43508.0, 24.5),
}
MEDIAN_BY_INTERVALS = {24: 36699.7, 48: 37661.1, 96: 37898.3}


def switches(results):
    """Of each run's plan that holds, for the runs that have one."""
    return [plan.totals["switches"].sum() for run in results for plan in run.plans.values()]


def comparison(found, counts, paper, days):
    rows = []
    for name, results in found.items():
        costs, held = runs.searched(results), runs.holding(results)
        best, median, worst, count = paper.get(name, [None] * 4)
        rows.append(
            [
                name,
                " / ".join(runs.spread(costs)),
                " / ".join(f"{cost / days:.1f}" for cost in (best, median, worst)) if best else "",
                f"{np.isfinite(costs).sum()} of {len(costs)}",
                f"{np.isfinite(held).sum()} of {len(costs)}",
                runs.shown(np.median(held)),
                f"{np.median(counts[name]):g}" if counts[name] else "",
                count or "",
            ]
        )
    header = ["Method", "Cost: best / median / worst", "In the paper", "Feasible", "With a plan"]
    return table([*header, "Its median cost", "Its median switches", "In the paper"], rows)


def claim(words, network, lower, higher):
    verdict, p = judge(lower, higher)
    return [words, network, f"**{verdict}**", f"{p:.2g}"]


def claims(network, found, counts):
    ants, ga = runs.searched(found["ACO-8"]), runs.searched(found["simple GA"])
    fewer = counts["ACO-8"], counts["ACO-7"]
    return [
        claim("ACO-8 needs fewer switches than ACO-7", network, *fewer),
        claim("ACO-8 is cheaper than the simple GA", network, ants, ga),
    ]


def main():
    experiment = Experiment(__doc__)
    van_zyl, richmond = (runs.as_published(experiment, name) for name in ("van Zyl", "richmond"))
    small = runs.study(experiment, "van-zyl", van_zyl, runs.METHODS | {"auto": "auto"}, 6000, SEEDS)
    finer = {f"{n}": {"name": "aco", "settings": {"intervals": n}} for n in INTERVALS[1:]}
    by_intervals = runs.study(experiment, "intervals", van_zyl, finer, 6000, SEEDS).by_algorithm()
    large = runs.richmond(experiment).by_algorithm()
    large |= runs.study(experiment, "richmond-published", richmond, "auto", 1000, 4).by_algorithm()
    found = {"van Zyl": small.by_algorithm(), "Richmond": large}
    counts = {
        network: {name: switches(results) for name, results in methods.items()}
        for network, methods in found.items()
    }

    by_intervals = {"24": found["van Zyl"]["ACO-8"]} | by_intervals
    costs = {int(n): runs.searched(results) for n, results in by_intervals.items()}
    steps = [
        [
            n,
            "above" if n == 24 else " / ".join(runs.spread(costs[n])),
            f"{np.median(costs[n]) / np.median(costs[24]) - 1:+.1%}",
            f"{MEDIAN_BY_INTERVALS[n] / MEDIAN_BY_INTERVALS[24] - 1:+.1%}",
        ]
        for n in INTERVALS
    ]
    verdicts = [row for name in found for row in claims(name, found[name], counts[name])]
    verdicts += [
        claim(f"{n} intervals do not help: 24 are cheaper", "van Zyl", costs[24], costs[n])
        for n in INTERVALS[1:]
    ]

    figure = Figure(figsize=(10, 3.8), layout="constrained")
    panels = zip(figure.subplots(1, 2), found.items(), (VAN_ZYL, RICHMOND), (1, 365), strict=True)
    for ax, (network, methods), paper, days in panels:
        ax.axhline(paper["ACO-8"][1] / days, color="black", ls=":", label="ACO-8 in the paper")
        plot_convergence(methods, ax).set_title(network)
    experiment.write(
        "pumps-ant-colony.md",
        "López-Ibáñez, Prasad and Paechter: the ant colony",
        f"""
The runs have the paper's parameters, constraints (`rules="published"`) and switch limits: 3 a pump,
and 4 for the simple GA. Seeds start at 1. The paper has 25 runs, and counts a repeated schedule as
an evaluation, which we do not.

## Claims

Each is judged by the two-sided rank-sum test at 5%. A run with nothing feasible ranks last.

{table(["Claim", "Network", "Verdict", "p"], verdicts)}

![Median cost against evaluations]({experiment.figure("pumps-ant-colony.png", figure)})

## Van Zyl's network, 6,000 evaluations (the paper's Table 2)

"Cost" is for a day, as the search saw it at the file's one-hour step, which is the paper's measure.
At that step EPANET lets an empty tank go on supplying water. "With a plan" counts the runs that met
any feasible schedule that also holds at one minute; the next columns describe the cheapest of them.

{comparison(found["van Zyl"], counts["van Zyl"], VAN_ZYL, 1)}

## Richmond, 8,000 evaluations (Table 3)

The paper's network is another version, of 836 nodes, so its costs are only a guide. Its simple GA
had 100,000 evaluations. Ours has 8,000 like the ants, and `auto` has its default of 1,000.
{runs.RICHMOND_CHANGE}

{comparison(large, counts["Richmond"], RICHMOND, 365)}

## Finer intervals, ACO-8 (Table 4)

Ours are on van Zyl's network at 6,000 evaluations, and the paper's on Richmond at 8,000.

{table(["Intervals", "Cost: best / median / worst", "Median against 24", "In the paper"], steps)}
""",
    )


if __name__ == "__main__":
    main()
