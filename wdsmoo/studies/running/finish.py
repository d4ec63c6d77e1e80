"""Turns a run that has stopped into its result."""

import numpy as np

from wdsmoo.problems.base import WaterProblem, objectives_of
from wdsmoo.problems.plan import Plan, Verdict
from wdsmoo.studies.record import plan_names
from wdsmoo.studies.result import Result
from wdsmoo.studies.running.confirm import confirm
from wdsmoo.studies.running.run import Run
from wdsmoo.studies.storage.identity import fingerprint, versions


def _notes(plans: list[Plan], baselines: dict[str, Verdict]) -> list[str]:
    """A note that every plan has is given once. Any other is given with the plan's name."""
    own = [plan.verify().notes for plan in plans]
    common = [note for note in (own[0] if own else ()) if all(note in notes for notes in own)]
    named = dict(zip(plan_names(len(own)), own, strict=True))
    named |= {name: verdict.notes for name, verdict in baselines.items()}
    rest = ((name, note) for name, notes in named.items() for note in notes if note not in common)
    return common + [f"{name}: {note}" for name, note in rest]


def finish(run: Run, identity: str | None = None) -> Result:
    """Verify the front and the baselines. Neither is charged to the run's budget."""
    job, problem, meter = run.job, run.problem, run.meter
    water = isinstance(problem, WaterProblem)
    if water:
        problem.evaluator.meter = None
    found = confirm(problem, meter.archive)
    baselines = problem.baselines() if water else {}
    return Result(
        case=job.case,
        algorithm=job.label,
        parameters=job.parameters,
        seed=job.seed,
        budget={"evaluations": job.evaluations, "seconds": job.seconds},
        objectives=objectives_of(problem),
        X=np.array(found.X) if found.X else np.empty((0, problem.n_var)),
        F=found.F,
        evaluations=meter.evaluations,
        checks=found.checks,
        rejected=found.rejected,
        seconds=meter.seconds,
        stopped=run.stopped or "interrupted",
        baselines={name: dict(verdict.objectives) for name, verdict in baselines.items()},
        baseline_failures={name: list(verdict.failures) for name, verdict in baselines.items()},
        nearest_failures=list(found.nearest.verify().failures) if found.nearest else [],
        versions=versions(),
        notes=_notes(found.plans, baselines),
        _problem=problem if water else job.problem,
        _history=np.array(meter.history).reshape(-1, 2 + problem.n_obj),
        _fingerprint=identity or fingerprint(job),
        _verified=found.plans,
    )
