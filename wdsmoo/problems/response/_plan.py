"""A response as orders for the teams, and what it does when EPANET simulates it."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from wdsmoo._clock import MINUTE
from wdsmoo._errors import InputError
from wdsmoo._typing import Floats
from wdsmoo.hydraulics._project import EpanetError
from wdsmoo.hydraulics._response_check import Exposure, epanet_exposure
from wdsmoo.problems._plan import Plan, Verdict
from wdsmoo.problems.response._routing import DEPOT

if TYPE_CHECKING:
    import pandas as pd

    from wdsmoo.problems.response._problem import ContaminationResponse


_DECIMALS = 2  # of a litre; or the solver's noise would put a slower plan on the front


class ResponsePlan(Plan):
    """Activation times, the routes that meet them, and their effect.

    It holds if the teams can drive the routes in the stated times, EPANET finishes every
    scenario, and no more than `max_unserved` litres go unserved. Scenarios are numbered from 1.
    """

    problem: ContaminationResponse
    _BULKY = "_exposure"

    @cached_property
    def routes(self) -> list[list[int]]:
        """For each team that leaves, the positions in `x` of its devices, in the order visited.

        Of the routes that meet the times, these have the least driving. Empty if none do.
        """
        return [list(route) for route in self.problem._scheduler.routing.routes(self.x) or []]

    @property
    def table(self) -> pd.DataFrame:
        """The teams' orders. `minute` and `clock` say when the work on a device is to end.

        `travel_min` is the time to drive there and do the work, after waiting for `pause_min`.
        """
        import pandas as pd

        if not self.routes:
            raise InputError(self._undrivable())
        return pd.DataFrame(
            {"team": team, "step": step, **self._order(before, device)}
            for team, route in enumerate(self.routes, start=1)
            for step, (before, device) in enumerate(zip([DEPOT, *route], route, strict=False), 1)
        )

    @property
    def volumes(self) -> pd.Series:
        """Unsafe litres consumed after departure, by scenario."""
        import pandas as pd

        return pd.Series(self._volumes, self._scenarios(), name="volume", copy=True)

    @property
    def consumption(self) -> pd.DataFrame:
        """Unsafe litres consumed in each minute after departure, with a column per scenario."""
        import pandas as pd

        incident = self.problem._incident
        litres = self._exposure.unsafe[
            :, incident.departure // MINUTE : incident.duration // MINUTE
        ]
        return pd.DataFrame(litres.T, columns=self._scenarios()).rename_axis("minute")

    @property
    def arrival(self) -> pd.DataFrame:
        """When each node first turns unsafe, in minutes after departure, by scenario; or NaN."""
        import pandas as pd

        minutes = (self._exposure.arrival.T - self.problem._incident.departure) / MINUTE
        nodes = pd.Index(self.problem.network.node_ids, name="node")
        return pd.DataFrame(np.where(np.isinf(minutes), np.nan, minutes), nodes, self._scenarios())

    def to_inp(self) -> str:
        """The user's network with the hydrants, the timers and the first scenario."""
        return self.problem._incident.to_inp(self._minutes(), self.problem._injections[0])

    def _check(self) -> Verdict:
        problem, failures = self.problem, self._route_failures()
        try:
            exposure = self._exposure
        except EpanetError as error:
            nothing = dict.fromkeys(problem._OBJECTIVES, np.nan)
            return Verdict((*failures, f"the simulation stops: {error}"), nothing)
        if problem._overdraft(exposure):
            failures.append(
                f"{exposure.unserved:,.0f} L go unserved, more than max_unserved = "
                f"{problem._max_unserved:,.0f}"
            )
        measured = problem._measure(self.x, exposure).items()
        return Verdict(tuple(failures), {name: round(value, _DECIMALS) for name, value in measured})

    def _route_failures(self) -> list[str]:
        """Drive the routes leg by leg, whatever the matching that found them says."""
        problem, routing = self.problem, self.problem._scheduler.routing
        visited = sorted(device for route in self.routes for device in route)
        if visited != list(range(problem.n_var)) or len(self.routes) > routing.teams:
            return [self._undrivable()]
        return [
            f"{problem._names[device]} cannot be activated in minute {self.x[device]}"
            for route in self.routes
            for before, device in zip([DEPOT, *route], route, strict=False)
            if not 0 <= self._pause(before, device) <= routing.max_pause
        ]

    def _undrivable(self) -> str:
        problem, routing = self.problem, self.problem._scheduler.routing
        device = routing.hardest_device(self.x)
        return (
            f"the teams cannot drive these times: the best routes miss them by "
            f"{routing.violation(self.x)} minutes in all, most of all {problem._names[device]} in "
            f"minute {self.x[device]}"
        )

    def _pause(self, before: int, device: int) -> int:
        ready = 0 if before == DEPOT else self.x[before]
        return int(self.x[device] - ready - self.problem.travel_times[before + 1, device + 1])

    def _order(self, before: int, device: int) -> dict[str, Any]:
        problem = self.problem
        is_hydrant = device < len(problem.hydrants)
        start, end = (problem.network.node_ids[node] for node in self._ends(device))
        return {
            "action": "open hydrant" if is_hydrant else "close link",
            "device": (problem.hydrants + problem.closures)[device],
            "from_node": start,
            "to_node": end,
            "pause_min": self._pause(before, device),
            "travel_min": int(problem.travel_times[before + 1, device + 1]),
            "minute": int(self.x[device]),
            "clock": self._clock(int(self.x[device])),
        }

    def _ends(self, device: int) -> list[int]:
        """The nodes at which the work on a device starts and ends."""
        problem, roads = self.problem, self.problem._roads
        if roads is not None:
            nodes = [roads.entries[device + 1], roads.exits[device + 1]]
        elif device < len(problem.hydrants):
            nodes = [problem._incident.hydrants[device]] * 2
        else:
            link = problem._incident.closures[device - len(problem.hydrants)]
            nodes = problem.network.link_ends[link].tolist()
        return [int(node) for node in nodes]

    def _clock(self, minute: int) -> str:
        """The time of day, some minutes after departure."""
        return self.problem.network._time_of_day(self.problem._incident.departure + MINUTE * minute)

    def _minutes(self) -> list[int | None]:
        return list(self.x.tolist())

    def _scenarios(self) -> pd.Index:
        import pandas as pd

        return pd.RangeIndex(1, len(self.problem._injections) + 1, name="scenario")

    def _lighten(self) -> None:
        if self._BULKY in vars(self):
            self._volumes = self._exposure.volumes
        super()._lighten()

    @cached_property
    def _volumes(self) -> Floats:
        return self._exposure.volumes

    @cached_property
    def _exposure(self) -> Exposure:
        return epanet_exposure(self.problem._incident, self._minutes(), self.problem._injections)


class NoResponse(ResponsePlan):
    """The baseline in which no team leaves the depot."""

    def _minutes(self) -> list[int | None]:
        return [None] * len(self.x)

    def _route_failures(self) -> list[str]:
        return []
