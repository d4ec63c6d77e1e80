"""One search of one problem, which can be paused, pickled, and taken up again elsewhere."""

import copy
import warnings
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any

import cloudpickle
from threadpoolctl import threadpool_limits

from wdsmoo.algorithms.base import Search
from wdsmoo.algorithms.general import PRESETS as GENERAL_PRESETS
from wdsmoo.algorithms.presets import find_preset
from wdsmoo.common.errors import InputError
from wdsmoo.problems.base import WaterProblem
from wdsmoo.problems.evaluator import StopSearch
from wdsmoo.problems.measures import FunctionError
from wdsmoo.studies.running.foreign import (
    MeteredDo,
    RecordedEvaluate,
    has_own_evaluation,
    private_copy,
)
from wdsmoo.studies.running.meter import BudgetTermination, CountedTermination, RunMeter

# Cache hits are free, so a search that has converged would never spend its budget. It is ended
# once it has gone this many steps, and proposed this many candidates, without a new one.
_IDLE_STEPS, _IDLE_PROPOSALS = 50, 2000
_OWN_EVALUATION = (
    "{} has its own evaluation. The search obeyed it (`auto` is then nsga2, or ga for one "
    "objective), but verify() cannot; a Constraint or an Objective is obeyed by both"
)


@dataclass(frozen=True)
class Job:
    """Everything that decides a run's result."""

    case: str
    problem: Any
    algorithm: Any  # a name, or a pymoo algorithm that is not set up
    label: str
    seed: int
    evaluations: int | None
    seconds: float | None
    parameters: dict[str, Any] = field(default_factory=dict)


class Run:
    """A job under way, on its own copies of the problem and the algorithm.

    Attributes:
        stopped: None while it goes on; then "budget", "converged", "interrupted" or "failed".
        error: if it failed, the error of the user's function.
    """

    def __init__(self, job: Job) -> None:
        self.job = job
        self.problem, self._algorithm = _prepare(job)
        self.meter = RunMeter(self.problem.n_obj, job.evaluations, job.seconds)
        self.stopped: str | None = None
        self.error: FunctionError | None = None
        self._idle_steps = self._idle_proposals = 0
        self._attach()
        counted = job.evaluations and not isinstance(self._algorithm, Search)
        termination = (CountedTermination if counted else BudgetTermination)(self.meter)
        self._algorithm.setup(self.problem, seed=job.seed, termination=termination)

    @property
    def notes(self) -> list[str]:
        """What the user should know of how the search went about it. An algorithm may have some."""
        own = [_OWN_EVALUATION.format(type(self.problem).__name__)]
        return [*getattr(self._algorithm, "notes", ()), *own * has_own_evaluation(self.problem)]

    def _attach(self) -> None:
        if isinstance(self.problem, WaterProblem):
            self.problem.evaluator.meter = self.meter
            if has_own_evaluation(self.problem):
                self.problem.evaluator.records = False
                self.problem.evaluate = RecordedEvaluate(self.problem, self.meter)
        else:
            self.problem.do = MeteredDo(self.problem, self.meter)

    def for_workers(self) -> Any:
        """What a worker needs in order to do this run's evaluations."""
        water = isinstance(self.problem, WaterProblem)
        return self.problem.model if water else private_copy(self.job.problem)

    def advance(self, seconds: float | None = None) -> None:
        """Search until the end, or until the first step to finish after `seconds`."""
        until = None if seconds is None else self.meter.seconds + seconds
        self.meter.resume()
        try:
            # SPEA2 and NSGA-III switch all warnings off for good.
            with warnings.catch_warnings(), _one_thread(self.problem):
                while not self.stopped:
                    self._step()
                    if until is not None and self.meter.seconds >= until:
                        break
        except StopSearch:
            self.stopped = "budget"
        except FunctionError as error:
            self.stopped, self.error = "failed", error
        finally:
            self.meter.pause()
        if self.meter.interrupted:
            self.stopped = "interrupted"

    def _step(self) -> None:
        algorithm, meter = self._algorithm, self.meter
        evaluations, proposals = meter.evaluations, algorithm.evaluator.n_eval
        algorithm.next()
        if meter.evaluations > evaluations:
            self._idle_steps = self._idle_proposals = 0
        else:
            self._idle_steps += 1
            self._idle_proposals += max(1, algorithm.evaluator.n_eval - proposals)
        idle = self._idle_steps >= _IDLE_STEPS and self._idle_proposals >= _IDLE_PROPOSALS
        if meter.progress >= 1 or meter.interrupted:
            self.stopped = "budget"
        elif idle or not algorithm.has_next():
            self.stopped = "converged"

    def freeze(self) -> bytes:
        """The whole state, cache included: what is free to evaluate decides how a run goes on."""
        cache = self.problem.evaluator.cache if isinstance(self.problem, WaterProblem) else None
        return bytes(cloudpickle.dumps((self, cache)))

    @staticmethod
    def thaw(state: bytes) -> "Run":
        run: Run
        run, cache = cloudpickle.loads(state)
        if cache is not None:
            run.problem.evaluator.cache = cache
        run._attach()
        return run


def _one_thread(problem: Any) -> Any:
    """Our matrices are small, and BLAS's idle threads spin, which slows runs side by side."""
    return threadpool_limits(1) if isinstance(problem, WaterProblem) else nullcontext()


def _prepare(job: Job) -> tuple[Any, Any]:
    named = isinstance(job.algorithm, str)
    preset = find_preset(job.algorithm, job.problem) if named else None
    if has_own_evaluation(job.problem):
        if job.problem.n_obj != len(job.problem.objectives):
            raise InputError(
                f"{type(job.problem).__name__} adds an objective in its own evaluation, which has "
                "no name and cannot be verified; give it as Objective(name, function=...)"
            )
        preset = GENERAL_PRESETS["auto"] if job.algorithm == "auto" else preset
    if not isinstance(job.problem, WaterProblem):
        problem = private_copy(job.problem)
    elif preset and not preset.settings.items() <= job.problem.settings.items():
        problem = job.problem.replace(**preset.settings)
    else:
        problem = copy.deepcopy(job.problem)
        problem.evaluations = 0
    if preset:
        try:
            return problem, preset.build(problem, job.evaluations, **job.parameters)
        except (InputError, TypeError) as error:
            raise InputError(f"algorithm {job.label!r}: {error}") from error
    if job.parameters:
        raise InputError("parameters go with an algorithm's name, not with an algorithm object")
    if job.algorithm.problem is not None:
        raise InputError(f"algorithm {job.label!r} has already been set up; pass a new one")
    return problem, copy.deepcopy(job.algorithm)
