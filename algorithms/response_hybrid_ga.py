"""Alvisi et al. (2012): one start against three, and a known against an unknown source.

Five sources at 1,200 evaluations, with one seed, as in the paper: about 4 minutes of
one core.
"""

import numpy as np
import pandas as pd
from _common import table
from _experiment import ALPHA, UNDECIDED, Experiment
from _response_runs import Runs, baseline, volumes
from matplotlib.figure import Figure
from scipy import stats

STARTS = {"one start": 1, "three starts": 3}
# The paper's Tables 2 and 1: mean litres over its 42 sources, if known and if unknown.
PAPER = {
    "no-response": (355_000, 355_000),
    "t-min": (36_276, 36_276),
    "one start": (27_257, 30_232),
    "three starts": (27_157, 30_574),
    "t-0": (25_383, 25_383),
}
BASELINES = ("no-response", "t-min", "t-0")
COLUMNS = ["Known source", "Unknown source"]
TIE, TENTH = (-0.02, 0.02), (0.05, 0.15)


def within(shares, band):
    """The claim that a mean lies in a band, judged by its confidence interval."""
    if len(shares) < 2:
        return UNDECIDED, f"{np.mean(shares):.1%}"
    margin = stats.t.ppf(1 - ALPHA / 2, len(shares) - 1) * stats.sem(shares)
    low, high = np.mean(shares) - margin, np.mean(shares) + margin
    inside, outside = band[0] <= low and high <= band[1], high < band[0] or low > band[1]
    verdict = "held" if inside else "did not hold" if outside else UNDECIDED
    return verdict, f"{np.mean(shares):.1%}, with a 95% interval of {low:.1%} to {high:.1%}"


def picture(ours):
    figure = Figure((9, 3.8), layout="constrained")
    paper = pd.DataFrame(PAPER, COLUMNS).T
    panels = figure.subplots(1, 2, sharey=True)
    for ax, title, litres in zip(panels, ("Here", "In the paper"), (ours, paper), strict=True):
        gains = 100 * (1 - litres / litres.loc["t-min"]).drop(["no-response", "t-min"])
        gains.plot.bar(ax=ax, rot=0, color=["#0072B2", "#E69F00"], legend=litres is ours)
        ax.set(title=title, xlabel="", ylabel="Volume below t-min (%)")
    return figure


def main():
    experiment = Experiment(__doc__)
    runs = Runs(experiment)
    seeds, evaluations = experiment.scale((1, 1200), (1, runs.evaluations))
    # This paper's teams may pause, and half of its crossovers are MILPX.
    gas = {k: {"name": "hybrid-ga", "speed": "variable", "starts": n} for k, n in STARTS.items()}
    known = runs.study("starts", gas, seeds=seeds, evaluations=evaluations)
    everywhere = {"any source": runs.unknown}
    unknown = runs.study("unknown", gas, everywhere, seeds=1, evaluations=evaluations)
    unknown_auto = runs.study("unknown-auto", ["auto"], everywhere, seeds=1)
    plans = {
        k[1]: run.plans["plan-1"] for k, run in (unknown.results | unknown_auto.results).items()
    }

    # Litres by source, for the plans made for that source and for the plan made for all.
    found = volumes(known)
    own = found.groupby("case").mean().join(volumes(runs.auto()).groupby("case").mean())
    blind = pd.DataFrame(
        {name: plan.volumes.set_axis(list(runs.cases)) for name, plan in plans.items()}
    )
    means = pd.DataFrame({COLUMNS[0]: own.mean(), COLUMNS[1]: blind.mean()})
    for name in BASELINES:
        means.loc[name] = baseline(known, name).mean()
    means = means.loc[["no-response", "t-min", *STARTS, "auto", "t-0"]]

    saved = (blind - own)[list(STARTS)].mean(axis=1) / blind[list(STARTS)].to_numpy().mean()
    claims = [
        [
            "One start and three tie (within 2%)",
            *within(found["three starts"] / found["one start"] - 1, TIE),
        ],
        ["Knowing the source saves about a tenth (5 to 15%)", *within(saved, TENTH)],
    ]
    rows = [
        [name.capitalize() if name in STARTS else f"`{name}`"]
        + [f"{litres:,.0f}" for litres in means.loc[name]]
        + [f"{litres:,}" if litres else "" for litres in PAPER.get(name, (0, 0))]
        for name in means.index
    ]
    header = ["Schedule", *COLUMNS, "Paper: known", "Paper: unknown"]
    name = experiment.figure("response-hybrid-ga.png", picture(means))
    experiment.write(
        "response-hybrid-ga.md",
        "Contamination response: the hybrid GA (Alvisi et al. 2012)",
        f"""
{runs.setting()}
The paper's method is `HybridGA(speed="variable")`. It got {evaluations:,} evaluations, which three
starts share. Seeds: {seeds} for each known source, and 1 for an unknown source, which may be any of
them. `auto` got {runs.evaluations} evaluations, with {runs.seeds} seeds for each known source. The
paper ran one seed for each of 42 sources in Ferrara, whose network is confidential. One plan can
suit a few sources better than it can 42, so the saving here may be understated.

{table(["Claim", "Verdict", "Evidence"], claims)}

The first is the excess of three starts over one, on runs of equal source and seed. The second is
the litres that a source's own plans save over the plans for an unknown source, as a share of their
mean volume, with the interval taken over the sources.

![Gains over t-min, here and in the paper]({name})

Mean litres over the sources:

{table(header, rows)}

No team can drive `t-0`. The paper gives its `no-response` as "approximately".
""",
    )


if __name__ == "__main__":
    main()
