"""`auto` for pump scheduling against its targets, with every plan checked by the referee.

Five seeds each. It takes about 35 minutes of one core, and 45 more for the published methods on
Richmond unless `--resume` finds those of pumps_ant_colony.py. It writes reports/pumps-auto.md.
"""

import tempfile
from pathlib import Path

import _pump_runs as runs
import numpy as np
from _common import referee, shared, table, verdict
from _experiment import Experiment, judge

from wdsmoo.reporting import plot_attainment

# The budget that the target allows, the one that is used, and the highest median cost.
TARGETS = {"van Zyl": (6000, 6000, 335), "richmond-skeleton": (8000, 2000, 11_850)}
RICHMOND_EVALUATIONS, RICHMOND_MARGIN = 1000, 0.1
SWITCHES = range(1, 7)


def confirmed(experiment, study):
    """Stop unless the referee finds that every plan holds, at the cost that was reported."""
    if experiment.quick:
        return study
    check = referee().pumps
    with tempfile.TemporaryDirectory() as folder:
        for key, result in study.results.items():
            for plan, cost in zip(result.plans.values(), result.F[:, 0], strict=True):
                plan.write_inp(path := Path(folder, "plan.inp"))
                seen = check(str(path), 60)
                if not seen["holds"] or abs(seen["energy_cost"] / cost - 1) > 1e-4:
                    raise SystemExit(f"the referee rejects a plan of {key}: {seen}")
    return study


def least_costs(experiment, name, evaluations):
    cases = runs.case(experiment, name, objectives=["energy_cost"])
    study = runs.study(experiment, f"cost-{name}".replace(" ", "-"), cases, "auto", evaluations)
    return runs.holding(confirmed(experiment, study).results.values())


def cost_row(name, allowed, used, costs, target, met):
    plans = f"{np.isfinite(costs).sum()} of {len(costs)}"
    return [name, f"{used:,} of {allowed:,}", plans, *runs.spread(costs), target, verdict(met)]


def cost_rows(experiment):
    rows = []
    for name, (allowed, used, most) in TARGETS.items():
        costs = least_costs(experiment, name, used)
        rows.append(cost_row(name, allowed, used, costs, f"{most:,}", np.median(costs) <= most))
    costs = least_costs(experiment, "richmond", RICHMOND_EVALUATIONS)
    rival = runs.searched(runs.richmond(experiment).results.values()).min()
    gain = 1 - np.median(costs) / rival
    target = f"{RICHMOND_MARGIN:.0%} below `aco` and `ga`; it is {gain:.0%} below"
    met = np.isfinite(costs).all() and gain >= RICHMOND_MARGIN
    return [*rows, cost_row("richmond", 8000, RICHMOND_EVALUATIONS, costs, target, met)]


def cost_by_switches(fronts, seeds):
    """The median run's least cost with at most so many switches. A row is cost, switches, run."""
    cost, count, run = fronts.T
    least = [
        [cost[(run == k) & (count <= most)].min(initial=np.inf) for k in seeds] for most in SWITCHES
    ]
    return [runs.shown(value) for value in np.median(least, axis=1)]


def front_rows(experiment, study):
    volumes = study.runs.pivot(index="seed", columns="algorithm", values="hypervolume")
    rows = []
    for name in study.algorithms:
        fronts = study.fronts.query("algorithm == @name")[["energy_cost", "switches", "seed"]]
        claim, p = judge(volumes[name], volumes["auto"])
        words = f"{verdict(claim == 'held')}, p = {p:.2g}"
        costs = cost_by_switches(fronts.to_numpy(float), study.seeds)
        rows.append(
            [f"`{name}`", *costs, f"{volumes[name].median():.3f}", words * (name != "auto")]
        )
    if not experiment.quick:
        published = np.loadtxt(shared("fronts/van_zyl_spea2.csv"), delimiter=",", skiprows=1)
        costs = cost_by_switches(published, set(published[:, 2]))
        rows.append(["López-Ibáñez's SPEA2 (2009), never checked for holding", *costs, "", ""])
    return rows


def main():
    experiment = Experiment(__doc__)
    costs = cost_rows(experiment)
    van_zyl = runs.case(experiment, "van Zyl")
    study = runs.study(experiment, "front", van_zyl, ["auto", "nsga2", "spea2"], 6000)
    fronts = front_rows(experiment, confirmed(experiment, study))
    picture = experiment.figure("pumps-auto.png", plot_attainment(study).figure)
    header = ["Case", "Evaluations", "Runs with a plan", "Best", "Median", "Worst", "Target", ""]
    experiment.write(
        "pumps-auto.md",
        "Pump scheduling: the default search",
        f"""
Seeds 1 to {len(study.seeds)}, the strict rules, 3 switches a pump. The referee confirmed every plan
at a one-minute step, with its cost within 0.01%. The search was developed on these same networks,
with other seeds.

## Least cost for a day

{table(header, costs)}

The two Richmond cases ran at their default budgets, which are less than the targets allow. On
`richmond` the comparison is with the cheapest of all [the runs of the published
methods](pumps-ant-colony.md), which had four seeds, 8,000 evaluations and the paper's rules,
whether it holds or not. That page also has `auto` under those rules.

## The front on van Zyl's network, 6,000 evaluations

The median run's least cost with at most so many switches in all, and the median hypervolume, scaled
to the front of all our runs together with a reference point of 1.1. The target is a larger
hypervolume for `auto`, by the rank-sum test.

{table(["Algorithm", *map(str, SWITCHES), "Hypervolume", "Target"], fronts)}

![The median front of each algorithm]({picture})
""",
    )


if __name__ == "__main__":
    main()
