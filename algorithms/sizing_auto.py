"""`auto` on the public sizing benchmarks, and against `ils+` on `town-1000`.

Five seeds each, but three runs of `ils+` at 600 s. The runs are timed, so each worker needs an
idle core: 55 minutes with one. Writes reports/sizing-auto.md.
"""

import numpy as np
from _common import shared, table, verdict
from _experiment import Experiment
from _sizing_benchmarks import LEAST_KNOWN, benchmark, confirm, spread

import wdsmoo
from wdsmoo.common.pareto import Scale
from wdsmoo.reporting.styling import BLUE, GREY, new_figure

SEEDS = 5
SPREAD = ["Best", "Median", "Worst"]
# By network: its file among the best-known fronts, and the target share of that one's hypervolume.
FRONTS = {"Hanoi": ("HAN", 0.99), "Modena": ("MOD", 0.97), "Balerma": ("BIN", 0.97)}


def run(experiment, name, cases, seconds, algorithm="auto", seeds=SEEDS):
    budget = experiment.scale({"seconds": seconds, "seeds": seeds}, {"evaluations": 45, "seeds": 1})
    return experiment.study(name, cases, [algorithm], **budget)


def runs_of(study, case=None):
    [results] = study.by_algorithm(case).values()
    return results


def costs_of(study, case=None):
    return [result.F[0, 0] for result in runs_of(study, case)]


def effort(results):
    seconds = results[0].budget["seconds"]
    return [f"{seconds or 0:g}", f"{np.median([result.evaluations for result in results]):,.0f}"]


def cost_rows(study, allowed):
    for name in study.cases:
        known, costs = LEAST_KNOWN[name], costs_of(study, name)
        digits = -4 if name == "New York" else 0
        reached = round(np.median(costs), digits) <= known * (1 + allowed)
        target = f"within {allowed:.0%}" if allowed else "equal"
        cells = [f"{known:,}", *spread(costs, known), f"{target}: {verdict(reached)}"]
        yield [name, *effort(runs_of(study, name)), *cells]


def front_rows(study, references):
    for name, best in references.items():
        scale, results, target = Scale.of(best), runs_of(study, name), FRONTS[name][1]
        shares = [scale.hypervolume(result.F) / scale.hypervolume(best) for result in results]
        cells = [f"{share:.1%}" for share in np.percentile(shares, [100, 50, 0])]
        plans = f"{np.median([len(result) for result in results]):.0f}"
        outcome = f"{target:.0%}: {verdict(np.median(shares) >= target)}"
        yield [name, *effort(results), plans, *cells, outcome]


def front_figure(study, references):
    figure = new_figure(11, 3.4)
    for ax, (name, best) in zip(figure.subplots(1, 3), references.items(), strict=False):
        ours = runs_of(study, name)[0].F
        ax.plot(best[:, 0] / 1e6, -best[:, 1], ".", color=GREY, ms=6, label="Best known")
        ax.plot(ours[:, 0] / 1e6, -ours[:, 1], ".", color=BLUE, ms=2.5, label="auto, seed 1")
        ax.set(title=name, xlabel="Cost (millions)", ylabel="Network resilience")
        ax.spines[["top", "right"]].set_visible(False)
        ax.legend(frameon=False, loc="lower right")
    return figure


def town_text(auto, ils):
    ours, theirs = costs_of(auto), costs_of(ils)
    rows = [
        [f"`{study.algorithms[0]}`", len(costs), *effort(runs_of(study)), *spread(costs)]
        for study, costs in ((auto, ours), (ils, theirs))
    ]
    dearer = sum(cost > np.median(ours) for cost in theirs)
    return f"""
{table(["Algorithm", "Seeds", "Seconds", "Evaluations", *SPREAD], rows)}

The median of `auto` is {1 - np.median(ours) / np.median(theirs):.1%} below that of `ils+`. Of the
{len(theirs)} runs of `ils+`, {dearer} are dearer than it. With three dearer, the median of five
runs is dearer too, whatever the other two give, so those were not run. The target is to be cheaper:
{verdict(dearer >= 3)}."""


def main():
    experiment = Experiment(__doc__)
    scale, both = experiment.scale, ["cost", "resilience"]
    for algorithm in "auto", "ils+":  # compiles the kernels, off the clock
        wdsmoo.solve("town-100", algorithm, evaluations=45)
    small = {n: benchmark(n) for n in scale(["Two-loop", "Hanoi", "New York"], ["New York"])}
    large = {n: benchmark(n) for n in scale(["Modena", "Balerma"], ["Hanoi"])}
    paired = {n: benchmark(n, both) for n in scale(FRONTS, ["Hanoi"])}
    town = [scale("town-1000", "town-100")]
    studies = small, large, fronts, auto, ils = (
        run(experiment, "small", small, 10),
        run(experiment, "large", large, 30),
        run(experiment, "fronts", paired, 30),
        run(experiment, "town-auto", town, 60),
        run(experiment, "town-ils", town, 600, "ils+", seeds=3),
    )
    if experiment.quick:
        confirmed, references = "", {"Hanoi": runs_of(fronts)[0].F}
    else:
        confirmed = confirm(*studies)
        files = {name: shared(f"fronts/{file}.csv") for name, (file, _) in FRONTS.items()}
        references = {
            n: np.loadtxt(f, delimiter=",", skiprows=1) * [1, -1] for n, f in files.items()
        }
    head = ["Network", "Seconds", "Evaluations"]
    least = [*cost_rows(small, 0), *cost_rows(large, 0.02)]
    picture = experiment.figure("sizing-auto.png", front_figure(fronts, references))
    text = f"""
Seeds 1 to {len(small.seeds)}, each run on one core. Evaluations and plans are medians. The search's
settings were chosen on these same networks, with other seeds. {confirmed}

## Least cost

The targets allow 30 s on the first three networks, and 120 s on two workers on the others.

{table([*head, "Least known", *SPREAD, "Target for the median"], least)}

New York's least cost is known here only as 38.64 million. Modena's is the cheap end of the
best-known front below, and Balerma's is the design in EPyT's file. A negative gap is against those
figures alone; other publications may hold cheaper designs.

## Fronts

Hypervolume as a share of that of the best-known front of Wang, Guidolin, Savic and Kapelan (2014),
with both objectives scaled to that front's range and a reference point of 1.1. The targets allow
120 s on two workers.

{table([*head, "Plans", *SPREAD, "Target for the median"], list(front_rows(fronts, references)))}

![The fronts of seed 1 beside the best known]({picture})

## `{town[0]}`
{town_text(auto, ils)}
"""
    experiment.write("sizing-auto.md", "Pipe sizing: the default search", text)


if __name__ == "__main__":
    main()
