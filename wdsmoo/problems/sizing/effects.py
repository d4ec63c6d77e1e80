"""What each option of an offer would do to the limits, in the network linearised at a design.

The limits become rows of a linear model: a design is taken to hold if, in each row, the effects of
its options add up to no more than the room. All rows are in metres, or scaled to count as such.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from wdsmoo.common.types import Floats, Ints
from wdsmoo.hydraulics.sizing.linear import Linearised, Quantities, Terms
from wdsmoo.hydraulics.sizing.linear_kernel import columns_of, greatest_rise
from wdsmoo.hydraulics.sizing.simulator import Period
from wdsmoo.problems.sizing.conditions import Condition
from wdsmoo.problems.sizing.fires import FireFlows
from wdsmoo.problems.sizing.linearisation import Linearisation, tightest_of
from wdsmoo.problems.sizing.model import SizingModel
from wdsmoo.problems.sizing.offer import Entries, Offer
from wdsmoo.problems.sizing.runs import FireRun, SizingRun
from wdsmoo.problems.sizing.speed_effects import METRES_PER_SPEED, speed_rows
from wdsmoo.problems.sizing.tank_effects import TankEffects

_MARGIN = 0.002  # m
_TANK_MARGIN = 0.02  # m, where tanks make the model rougher
_MOST_NODES, _MOST_NODES_ELSEWHERE = 300, 100  # tightest ones with a row
_MOST_PERIODS, _MOST_STEADY_PERIODS = 6, 3  # of one loading, for its limits; as many for its flows
_BUSIER = 1.3  # times the flow
_MOST_FIRES = 100  # of the tightest, besides the tightest that each free pipe feeds
_FED = 0.15  # of a fire's flow


class Rows(NamedTuple):
    table: Any  # float32, by option and row
    room: Floats
    source: Ints  # the row's condition; or, counting on from those, its fire


class Effects:
    """The rows of all loadings and fires.

    `doubt` is the share of its flow that a narrowed pipe is taken to keep, whatever other routes.

    Attributes:
        linearisations: by condition.
        tanks: how the tanks follow the options in normal operation, if any time passes.
    """

    def __init__(self, model: SizingModel, x: Ints, offer: Offer, doubt: float = 0.0) -> None:
        self._doubt = doubt
        self._model, self._offer, self.run = model, offer, model.run(x)
        self.entries = Entries(model.options, offer)
        self.linearisations = [
            Linearisation(model.grid, one.simulator, self.entries, len(offer.choice), run)
            for one, run in zip(model.conditions, self.run.by_condition, strict=True)
        ]
        has_time = len(model.network.tanks) and len(self.run.periods) > 1
        self.tanks = (
            TankEffects(self.linearisations[0], self.run.periods, doubt) if has_time else None
        )

    def rows(self, trust: float = np.inf) -> Rows:
        """Those that can bind, from the tightest.

        `trust` is the most metres by which the water that options divert may move a tank's level.
        """
        model, parts = self._model, []
        for k, (condition, run) in enumerate(
            zip(model.conditions, self.run.by_condition, strict=True)
        ):
            parts += [(*part, k) for part in self._condition_rows(k, condition, run)]
        if self.tanks:
            parts += [(*part, 0) for part in self.tanks.rows(model.limits.tanks, trust)]
        if model.fires and self.run.fires:
            parts += self._fire_rows(model.fires, self.run.fires)
        table = np.concatenate([part[0] for part in parts], axis=1, dtype=np.float32)
        room = np.clip(np.concatenate([part[1] for part in parts]), -1e4, 1e9)
        source = np.repeat([part[2] for part in parts], [len(part[1]) for part in parts])
        kept = np.flatnonzero(greatest_rise(table, self._offer.first) > room)
        kept = kept[np.argsort(room[kept], kind="stable")]
        return Rows(columns_of(table, kept), room[kept], source[kept])

    def _condition_rows(
        self, k: int, condition: Condition, run: SizingRun
    ) -> Iterator[tuple[Any, Floats]]:
        if not run.periods:
            return
        limits, linear = condition.limits, self.linearisations[k]
        nodes = len(limits.lowest)
        slack = -np.array([limits.excesses(period) for period in run.periods])
        slack[:, 2 * nodes :] *= METRES_PER_SPEED
        most = _MOST_STEADY_PERIODS if condition.simulator.is_steady else _MOST_PERIODS
        chosen = _telling_periods(slack, linear.peak, most)
        chosen += self._busy_periods(run.periods, chosen, most)
        tightest, least = np.argmin(slack[chosen], axis=0), slack.min(axis=0)
        margin = _TANK_MARGIN if self.tanks else _MARGIN
        for place, t in enumerate(chosen):
            # In the chosen period that is worst for it, a limit has only its least room of all.
            room = np.where(tightest == place, least, slack[t])
            low, high, speed = np.split(room, [nodes, 2 * nodes])
            state = linear.at(run.periods[t])
            low = state.with_valve_inlets(low)
            floors = tightest_of(low, _MOST_NODES_ELSEWHERE if place else _MOST_NODES)
            if len(floors) < np.isfinite(low).sum():
                floors = self._with_those_fed(floors, state, low)
            if not len(limits.network.pumps):  # then no head can rise above the highest there is
                high = np.where(limits.highest < state.period.head.max(), high, np.inf)
            ceilings = tightest_of(high, _MOST_NODES_ELSEWHERE if place else _MOST_NODES)
            signs = np.repeat([-1.0, 1.0], [len(floors), len(ceilings)])
            heads = Terms(np.arange(len(signs)), np.concatenate([floors, ceilings]), signs)
            table, by_level = linear.effects(state, Quantities(len(signs), heads), self._doubt)
            if self.tanks and not k:
                table += self.tanks.level_changes(t) @ by_level.astype(np.float32)
            yield table, np.concatenate([low[floors], high[ceilings]]) - margin
            if np.isfinite(speed).any():
                yield speed_rows(linear, state, limits, np.isfinite(speed))

    def _busy_periods(self, periods: list[Period], chosen: list[int], most: int) -> list[int]:
        """More periods, in which free pipes carry far more than in those: as when a tank fills."""
        if len(periods) == len(chosen):
            return []
        flow = np.abs([period.flow[self.entries.links] for period in periods])
        seen, top = flow[chosen].max(axis=0), flow.max(axis=0) + 0.1
        found: list[int] = []
        while len(found) < most:
            news = np.maximum(flow - _BUSIER * seen - 0.1, 0) / top
            if not news.any():
                break
            found.append(int(news.sum(axis=1).argmax()))
            seen = np.maximum(seen, flow[found[-1]])
        return found

    def _with_those_fed(self, nodes: Ints, state: Linearised, slack: Floats) -> Ints:
        """With the tightest node downstream of each free pipe, which a small size would hit."""
        ends = self._model.options.network.link_ends[self.entries.links].ravel()
        nodes = np.union1d(nodes, state.tightest_downstream(slack)[ends])
        return nodes[np.isfinite(slack[nodes])]

    def _fire_rows(self, fires: FireFlows, run: FireRun) -> Iterator[tuple[Any, Floats, int]]:
        """For each fire: its own node, the tightest that its water goes on to, and the tightest."""
        linear, conditions = self.linearisations[0], len(self._model.conditions)
        peak = next(t for t, period in enumerate(self.run.periods) if period.time >= fires.time)
        for fire in self._telling_fires(fires, run, self.run.periods[peak]):
            period, node = run.periods[fire], fires.nodes[fire]
            state, slack = linear.at(period), fires.slack(fire, period)
            inlets = np.flatnonzero((eased := state.with_valve_inlets(slack)) < slack)
            nodes = np.array(
                [*{node, run.tightest[fire], state.tightest_downstream(slack)[node], *inlets}]
            )
            heads = Terms(np.arange(len(nodes)), nodes, np.full(len(nodes), -1.0))
            table, by_level = linear.effects(state, Quantities(len(nodes), heads), self._doubt)
            if self.tanks:
                table += self.tanks.level_changes(peak) @ by_level.astype(np.float32)
            yield table, eased[nodes] - _MARGIN, conditions + fire
            if np.isfinite(fires.limits.max_velocity):
                fastest, extra = fires.limits.fastest, period.flow - self.run.periods[peak].flow
                wanted = (np.abs(extra) > _FED * fires.flows[fire]) | (period.velocity > fastest)
                wanted &= np.isfinite(fastest)
                yield *speed_rows(linear, state, fires.limits, wanted), conditions + fire

    def _telling_fires(self, fires: FireFlows, run: FireRun, peak: Period) -> list[int]:
        """The tightest fires, and the tightest of those that each free pipe feeds."""
        order = np.array([*run.periods], dtype=np.int64)  # from the tightest
        if len(order) <= _MOST_FIRES:
            return list(order.tolist())
        links = self.entries.links
        extra = np.array([period.flow[links] for period in run.periods.values()]) - peak.flow[links]
        share = np.abs(extra) / fires.flows[order, None]
        fed = [(share > least).argmax(axis=0) for least in (_FED, 0.9 * share.max(axis=0))]
        return list(order[np.union1d(np.arange(_MOST_FIRES), np.ravel(fed))].tolist())


def limit_effects(model: SizingModel, x: Ints, offer: Offer) -> Rows:
    return Effects(model, x, offer).rows()


def _telling_periods(slack: Floats, peak: int, most: int) -> list[int]:
    """The peak, and then the worst periods of the limits that those chosen so far flatter most."""
    chosen = [peak]
    if len(slack) == 1 or not (slack := slack[:, np.isfinite(slack[0])]).size:
        return chosen
    least, seen = slack.min(axis=0), slack[peak]
    while len(chosen) < most:
        flattery = (seen - least) / (np.maximum(least, 0) + 1)
        if not flattery.max() > 0.02:
            break
        chosen.append(int(slack[:, flattery.argmax()].argmin()))
        seen = np.minimum(seen, slack[chosen[-1]])
    return chosen
