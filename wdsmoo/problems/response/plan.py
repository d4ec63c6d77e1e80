"""A response as orders for the teams, and whether it holds."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from wdsmoo.common.types import Ints
from wdsmoo.hydraulics.project import EpanetError
from wdsmoo.hydraulics.response.check import Exposure, epanet_exposure
from wdsmoo.problems.measures import Verdict
from wdsmoo.problems.plan import Plan
from wdsmoo.problems.response.labelled import LabelledResponse
from wdsmoo.problems.response.model import ResponseModel

_DECIMALS = 2  # of a litre; or the solver's noise would put a slower plan on the front


class ResponsePlan(LabelledResponse, Plan):
    """Activation times, the routes that meet them, and their effect.

    It holds if the teams can drive the routes in the stated times, EPANET finishes every
    scenario, and no more than `max_unserved` litres go unserved. Scenarios are numbered from 1.
    Its export has the hydrants, the timers and the first scenario.

    Attributes:
        problem, x: what it was decoded by, and from. It comes from `problem.decode(x)`.
        model: the problem's.

    Example:
        >>> import wdsmoo
        >>> problem = wdsmoo.get_problem("net3-response")
        >>> list(problem.decode(problem.fastest()).table.columns[:4])
        ['team', 'step', 'action', 'device']
    """

    model: ResponseModel

    def __init__(self, model: ResponseModel, x: Ints, problem: Any) -> None:
        Plan.__init__(self, model, x, problem)
        self.teams = model.teams

    @cached_property
    def raw(self) -> Exposure:  # type: ignore[override]
        return epanet_exposure(self.teams.incident, self._minutes(), self.model.injections)

    def _check(self) -> Verdict:
        model, failures = self.model, self._route_failures()
        try:
            exposure = self.raw
        except EpanetError as error:
            nothing = dict.fromkeys(model.measures.known, np.nan)
            return Verdict((*failures, f"the simulation stops: {error}"), nothing)
        if model.overdraft(exposure):
            failures.append(
                f"{exposure.unserved:,.0f} L go unserved, more than max_unserved = "
                f"{model.max_unserved:,.0f}"
            )
        verdict = model.measures.verdict(self, failures)
        rounded = {name: round(verdict.objectives[name], _DECIMALS) for name in model.built_in}
        return replace(verdict, objectives=verdict.objectives | rounded)

    def _minutes(self) -> list[int | None]:
        return list(self.x.tolist())

    def _route_failures(self) -> list[str]:
        return self.teams.failures(self.x, self.routes)


class NoResponse(ResponsePlan):
    """The baseline in which no team leaves the depot."""

    def to_inp(self) -> str:
        return self.teams.incident.to_inp(self._minutes(), self.model.injections[0])

    def _minutes(self) -> list[int | None]:
        return [None] * len(self.x)

    def _route_failures(self) -> list[str]:
        return []
