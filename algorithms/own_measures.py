"""`auto` against `nsga2` with a user's constraints and objectives, in each use case.

Five seeds on nine small problems: about 4 minutes of one core.
"""

from typing import NamedTuple

import numpy as np
from _common import table
from _experiment import Experiment, judge

import wdsmoo
from wdsmoo.problems import Constraint, Objective

ALGORITHMS = ["nsga2", "auto"]


class Case(NamedTuple):
    name: str
    objective: str  # built in
    evaluations: int
    own: dict  # constraints and objectives, by what they mean


def peak_power(run):
    return run.power.sum(axis=1).max()


def midday_running(run):
    return run.schedule.iloc[10:14].to_numpy().sum()


def least_reserve(run):
    return run.tank_levels.sum(axis=1).min()


def last_hydrant_after_first_closure(run):
    minutes = run.table.groupby("action")["minute"]
    return minutes.max()["open hydrant"] - minutes.min()["close link"]


def driving(run):
    return run.table["travel_min"].sum()


def sizes_in_use(run):
    return len(set(run.diameters.values()))


def largest_step(run):
    """Hanoi's first twelve pipes lie in a row."""
    return np.abs(np.diff(list(run.diameters.values())[:12])).max()


def pressure_spread(run):
    return run.spare_pressure.std()


CASES = [
    Case(
        "net3-pumps",
        "energy_cost",
        150,
        {
            "Peak power at most 330 kW": Constraint("peak", peak_power, at_most=330),
            "No pumping from 10:00 to 14:00": Constraint("midday", midday_running, at_most=0),
            "Least sum of the tanks' levels, maximised": Objective(
                "reserve", maximised=True, function=least_reserve
            ),
        },
    ),
    Case(
        "kl-response-1",
        "volume",
        200,
        {
            "No closure before the last hydrant": Constraint(
                "order", last_hydrant_after_first_closure, at_most=0
            ),
            "At most 115 minutes of driving and work": Constraint("driving", driving, at_most=115),
            "Minutes of driving and work": Objective("driving", function=driving),
        },
    ),
    Case(
        "hanoi",
        "cost",
        500,
        {
            "At most three sizes": Constraint("sizes", sizes_in_use, at_most=3),
            "Steps of at most 110 mm along pipes 1 to 12": Constraint(
                "step", largest_step, at_most=110
            ),
            "Standard deviation of spare pressure": Objective("spread", function=pressure_spread),
        },
    ),
]


def problem_with(case, own):
    if isinstance(own, Constraint):
        return wdsmoo.get_problem(case.name, objectives=[case.objective], constraints=[own])
    return wdsmoo.get_problem(case.name, objectives=[case.objective, own])


def summary(scores, digits):
    """The median and the range, where a run without a plan is infinite."""
    low, middle, high = (
        f"{score:,.{digits}f}" if np.isfinite(score) else "no plan"
        for score in (scores.min(), np.median(scores), scores.max())
    )
    return f"{middle} ({low} to {high})" if np.isfinite(scores).any() else "no plan"


def comparison(runs, column):
    """The cells from `nsga2`'s scores on."""
    groups = [runs[runs["algorithm"] == name] for name in ALGORITHMS]
    rival, auto = (group[column].fillna(np.inf).to_numpy() for group in groups)
    is_front = column == "hypervolume"
    verdict, p = judge(-auto, -rival) if is_front else judge(auto, rival)
    digits = 3 if is_front else int(min(auto.min(), rival.min()) < 1000)
    seconds = ", ".join(f"{group['seconds'].median():.1f}" for group in groups)
    return [summary(rival, digits), summary(auto, digits), f"{verdict}, p = {p:.2g}", seconds]


def main():
    experiment = Experiment(__doc__)
    seeds, constrained, fronts = experiment.scale(5, 1), [], []
    for case in CASES:
        budget = experiment.scale(case.evaluations, 4)
        problems = {words: problem_with(case, own) for words, own in case.own.items()}
        labelled = {f"own-{k}": problem for k, problem in enumerate(problems.values(), start=1)}
        runs = experiment.study(
            case.name, labelled, ALGORITHMS, seeds=seeds, evaluations=budget
        ).runs
        for label, (words, own) in zip(labelled, case.own.items(), strict=True):
            is_limit = isinstance(own, Constraint)
            column = f"best_{case.objective}" if is_limit else "hypervolume"
            cells = comparison(runs[runs["case"] == label], column)
            row = [f"`{case.name}`, `{case.objective}`", words, budget, *cells]
            (constrained if is_limit else fronts).append(row)
    header = ["Evaluations", "`nsga2`", "`auto`", "`auto` is better", "Seconds of each"]
    experiment.write(
        "own-measures.md",
        "A user's objectives and constraints: `auto` against `nsga2`",
        f"""
Each cell is the median and the range of seeds 1 to {seeds}, and the verdict is that of the
two-sided rank-sum test. Budgets are in evaluations, which favours `auto` where a simulation is
cheap: it works longer on each, as the median seconds of a search show. These functions were
also tried, with other seeds, while `auto` was written.

## With a constraint

The least value of the built-in objective, among plans that hold.

{table(["Case and objective", "Constraint", *header], constrained)}

## With a second objective

Hypervolume, scaled to the front of all runs, with reference point 1.1.

{table(["Case and objective", "Second objective", *header], fronts)}
""",
    )


if __name__ == "__main__":
    main()
