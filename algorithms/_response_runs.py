"""The runs that the response pages share. With `--resume`, no script repeats another's."""

import json

import numpy as np
import pandas as pd
from _experiment import ALPHA, UNDECIDED
from pymoo.core.callback import Callback
from scipy import stats

import wdsmoo
from wdsmoo.algorithms import HybridGA, PathRelinking
from wdsmoo.studies.p_values import signed_rank

POPULATION = 20
_BRIEF = {
    "departure": "0:20",
    "duration": "1:30",
    "scenarios": [{"node": "215", "start": "0:00", "duration": "1:00", "mass_rate": 50_000}],
}


class Runs:
    """Studies of five known sources: the scenarios of `kl-response` at 10, 30, 50, 70 and 90% of
    the way through their order by volume under `t-min`. The middle one is `kl-response-1`.

    Attributes:
        cases: a case for each source, by label. Volume is the only objective.
        extra: a sixth source, at 60%.
        unknown: the case in which any of the five may be the source.
    """

    def __init__(self, experiment):
        self.experiment, scale = experiment, experiment.scale
        self.seeds, self.evaluations = scale(5, 1), scale(500, POPULATION + 2)
        self.trials, self.gas = 1, scale(10, 1)
        self.name = scale("kl-response", "net3-response")
        whole = wdsmoo.get_problem(self.name, objectives=["volume"], **scale({}, _BRIEF))
        scenarios, fastest = whole.settings["scenarios"], whole.fastest().tolist()
        exposure = whole.model.simulator.exposure(fastest, whole.model.injections)
        order = np.argsort(exposure.volumes).tolist()
        chosen = [order[len(order) * tenths // 10] for tenths in scale((1, 3, 5, 7, 9), (5,))]
        self._numbers = ", ".join(str(k + 1) for k in chosen)
        self.cases = {f"scenario {k + 1}": whole.replace(scenarios=[scenarios[k]]) for k in chosen}
        k = order[len(order) * 6 // 10]
        self.extra = {f"scenario {k + 1}": whole.replace(scenarios=[scenarios[k]])}
        self.unknown = whole.replace(scenarios=[scenarios[k] for k in chosen])
        self._populations = experiment.runs / scale("response", "quick") / "populations"

    def study(self, name, algorithms, cases=None, **budget):
        budget = {"seeds": self.seeds, "evaluations": self.evaluations} | budget
        return self.experiment.study(f"response/{name}", cases or self.cases, algorithms, **budget)

    def hybrid(self):
        """`hybrid-ga` with a seed for each GA of the relinking trials. Populations are saved."""
        saving = HybridGA(POPULATION, callback=_SavePopulation(self._populations))
        return self.study("hybrid", {"hybrid-ga": saving}, seeds=self.trials * self.gas + 1)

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

    def setting(self):
        """The sentence that names the sources."""
        return (
            f"The known sources are scenarios {self._numbers} of `{self.name}`, evenly spread\n"
            "by rank of volume under `t-min`. Volumes are litres, from each plan's check in EPANET."
        )


def volumes(*studies):
    """Verified volumes: a column per algorithm, and a row per case and seed that all ran."""
    runs = pd.concat(study.runs for study in studies)
    table = runs.set_index(["case", "seed", "algorithm"])["best_volume"].unstack(sort=False)
    return table.loc[runs["case"].unique(), runs["algorithm"].unique()].dropna()


def baseline(study, name):
    """A baseline's volume, by case."""
    return pd.Series({key[0]: run.baselines[name]["volume"] for key, run in study.results.items()})


def paired(lower, higher):
    """The claim that the first volumes lie below their partners: a verdict and its evidence."""
    ratios = np.log(np.asarray(lower, dtype=float) / np.asarray(higher, dtype=float))
    wins, losses = (ratios < 0).sum(), (ratios > 0).sum()
    p = signed_rank(ratios)
    evidence = f"lower in {wins} of {len(ratios)}, higher in {losses}; p = {p:.2g}"
    if not p < ALPHA:
        return UNDECIDED, evidence
    ratios = ratios[abs(ratios) > 0]  # as in the test
    signed_ranks = np.sign(ratios) * stats.rankdata(abs(ratios))
    return "held" if signed_ranks.sum() < 0 else "did not hold", evidence


def jointly(verdicts):
    """The verdict on a claim that needs all of these."""
    verdicts = set(verdicts)
    return next(one for one in ("did not hold", UNDECIDED, "held") if one in verdicts)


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
