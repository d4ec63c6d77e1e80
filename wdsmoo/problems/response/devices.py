"""Which devices are worth operating: the front of volume against their number."""

from typing import Any

import numpy as np
import pandas as pd
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.mutation import Mutation
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.repair import Repair
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.ux import UniformCrossover

from wdsmoo.common.checks import Count, PositiveCount, checked
from wdsmoo.common.types import Bools
from wdsmoo.problems.response.problem import ContaminationResponse

_POPULATION = 20
_IDLE_GENERATIONS = 20
_WORTHWHILE = 0.9999  # of the volume without a device; a smaller saving is the solver's noise


@checked
def choose_devices(
    candidates: ContaminationResponse,
    *,
    evaluations: PositiveCount = 1000,
    seed: Count = 1,
    max_hydrants: Count | None = None,
    max_closures: Count | None = None,
) -> pd.DataFrame:
    """The best choice found for each number of devices, greedily and then by NSGA-II.

    As in the papers, each chosen device has a team of its own, which drives straight to it.

    Args:
        candidates: a problem whose hydrants and closures are the candidates. Its scenarios and
            `max_unserved` apply.
        evaluations: the most distinct choices to simulate.

    Returns:
        A row for each point of the front, fewest devices first: `devices`, `volume`, `unserved`,
        and the lists `hydrants` and `closures`, which `candidates.replace` takes.
    """
    choice = _DeviceChoice(candidates, max_hydrants, max_closures)
    chain = _add_greedily(choice, np.zeros(choice.n_var, dtype=bool), evaluations // 2)
    _evolve(choice, chain, evaluations * 4 // 5, seed)
    if front := choice.front():
        _add_greedily(choice, front[-1], evaluations)
    ids, is_hydrant = np.array(candidates.hydrants + candidates.closures), choice.is_hydrant
    rows = [
        (x.sum(), *choice.litres(x), ids[x & is_hydrant].tolist(), ids[x & ~is_hydrant].tolist())
        for x in choice.front()
    ]
    return pd.DataFrame(rows, columns=["devices", "volume", "unserved", "hydrants", "closures"])


class _DeviceChoice(ElementwiseProblem):
    """One yes or no for each candidate."""

    def __init__(
        self, candidates: ContaminationResponse, hydrants: int | None, closures: int | None
    ) -> None:
        super().__init__(n_var=candidates.n_var, n_obj=2, n_ieq_constr=1, xl=0, xu=1, vtype=bool)
        self.candidates = candidates
        self.is_hydrant = np.arange(self.n_var) < len(candidates.hydrants)
        limits = ((self.is_hydrant, hydrants), (~self.is_hydrant, closures))
        self.limits = [(kind, most) for kind, most in limits if most is not None]
        self.tried: dict[bytes, tuple[float, float]] = {}

    def litres(self, x: Bools) -> tuple[float, float]:
        """The volume, and what goes unserved."""
        if x.tobytes() not in self.tried:
            direct = self.candidates.travel_times[0, 1:].tolist()
            minutes = [minute if used else None for minute, used in zip(direct, x, strict=True)]
            found = self.candidates.model.exposure(minutes)
            litres = (float(found.volumes.mean()), found.unserved) if found else (np.inf, np.inf)
            self.tried[x.tobytes()] = litres
        return self.tried[x.tobytes()]

    def volume(self, x: Bools) -> float:
        """Infinite for a choice that is not allowed."""
        if any((x & kind).sum() > most for kind, most in self.limits):
            return np.inf
        volume, unserved = self.litres(x)
        return volume if unserved <= self.candidates.model.max_unserved else np.inf

    def front(self) -> list[Bools]:
        """Of all the choices tried, those that beat every choice of no more devices."""
        front, least = [], np.inf
        tried = (np.frombuffer(key, dtype=bool) for key in self.tried)
        for x in sorted(tried, key=lambda x: (x.sum(), self.volume(x))):
            if self.volume(x) < _WORTHWHILE * least:
                front.append(x)
                least = self.volume(x)
        return front

    def _evaluate(self, x: Bools, out: dict[str, Any], *_: Any, **__: Any) -> None:
        out["F"], out["G"] = [self.volume(x), x.sum()], [float(np.isinf(self.volume(x)))]


def _add_greedily(choice: _DeviceChoice, chosen: Bools, evaluations: int) -> list[Bools]:
    """Add the device that saves most, again and again; return each choice on the way.

    What a device last saved stands in for what it saves now, until it seems the best.
    """
    chain, volume = [chosen], choice.volume(chosen)
    saving, is_fresh = np.where(chosen, -np.inf, np.inf), chosen.copy()
    while np.isfinite(volume) and len(choice.tried) < evaluations:
        device = saving.argmax() if saving.max() > 0 else is_fresh.argmin()
        more = chain[-1] | (np.arange(choice.n_var) == device)
        if not is_fresh[device]:
            saving[device], is_fresh[device] = _WORTHWHILE * volume - choice.volume(more), True
        elif saving[device] > 0:
            chain.append(more)
            volume, saving[device], is_fresh = choice.volume(more), -np.inf, more.copy()
        else:
            break
    return chain


def _evolve(choice: _DeviceChoice, founders: list[Bools], evaluations: int, seed: int) -> None:
    """NSGA-II from these choices, until so many have been tried in all or it finds no new one."""
    operators = {"crossover": UniformCrossover(), "mutation": _AddOrDrop(), "repair": _Trim()}
    search = NSGA2(_POPULATION, np.array(founders), **operators)
    search.setup(choice, seed=seed, termination=NoTermination())
    idle = 0
    while idle < _IDLE_GENERATIONS and (left := evaluations - len(choice.tried)) > 0:
        if (infills := search.ask()) is None:
            break
        search.tell(search.evaluator.eval(choice, infills[:left]))
        idle = idle + 1 if len(choice.tried) == evaluations - left else 0


class _AddOrDrop(Mutation):
    """Add a device, drop one, or both. Flipping bits at random would nearly always add."""

    def _do(self, problem: Any, X: Bools, *_: Any, random_state: Any, **__: Any) -> Bools:
        mutants = X.copy()
        for parent, mutant in zip(X, mutants, strict=True):
            for pool, chance in ((~parent, 0.7), (parent, 0.4)):
                if pool.any() and random_state.random() < chance:
                    mutant[random_state.choice(np.flatnonzero(pool))] ^= True
        return mutants


class _Trim(Repair):
    """Drop devices at random until there are not too many of either kind."""

    def _do(self, problem: Any, X: Bools, *, random_state: Any, **_: Any) -> Bools:
        for chosen in X:
            for kind, most in problem.limits:
                chosen[random_state.permutation(np.flatnonzero(chosen & kind))[most:]] = False
        return X
