"""How far the hybrid GA beats the fastest schedule, and whether the referee confirms the plans.

    python algorithms/response_margin.py

It writes reports/response-margin.md, in about 13 minutes of one core.
"""

import tempfile
from pathlib import Path

import numpy as np
from _common import machine, referee, table, write_report

import wdsmoo

SEEDS = range(1, 6)
EVALUATIONS = 500
# Alvisi et al. (2012), Table 2: means over 42 known sources in Ferrara, in litres.
PAPER = {"hybrid-ga": 27_257, "t-min": 36_276, "t-0": 25_383}


def gap(plan):
    """How far the reported volume of the exported scenario is from the referee's."""
    incident = plan.problem._incident
    with tempfile.TemporaryDirectory() as folder:
        plan.write_inp(path := Path(folder, "plan.inp"))
        judged = referee().response(str(path), incident.departure // 60, incident.threshold)
    return abs(plan.volumes[1] - judged["volume"]) / max(judged["volume"], 1)


def check(results):
    plans = [plan for result in results for plan in result.plans.values()]
    holding = sum(plan.verify().holds for plan in plans)
    first = results[0]
    return [
        f"`{first.case}`",
        f"`{first.algorithm}`",
        len(plans),
        holding,
        f"{max(map(gap, plans)):.4%}",
    ]


def margin(results, fastest):
    volumes = np.array([result.front.volume[0] for result in results])
    best, median, worst = np.quantile(volumes, [0, 0.5, 1])
    below = f"{1 - median / fastest:.1%} ({1 - worst / fastest:.1%} to {1 - best / fastest:.1%})"
    return [f"`{results[0].algorithm}`", f"{median:,.0f}", below]


def main():
    referee()
    known = {
        name: [wdsmoo.solve("kl-response-1", name, evaluations=EVALUATIONS, seed=s) for s in SEEDS]
        for name in ("hybrid-ga", "auto")
    }
    baselines = {name: row["volume"] for name, row in known["auto"][0].baselines.items()}
    fastest = baselines["t-min"]
    rows = [[f"`{name}`", f"{v:,.0f}", f"{1 - v / fastest:.1%}"] for name, v in baselines.items()]
    rows += [margin(results, fastest) for results in known.values()]
    for row in rows:
        litres = PAPER.get(row[0].strip("`"))
        row.append(f"{1 - litres / PAPER['t-min']:.1%}" if litres else "")
    fronts = [wdsmoo.solve(case) for case in ("net3-response", "kl-response")]
    checks = [check(results) for results in (*known.values(), *([front] for front in fronts))]
    ends = [
        [f"`{front.case}`", front.evaluations, f"{front.baselines['no-response']['volume']:,.0f}"]
        + [
            f"{row['volume']:,.0f} L in {row['makespan']:.0f} min"
            for row in (front.baselines["t-min"], front.front.iloc[-1], front.front.iloc[0])
        ]
        for front in fronts
    ]
    write_report(
        "response-margin.md",
        f"""
# Contamination response: the gain over the fastest schedule

`python algorithms/response_margin.py`. {machine()}

## A known source

`kl-response-1` at {EVALUATIONS} evaluations: median and range of seeds {SEEDS[0]} to {SEEDS[-1]}.
The paper's column is the mean over 42 known sources on the confidential Ferrara network, at 1,200
evaluations (Alvisi et al. 2012, Table 2). No team can drive `t-0`.

{table(["Schedule", "Volume (L)", "Below `t-min`", "In the paper"], rows)}

## Fronts

`auto` at its default budget, seed 1. Volumes are means over the scenarios.

{table(["Case", "Evaluations", "No response (L)", "`t-min`", "Fastest plan", "Safest plan"], ends)}

## The referee

Every plan above was exported and simulated by `referee.py response`, which shares no code with
wdsmoo. An export carries the first scenario, so that is the volume compared. A plan that holds has
had its routes checked leg by leg against the travel times.

{table(["Case", "Algorithm", "Plans", "Hold", "Largest gap to the referee"], checks)}
""",
    )


if __name__ == "__main__":
    main()
