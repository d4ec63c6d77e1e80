"""ILS, ILS+ and the four single novelties at equal time: Table 6 of Martinho, Melo and Sörensen.

python algorithms/sizing_ils_variants.py            # 25 minutes of one core
python algorithms/sizing_ils_variants.py --redraw   # the page alone, from the saved runs
"""

import argparse
import time
from contextlib import suppress
from itertools import product

import pandas as pd
from _common import REPORTS, machine, table, write_report
from pymoo.optimize import minimize
from scipy.stats import wilcoxon

import wdsmoo
from wdsmoo.algorithms._presets import find_preset
from wdsmoo.cases import generate_town

RUNS = REPORTS / "sizing-ils-variants.csv"
SHARES = (0.1, 0.3, 0.5, 1.0)  # the paper's 60, 180, 300 and 600 s
# By group: the towns as (pipes, meshedness), the seeds, and a run's CPU seconds.
GROUPS = {
    "Under 500 pipes": ([(100, 0.20), (200, 0.15), (400, 0.10)], 4, 6),
    "Over 500 pipes": ([(600, 0.10), (800, 0.15), (1000, 0.20)], 3, 20),
}
PAPER = {
    "ils": (12.7, 11.2, 11.0, 10.7, 52.3, 22.8, 16.4, 12.4),
    "ils+": (6.2, 4.9, 4.5, 4.2, 10.3, 9.0, 6.1, 4.5),
    "ils-pert": (9.7, 8.6, 8.2, 7.7, 59.4, 17.9, 14.2, 11.7),
    "ils-pool": (13.2, 11.0, 10.3, 9.8, 61.3, 19.0, 14.1, 11.6),
    "ils-redu": (13.9, 13.1, 12.9, 12.7, 20.0, 19.1, 16.3, 14.5),
    "ils-spt": (9.3, 8.7, 8.3, 7.8, 54.1, 12.7, 8.6, 6.4),
}


def run(problem, name, seed, seconds):
    """The cheapest design that holds in EPANET at each share of `seconds` on the CPU clock."""
    problem = problem.replace()
    problem.holds(problem.xu)  # opens the simulator and loads the kernel, off the clock
    guide, tests = problem.size_guide(), []
    holds, start = guide.holds, time.process_time()

    def timed(x):
        if time.process_time() - start > seconds:
            raise TimeoutError
        answer = holds(x)
        tests.append((time.process_time() - start, guide.costs(x).sum(), x if answer else None))
        return answer

    guide.holds, problem.size_guide = timed, lambda: guide
    with suppress(TimeoutError):
        minimize(problem, find_preset(name, problem).build(problem, None), ("time", 1e6), seed=seed)
    for share in SHARES:
        done = [test for test in tests if test[0] <= share * seconds]
        held = sorted((test for test in done if test[2] is not None), key=lambda test: test[1])
        rank = next(k for k, test in enumerate(held) if problem.decode(test[2]).verify())
        yield share, round(held[rank][1]), len(done), len(held), rank


def measure():
    rows = []
    for group, (towns, seeds, seconds) in GROUPS.items():
        for pipes, meshedness in towns:
            town = generate_town(pipes, meshedness=meshedness)
            problem = wdsmoo.get_problem("town-100", network=town)
            for seed, name in product(range(1, seeds + 1), PAPER):
                rows += [(group, pipes, name, seed, *r) for r in run(problem, name, seed, seconds)]
                print(rows[-1], flush=True)
    columns = ["group", "pipes", "algorithm", "seed", "share", "cost", "tests", "held", "refuted"]
    pd.DataFrame(rows, columns=columns).to_csv(RUNS, index=False)


def table_6(deviations, times):
    header = ["", *(f"{group}, {limit:g} s" for group in GROUPS for limit in times[group])]
    least = [min(column) for column in zip(*deviations.values(), strict=True)]
    rows = [
        [f"`{name}`"]
        + [f"**{v:.1f}**" if v == low else f"{v:.1f}" for v, low in zip(row, least, strict=True)]
        for name, row in deviations.items()
    ]
    return table(header, rows)


def gains_over_ils(runs):
    """Each variant against `ils` on the same town and seed, at the shortest and longest limit."""
    costs = runs.pivot_table("cost", ["group", "share", "pipes", "seed"], "algorithm").sort_index()
    columns = list(product(GROUPS, (SHARES[0], SHARES[-1])))
    rows = []
    for name in list(PAPER)[1:]:
        gains = [100 * (1 - costs.loc[key][name] / costs.loc[key]["ils"]) for key in columns]
        cells = [
            f"{g.mean():+.1f}% ({(g > 0).sum()} of {len(g)}, p = {wilcoxon(g).pvalue:.3f})"
            for g in gains
        ]
        rows.append([f"`{name}`", *cells])
    return table(["", *(f"{g}, {s * GROUPS[g][2]:g} s" for g, s in columns)], rows)


def claims(ours):
    """The claims of the paper's Section 4.5, each judged by the eight columns of means."""
    mean = pd.DataFrame(ours)
    singles = mean.drop(columns=["ils", "ils+"])
    gain = mean["ils"] - mean["ils+"]
    tests = {
        "ILS+ is the best of the six": mean.idxmin(axis=1) == "ils+",
        "ILS+ is better than ILS": gain > 0,
        "The shortest paths are the best single novelty": singles.idxmin(axis=1) == "ils-spt",
        **{f"`{name}` is better than ILS": singles[name] < mean["ils"] for name in singles},
    }
    return {claim: int(held.sum()) for claim, held in tests.items()}


def in_short(deviations, name):
    """A variant's lead over `ils` in points of deviation, at the shortest and longest limit."""
    lead = pd.Series(deviations["ils"]) - pd.Series(deviations[name])
    first, last = lead[[0, 4]].mean(), lead[[3, 7]].mean()
    return f"{first:+.1f} at the shortest limit and {last:+.1f} at the longest"


def page(runs):
    best = runs.groupby(["pipes", "share"])["cost"].transform("min")
    runs = runs.assign(deviation=100 * (runs["cost"] / best - 1))
    means = runs.groupby(["algorithm", "group", "share"])["deviation"].mean()
    ours = {name: [means[name, g, s] for g in GROUPS for s in SHARES] for name in PAPER}
    last = runs.query("share == 1 and algorithm == 'ils+'").groupby("pipes")
    rates = [
        [
            pipes,
            f"{runs['cost'][runs['pipes'] == pipes].min():,}",
            f"{town['tests'].mean():,.0f}",
            f"{100 * town['held'].sum() / town['tests'].sum():.0f}%",
        ]
        for pipes, town in last
    ]
    scale = "\n".join(
        f"- {group}: towns of {', '.join(f'{p} pipes (meshedness {m})' for p, m in towns)}; "
        f"{seeds} seeds; {seconds} s a run."
        for group, (towns, seeds, seconds) in GROUPS.items()
    )
    theirs = claims(PAPER)
    judged = [[claim, theirs[claim], count] for claim, count in claims(ours).items()]
    return f"""
# Pipe sizing: ILS, ILS+ and the four single novelties at equal time

`python algorithms/sizing_ils_variants.py` wrote this page and the runs in `{RUNS.name}`.
{machine()}

The towns are generated. They are not the HydroGen instances of Martinho, Melo and Sörensen, so
only the order of the methods can be compared with that paper. It has 15 instances, 10 seeds and
600 s a run. The scale here is smaller:

{scale}

Time is the process's CPU time. The four limits are read off one run, in the paper's proportions.
On a shared machine, the work done in a CPU second still varies, so the variants take turns.
All variants have the paper's parameters and the same quick test. The cheapest design at each limit
was exported and simulated again in EPANET: {(runs["refuted"] > 0).sum()} of {len(runs)} failed
there and gave way to the next cheapest.

## Mean deviation from the best design found, in percent

{table_6(ours, {g: [s * GROUPS[g][2] for s in SHARES] for g in GROUPS})}

The paper's Table 6:

{table_6(PAPER, {g: [s * 600 for s in SHARES] for g in GROUPS})}

## What was found

The lead over `ils`, in points of deviation averaged over both groups:

- ILS+: {in_short(ours, "ils+")}.
  The paper has {in_short(PAPER, "ils+")}.
- The aggressive reduction alone: {in_short(ours, "ils-redu")}.
  The paper has {in_short(PAPER, "ils-redu")}.

The number of columns, of the eight above, in which each statement is true:

{table(["Statement", "The paper", "Here"], judged)}

The mean saving over `ils` on the same town and seed, the runs in which the variant was cheaper,
and Wilcoxon's signed-rank test (two-sided, not corrected for the number of tests):

{gains_over_ils(runs)}

## How far a run gets

In the paper's Table 7, ILS+ tests 276,000 to 1,302,000 designs in 600 s on networks of 100 to 400
pipes, and 100,000 to 184,000 on those of over 600; 9 to 19% of them hold.

{table(["Pipes", "Least cost found", "Designs tested by `ils+`", "Of which hold"], rates)}
"""


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--redraw", action="store_true", help="use the saved runs")
    if not parser.parse_args().redraw:
        measure()
    write_report("sizing-ils-variants.md", page(pd.read_csv(RUNS)))
