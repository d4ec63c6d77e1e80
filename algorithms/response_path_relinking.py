"""Path relinking after ten hybrid GAs: one more GA against PRr and PRh.

Five sources with one trial each: about 7 minutes of one core, most of it for the GAs, which it
shares with the other response pages.
"""

import numpy as np
import pandas as pd
from _common import table
from _experiment import ALPHA, UNDECIDED, Experiment
from _response_runs import Runs, volumes
from matplotlib.figure import Figure
from scipy.stats import binomtest

# The paper's Table 2: of its 200 trials, those that improved; and the mean gain in litres.
PAPER = {"One more GA": (8, 3), "PRr": (50, 38), "PRh": (131, 76)}
PAPER_TRIALS = 200
SELDOM = 0.25  # "almost never" is taken as less than this share of the trials


def trials(runs):
    """By source and trial: the best volume of the GAs, and that of each way of going on."""
    gas = volumes(runs.hybrid())["hybrid-ga"]
    found = volumes(runs.relinking(), runs.auto())
    for case, trial in found.index:
        by_seed = gas[case].sort_index().to_numpy()
        *earlier, later = by_seed[(trial - 1) * runs.gas : trial * runs.gas + 1]
        found.loc[(case, trial), ["GAs", "One more GA"]] = min(earlier), later
    return found


def more_often(first, second):
    """The sign test on the trials in which only one of two methods improves."""
    wins, losses = int((first & ~second).sum()), int((second & ~first).sum())
    p = binomtest(wins, wins + losses).pvalue if wins + losses else 1.0
    verdict = UNDECIDED if p >= ALPHA else "held" if wins > losses else "did not hold"
    return verdict, f"alone in {wins} trials, against {losses}; sign test, p = {p:.2g}"


def almost_never(improved):
    low, high = binomtest(int(improved.sum()), len(improved)).proportion_ci(1 - ALPHA)
    verdict = "held" if high < SELDOM else "did not hold" if low > SELDOM else UNDECIDED
    return verdict, f"the 95% interval of its share of trials is {low:.0%} to {high:.0%}"


def picture(shares):
    figure = Figure((7, 3.6), layout="constrained")
    ax = figure.subplots()
    paper = {name: count / PAPER_TRIALS for name, (count, _) in PAPER.items()}
    bars = 100 * pd.DataFrame({"Here": shares, "In the paper": paper}).loc[shares.index]
    bars.plot.bar(ax=ax, rot=0, color=["#0072B2", "#BBBBBB"])
    ax.set(ylabel="Trials that improve on the GAs (%)", xlabel="")
    return figure


def main():
    experiment = Experiment(__doc__)
    runs = Runs(experiment)
    found = trials(runs)
    gains = np.maximum(found[[*PAPER, "auto"]].rsub(found["GAs"], axis=0), 0)
    improved = gains > 0
    claims = [
        [f"PRh improves more often than {rival}", *more_often(improved["PRh"], improved[name])]
        for name, rival in (("PRr", "PRr"), ("One more GA", "one more GA"))
    ]
    seldom = f"One more GA almost never improves (in under {SELDOM:.0%} of trials)"
    claims.append([seldom, *almost_never(improved["One more GA"])])
    rows = [
        [
            name if name in PAPER else f"`{name}`, from scratch",
            f"{improved[name].sum()} of {len(found)}",
            f"{gains[name].mean():,.0f}",
            f"{PAPER[name][0]} of {PAPER_TRIALS}" if name in PAPER else "",
            PAPER[name][1] if name in PAPER else "",
        ]
        for name in gains
    ]
    by_source = [
        [case, f"{found.loc[case, 'GAs'].mean():,.0f}"]
        + [f"{gain:,.0f}" for gain in gains.loc[case].mean()]
        for case in runs.cases
    ]
    name = experiment.figure("response-path-relinking.png", picture(improved.mean()))
    experiment.write(
        "response-path-relinking.md",
        "Contamination response: path relinking",
        f"""
{runs.setting()}
A trial is {runs.gas} runs of `hybrid-ga`, of {runs.evaluations} evaluations each. One more GA, or
relinking of their last populations, then gets {runs.evaluations} new evaluations to improve on the
best. `auto` gets as many, and nothing from the GAs. Trials for each source: {runs.trials}. The
paper ran 10 trials on each of 20 sources in Ferrara, with a mean volume of 34,119 L.

{table(["Claim", "Verdict", "Evidence"], claims)}

![How often each method improves]({name})

{table(["Method", "Improves", "Mean gain (L)", "Paper: improves", "Paper: mean gain (L)"], rows)}

The mean gain in litres, by source:

{table(["Source", "Best of the GAs", *gains], by_source)}
""",
    )


if __name__ == "__main__":
    main()
