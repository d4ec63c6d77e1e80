"""Gavanelli et al. (2012): five genetic algorithms, and the share of MILPX among crossovers.

Five sources at 500 evaluations, with five seeds for the GAs and two for the shares: about 9 minutes
of one core, and 6 more for the runs that it shares with the other response pages.
"""

import itertools

from _common import table
from _experiment import UNDECIDED, Experiment
from _response_runs import Runs, baseline, jointly, paired, volumes
from matplotlib.figure import Figure

from wdsmoo.reporting import plot_dominance
from wdsmoo.studies import compare

NAMES = {
    "hybrid-ga": "H-CS",
    "hybrid-ga-pauses": "H-VS",
    "two-chromosome-ga": "2C-CS",
    "two-part-ga-pauses": "2P-VS",
    "two-part-ga": "2P-CS",
}
"""Ours and the paper's, in the paper's order of merit."""
# The paper's Figure 4, for each pair in that order.
PAPER_P = ["0.0193", *["< 0.0001"] * 3, "0.0499", *["< 0.0001"] * 2, "0.0054", "0.0016", "0.7043"]
PAPER_THRESHOLD = 0.005
SHARES = ["0%", "25%", "50%", "75%", "100%"]


def pair_rows(test):
    ours = {frozenset(pair[:2]): pair for pair in test.pairs.itertuples(index=False)}
    for (first, second), theirs in zip(itertools.combinations(NAMES, 2), PAPER_P, strict=True):
        winner = NAMES[first] if float(theirs.strip("< ")) < PAPER_THRESHOLD else "neither"
        cells = ["", "neither"]
        if pair := ours.get(frozenset((first, second))):
            p = "< 0.0001" if pair.p_value < 1e-4 else f"{pair.p_value:.4f}"
            cells = [p, NAMES[pair.better] if pair.significant else "neither"]
        yield [f"{NAMES[first]}, {NAMES[second]}", *cells, theirs, winner]


def beats_sequences(hybrid, test):
    sequences = list(NAMES)[2:]
    won = sum((hybrid, other) in test.dominance for other in sequences)
    lost = sum((other, hybrid) in test.dominance for other in sequences)
    verdict = "did not hold" if lost else "held" if won == len(sequences) else UNDECIDED
    behind = (test.ranks[sequences] < test.ranks[hybrid]).sum()
    graph = f"in the dominance graph it beats {won} of the 3 and loses to {lost}"
    return verdict, f"{graph}; by mean rank it is behind {behind}"


def claims(found, mixed, fastest, test):
    for hybrid in list(NAMES)[:2]:
        yield [f"{NAMES[hybrid]} beats the sequence GAs", *beats_sequences(hybrid, test)]
    wins = (found[list(NAMES)].to_numpy() < fastest[:, None]).ravel()
    verdict = jointly(paired(found[name], fastest)[0] for name in NAMES)
    yield ["Every GA beats `t-min`", verdict, f"lower in {wins.sum()} of {len(wins)} runs"]
    for kind in ("hybrid-ga", "two-part-ga"):
        claim = f"Constant speed beats variable speed: {NAMES[kind]}, {NAMES[kind + '-pauses']}"
        yield [claim, *paired(found[kind], found[f"{kind}-pauses"])]
    mix = mixed[SHARES[1:-1]].mean(axis=1)
    for pure, label in (("0%", "UX"), ("100%", "MILPX")):
        yield [
            f"A mix of crossovers (mean of three) beats {label} alone",
            *paired(mix, mixed[pure]),
        ]


def picture(gains, test):
    figure = Figure((12, 4.4), layout="constrained")
    gas, shares, graph = figure.subplots(1, 3, width_ratios=[1.1, 0.9, 1.2])
    shares.sharey(gas)
    for ax, gain, columns in ((gas, gains[0], [*NAMES, "auto"]), (shares, gains[1], SHARES)):
        ax.boxplot(100 * gain[columns], tick_labels=[NAMES.get(name, name) for name in columns])
        ax.axhline(0, color="grey", linewidth=0.8)
    gas.set(ylabel="Volume below t-min (%)", title="Every source and seed")
    shares.set(xlabel="Share of MILPX", title="H-CS")
    plot_dominance(test, graph)
    return figure


def main():
    experiment = Experiment(__doc__)
    runs = Runs(experiment)
    mixes = {s: {"name": "hybrid-ga", "milpx": int(s[:-1]) / 100} for s in SHARES if s != "50%"}
    rivals = runs.study("gas", list(NAMES)[1:])
    hybrid, shares = runs.hybrid(), runs.study("shares", mixes, seeds=experiment.scale(2, 1))
    found = volumes(hybrid, rivals, runs.auto())
    mixed = volumes(hybrid, shares).rename(columns={"hybrid-ga": "50%"})
    by_case, test = baseline(rivals, "t-min"), compare(found[list(NAMES)])
    fastest = by_case[found.index.get_level_values("case")].to_numpy()
    gains = [1 - litres.div(by_case, axis=0, level="case") for litres in (found, mixed)]

    def cells(name):
        mean = (mixed if name in SHARES else found)[name].mean()
        return [f"{mean:,.0f}", f"{1 - mean / by_case.mean():.1%}"]

    rows = [
        [f"`{name}`", theirs, *cells(name), f"{test.ranks[name]:.2f}", place]
        for place, (name, theirs) in enumerate(NAMES.items(), start=1)
    ]
    rows += [["`auto`", "", *cells("auto"), "", ""], ["`t-min`", "ASAP", f"{fastest.mean():,.0f}"]]
    rows[-1] += ["", "", "last"]
    ranks = mixed[SHARES].rank(axis=1).mean()
    mix_rows = [[s, *cells(s), f"{ranks[s]:.2f}", "best" * (s == "50%")] for s in SHARES]
    name = experiment.figure("response-genetic-algorithms.png", picture(gains, test))
    header = ["Algorithm", "In the paper", "Mean volume", "Below `t-min`", "Mean rank"]
    experiment.write(
        "response-genetic-algorithms.md",
        "Contamination response: five genetic algorithms (Gavanelli et al. 2012)",
        f"""
{runs.setting()}
Each algorithm ran {runs.seeds} seeds of {runs.evaluations} evaluations on each, and one seed gives
every GA the same first routes. The paper ran 10 seeds of 500 on five sources in Ferrara, whose
network is confidential. Its text gives the tests and the order of merit, but no volumes.

{table(["Claim", "Verdict", "Evidence"], list(claims(found, mixed, fastest, test)))}

Where a p is given, it is of Wilcoxon's signed-rank test on the runs of equal source and seed.

![Gains over t-min, and the dominance graph]({name})

## The five GAs

{table([*header, "Order in the paper"], rows)}

Friedman's test has p = {test.p_value:.2g} (paper: below 0.0001). As in the paper, a pair of
Nemenyi's test counts below p = {PAPER_THRESHOLD}, and is then an arrow of the dominance graph.

{table(["Pair", "p", "Better", "Paper: p", "Paper: better"], list(pair_rows(test)))}

## The share of MILPX

At constant speed, with {len(shares.seeds)} seeds. The paper also tried each share at variable
speed, where 75% was best.

{table(["Share", *header[2:], "In the paper"], mix_rows)}
""",
    )


if __name__ == "__main__":
    main()
