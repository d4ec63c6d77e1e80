"""ILS, ILS+ and the four single novelties: the experiment of Martinho, Melo and Sörensen.

Ten generated towns, two seeds and 100,000 evaluations a run, then ten seeds on two small
benchmarks. About 30 minutes of one core, which should be idle for the rates to mean much.
Writes reports/sizing-ils.md.
"""

import numpy as np
import pandas as pd
from _common import table
from _experiment import Experiment, judge
from _sizing_benchmarks import LEAST_KNOWN, benchmark, confirm, spread

import wdsmoo
from wdsmoo.algorithms import IteratedLocalSearch
from wdsmoo.algorithms.ils.procedures import LocalSearch
from wdsmoo.cases import generate_town
from wdsmoo.reporting.styling import MARKERS, new_figure, series_style

SHARES = SHORT, _, _, LONG = (0.1, 0.3, 0.5, 1.0)  # the paper's 60, 180, 300 and 600 s
GROUPS = SMALL, LARGE = ("Under 500 pipes", "Over 500 pipes")
# Pipes and meshedness of ten of the instance groups in the paper's Table 2.
TOWNS = {100: 0.15, 198: 0.2, 295: 0.1, 399: 0.15, 498: 0.2}
TOWNS |= {608: 0.1, 703: 0.15, 805: 0.2, 905: 0.15, 1009: 0.1}
TABLE_6 = {
    "ils": (12.7, 11.2, 11.0, 10.7, 52.3, 22.8, 16.4, 12.4),
    "ils+": (6.2, 4.9, 4.5, 4.2, 10.3, 9.0, 6.1, 4.5),
    "ils-pert": (9.7, 8.6, 8.2, 7.7, 59.4, 17.9, 14.2, 11.7),
    "ils-pool": (13.2, 11.0, 10.3, 9.8, 61.3, 19.0, 14.1, 11.6),
    "ils-redu": (13.9, 13.1, 12.9, 12.7, 20.0, 19.1, 16.3, 14.5),
    "ils-spt": (9.3, 8.7, 8.3, 7.8, 54.1, 12.7, 8.6, 6.4),
}
SIX, SINGLES, OTHER = list(TABLE_6), list(TABLE_6)[2:], "ils+ (other reading)"
COLUMNS = pd.MultiIndex.from_product([GROUPS, SHARES])


class OtherReading(IteratedLocalSearch):
    """ILS+ whose Algorithm 7 compares a local optimum with the solution that was perturbed."""

    _perturbed = None

    def _perturbation(self, start):
        self._perturbed = start
        return super()._perturbation(start)

    def _next_procedure(self, done):
        if isinstance(done, LocalSearch) and self._perturbed:
            self._current = self._perturbed
        return super()._next_procedure(done)


def group_of(town):
    return SMALL if int(town) < 500 else LARGE


def costs_at(study, limits, column="evaluations"):
    """Each run's least cost at each share of its town's limit, with a column for each method."""
    rows = []
    for (town, name, seed), result in study.results.items():
        history = result.history
        for share in SHARES:
            found = history["cost"][history[column] <= share * limits[town]]
            cost = found.min() if len(found) else history["cost"][0]
            rows.append((group_of(town), share, town, seed, name, cost))
    costs = pd.DataFrame(rows, columns=["group", "share", "town", "seed", "name", "cost"])
    return costs.pivot(index=list(costs)[:4], columns="name", values="cost")[study.algorithms]


def deviations(costs):
    """Section 4.5: percent above the best of the six methods on that town at that limit."""
    best = costs[SIX].min(axis=1).groupby(["share", "town"]).transform("min")
    return 100 * (costs.div(best, axis=0) - 1)


def gains(costs, name):
    """Percent saved over `ils` on the same town with the same seed."""
    return 100 * (1 - costs[name] / costs["ils"])


def table_6(means, limits):
    least = means.loc[SIX].min()
    rows = [
        [f"`{name}`", *(f"**{v:.1f}**" if v == least[k] else f"{v:.1f}" for k, v in row.items())]
        for name, row in means.iterrows()
    ]
    return table(["", *(f"{group}, {limits[share]}" for group, share in COLUMNS)], rows)


def figure(ours, theirs, evaluations):
    drawn = new_figure(10, 6.5)
    sides = ("Here", ours, evaluations, "Evaluations"), ("The paper", theirs, 600, "Seconds")
    for row, group in zip(drawn.subplots(2, 2, sharey="row"), GROUPS, strict=True):
        for ax, (title, means, most, unit) in zip(row, sides, strict=True):
            for k, (name, values) in enumerate(means[group].iterrows()):
                style = series_style(k) | {"marker": MARKERS[k], "ms": 4, "label": name}
                ax.plot(most * np.array(SHARES), values, **style)
            ax.set(title=f"{title}: {group.lower()}", xlabel=unit)
            ax.spines[["top", "right"]].set_visible(False)
        row[0].set_ylabel("Mean deviation from the best (%)")
    drawn.legend(*drawn.axes[0].get_legend_handles_labels(), loc="outside right", frameon=False)
    return drawn


def claims(costs, plus="ils+"):
    """Each claim as the scores that it says are lower, and those that it says are higher."""
    deviation, gain = deviations(costs), gains(costs, plus)
    long = deviation.xs(LONG, level="share")
    found = {
        f"ILS+ is cheaper than ILS: {group.lower()}, {length} runs": (
            deviation.loc[group, share][plus],
            deviation.loc[group, share]["ils"],
        )
        for group in GROUPS
        for share, length in ((SHORT, "short"), (LONG, "long"))
    }
    found["In short runs, ILS+ gains more on large networks than on small ones"] = (
        gain[SMALL, SHORT],
        gain[LARGE, SHORT],
    )
    found["On large networks, ILS+ gains more in short runs than in long ones"] = (
        gain[LARGE, LONG],
        gain[LARGE, SHORT],
    )
    best = long[SINGLES].mean().idxmin()
    found[f"In long runs, ILS+ is cheaper than the best single novelty, here `{best}`"] = (
        long[plus],
        long[best],
    )
    return found


def single_claims(costs):
    deviation = deviations(costs)
    long, short = deviation.xs(LONG, level="share"), deviation.loc[LARGE, SHORT]
    rival = long[[name for name in SINGLES if name != "ils-spt"]].mean().idxmin()
    return {
        "`ils-redu` converges faster than ILS: large networks, short runs": (
            short["ils-redu"],
            short["ils"],
        ),
        **{
            f"In long runs, `{name}` is cheaper than ILS": (long[name], long["ils"])
            for name in SINGLES
            if name != "ils-redu"
        },
        f"In long runs, `ils-spt` is the best single novelty, against `{rival}`": (
            long["ils-spt"],
            long[rival],
        ),
    }


def verdict(lower, higher):
    said, p = judge(lower, higher)
    return f"**{said}** ({lower.mean():.1f} against {higher.mean():.1f}, p = {p:.3g})"


def rate_rows(study):
    runs = study.runs.assign(group=study.runs["case"].map(group_of))
    totals = runs.groupby(["algorithm", "group"])[["evaluations", "seconds"]].sum()
    rates = totals["evaluations"] / totals["seconds"]
    return [[f"`{name}`", *(f"{rates[name, g]:,.0f}" for g in GROUPS)] for name in study.algorithms]


def small_rows(study):
    for name in study.cases:
        for label, results in study.by_algorithm(name).items():
            costs, known = np.array([result.F[0, 0] for result in results]), LEAST_KNOWN[name]
            within = f"{(costs <= 1.01 * known).sum()} of {len(costs)}"
            yield [name, f"{known:,}", label, *spread(costs, known), within]


def page(experiment, study, auto, small):
    budget = experiment.scale(100_000, 150)
    costs = costs_at(study, dict.fromkeys(study.cases, budget))
    timed = costs_at(study, study.runs.groupby("case")["seconds"].min(), "seconds")
    ends = auto.runs.set_index(["case", "seed"])["best_cost"]
    costs["auto"] = ends[costs.index.droplevel(["group", "share"])].to_numpy()
    ours = deviations(costs).groupby(["group", "share"]).mean().T[COLUMNS]
    theirs = pd.DataFrame(TABLE_6, COLUMNS).T
    spent = auto.runs["evaluations"].max()
    lines = ours.rename(index={"auto": f"auto ({spent} evaluations)"})
    picture = experiment.figure("sizing-ils.png", figure(lines, theirs, budget))
    readings = claims(costs), claims(timed), claims(costs, OTHER)
    main = [
        [claim, *(verdict(*pair) for pair in pairs)]
        for claim, *pairs in zip(readings[0], *(one.values() for one in readings), strict=True)
    ]
    singles = [[claim, verdict(*pair)] for claim, pair in single_claims(costs).items()]
    saved = [
        [f"`{name}`", *(f"{gains(costs, name)[key].mean():+.1f}" for key in COLUMNS)]
        for name in ("ils+", OTHER)
    ]
    counts = {share: f"{share * budget:,.0f}" for share in SHARES}
    seconds = [one.runs["seconds"].median() for one in (auto, study)]
    header = ["Network", "Least known", "Parameters", "Best", "Median", "Worst", "Within 1%"]
    confirmed = "" if experiment.quick else confirm(study, auto, small)
    return f"""
The experiment of Martinho, Melo and Sörensen, Sections 4.3 to 4.6.

| | Here | The paper |
| --- | --- | --- |
| Networks | Generated towns of {", ".join(study.cases)} pipes | 15 HydroGen instances |
| Seeds | {len(study.seeds)} | 10 |
| Short to long runs | {counts[SHORT]} to {counts[LONG]} evaluations of one run | 60 to 600 s |

The HydroGen instances could not be found in public, so gains can be compared but costs cannot.
Evaluations stand in for seconds. By the paper's Table 7, 600 s is 76,000 to 184,000 designs tested
on its large networks, so these runs are about as long. On its small ones it is 158,000 to
1,302,000, so these are shorter. All methods have the paper's parameters.

{confirmed}
Costs before the end of a run are those of designs that passed the quick test.

## Claims

Each verdict is a two-sided rank-sum test at 5% over towns and seeds, not corrected for the number
of tests. The figures are mean deviations or gains, in percent, and the claim is that the first is
lower. A test that holds takes longer than one that fails, and a first local search in single steps
has many, so evaluations flatter `ils` in short runs. "Equal time" therefore cuts all runs on a town
at shares of the seconds that the quickest took.

{table(["Claim", "`ils+`", "`ils+` at equal time", f"`{OTHER}`"], main)}

{table(["Claim", "Verdict"], singles)}

The paper can be read in two ways. In `ils+`, the perturbed solution becomes the current one, and
Algorithm 8 hands that to the acceptance test. A local optimum is nearly always cheaper than the
perturbed design that it came from, so it is accepted and the search drifts. In the other reading,
the test compares it with the solution that was perturbed, and falls back on the pool if it is no
cheaper. That variant exists only in this script.

## Mean deviation from the best design of the six methods, in percent

{table_6(ours, counts)}

`auto` had {spent} evaluations in every column, which took a median of
{seconds[0]:.1f} s. A long run of the others took {seconds[1]:.1f} s.

The paper's Table 6:

{table_6(theirs, {share: f"{600 * share:g} s" for share in SHARES})}

![Both tables as lines]({picture})

## Mean gain over `ils`, in percent

{table(["", *(f"{group}, {counts[share]}" for group, share in COLUMNS)], saved)}

In the paper's Section 4.4, it is 3.3 to 4.2 on the small networks. On the large ones it is 25.9 at
60 s, and falls with time.

## Designs tested a second, over whole runs

{table(["", *GROUPS], rate_rows(study))}

## `ils+` on small benchmarks

Runs of at most {small.results[next(iter(small.results))].budget["evaluations"]:,} evaluations. The
defaults for networks this small are `alpha` 0.3 and `reduction` 2, chosen on these two networks
with other seeds. The paper's 0.05 and 4 were tuned on 100 to 1,000 pipes.

{table(header, list(small_rows(small)))}
"""


def main():
    experiment = Experiment(__doc__)
    scale = experiment.scale
    for algorithm in "auto", "ils+":  # compiles the kernels, off the clock
        wdsmoo.solve("town-100", algorithm, evaluations=45)
    towns = {
        str(pipes): wdsmoo.get_problem(
            "town-100", network=generate_town(scale(pipes, 20), meshedness=TOWNS[pipes])
        )
        for pipes in scale(TOWNS, (100, 608))
    }
    methods, seeds = {name: name for name in SIX} | {OTHER: OtherReading()}, scale(2, 1)
    study = experiment.study("towns", towns, methods, seeds=seeds, evaluations=scale(100_000, 150))
    auto = experiment.study("auto", towns, ["auto"], seeds=seeds, evaluations=scale(200, 45))
    small = experiment.study(
        "small",
        {name: benchmark(name) for name in scale(["Two-loop", "Hanoi"], ["Hanoi"])},
        {"default": "ils+", "the paper's": {"name": "ils+", "alpha": 0.05, "reduction": 4}},
        seeds=scale(10, 1),
        evaluations=scale(40_000, 50),
    )
    title = "Pipe sizing: ILS, ILS+ and the four single novelties"
    experiment.write("sizing-ils.md", title, page(experiment, study, auto, small))


if __name__ == "__main__":
    main()
