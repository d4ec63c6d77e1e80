"""The runs that the response pages share. With `--resume`, no script repeats another's."""

import json

import numpy as np
import pandas as pd
from pymoo.core.callback import Callback

import wdsmoo
from wdsmoo.algorithms import HybridGA, PathRelinking

POPULATION = 20


class Runs:
    """Studies of five known sources: the scenarios of `kl-response` at 10, 30, 50, 70 and 90% of
    the way through their order by volume under `t-min`. The middle one is `kl-response-1`.

    Attributes:
        unknown: the case with all its scenarios, and volume as its only objective.
        numbers, cases: each known source's number among those scenarios, and its case, by label.
    """

    def __init__(self, experiment):
        self.experiment, scale = experiment, experiment.scale
        self.seeds, self.evaluations = scale(5, 1), scale(500, POPULATION + 2)
        self.trials, self.gas = scale(3, 2), scale(10, 1)
        if experiment.quick:
            case = wdsmoo.get_problem("net3-response", duration="6:00")
            self.unknown = case.replace(
                objectives=["volume"], scenarios=case.settings["scenarios"][2:]
            )
        else:
            self.unknown = wdsmoo.get_problem("kl-response", objectives=["volume"])
        fastest = self.unknown.fastest()
        alone = [self.unknown.replace(scenarios=[s]) for s in self.unknown.settings["scenarios"]]
        order = np.argsort([case.evaluate(fastest)[0][0] for case in alone])
        chosen = [order[len(order) * tenths // 10] for tenths in scale((1, 3, 5, 7, 9), (5,))]
        self.numbers = {f"scenario {k + 1}": k + 1 for k in chosen}
        self.cases = {label: alone[number - 1] for label, number in self.numbers.items()}
        self._populations = experiment._options.runs / scale("response", "quick") / "populations"

    def study(self, name, algorithms, cases=None, **budget):
        budget = {"seeds": self.seeds, "evaluations": self.evaluations} | budget
        return self.experiment.study(f"../response/{name}", cases or self.cases, algorithms, **budget)

    def hybrid(self, seeds=None):
        """`hybrid-ga`, whose last populations are saved for path relinking."""
        saving = HybridGA(POPULATION, callback=_SavePopulation(self._populations))
        return self.study("hybrid", {"hybrid-ga": saving}, seeds=seeds or self.seeds)

    def relinking(self):
        """Trial t, as seed t, relinks the t-th group of the hybrid GAs."""
        methods = {
            name: _RelinkSaved(neighbourhood, self._populations, self.gas)
            for name, neighbourhood in (("PRr", "routes"), ("PRh", "times"))
        }
        budget = self.evaluations + self.gas * POPULATION  # it simulates the populations again
        return self.study("relinking", methods, seeds=self.trials, evaluations=budget)

    def auto(self):
        return self.study("auto", ["auto"])


def volumes(*studies):
    """Each run's verified volume: a row for each case and seed, a column for each algorithm."""
    runs = pd.concat(study.runs for study in studies)
    table = runs.set_index(["case", "seed", "algorithm"])["best_volume"].unstack(sort=False)
    return table.loc[runs["case"].unique(), runs["algorithm"].unique()]


def baseline(study, name):
    """A baseline's volume, by case."""
    return pd.Series({key[0]: run.baselines[name]["volume"] for key, run in study.results.items()})


def _file(folder, problem, seed):
    source = problem.settings["scenarios"][0]
    return folder / f"{source['node']}-{source['start'].replace(':', '')}-{seed}.json"


class _SavePopulation(Callback):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder

    def notify(self, algorithm):
        self.folder.mkdir(parents=True, exist_ok=True)
        rows = json.dumps(algorithm.pop.get("X").tolist())
        _file(self.folder, algorithm.problem, algorithm.seed).write_text(rows)


class _RelinkSaved(PathRelinking):
    def __init__(self, neighbourhood, folder, gas):
        super().__init__(neighbourhood)
        self.folder, self.gas = folder, gas

    def setup(self, problem, *, seed, **options):
        seeds = range((seed - 1) * self.gas + 1, seed * self.gas + 1)
        files = [_file(self.folder, problem, one) for one in seeds]
        self.solutions = [x for file in files for x in json.loads(file.read_text())]
        return super().setup(problem, seed=seed, **options)
