"""The repair of a schedule with fine switch times or operators' limits, and of set points."""

import numpy as np

from wdsmoo.common.clock import HOUR
from wdsmoo.common.types import Ints
from wdsmoo.problems.evaluator import Evaluator
from wdsmoo.problems.pumps.linear.anchor import Wishes, anchored
from wdsmoo.problems.pumps.linear.balance import Balancing, balanced
from wdsmoo.problems.pumps.linear.bills import usual_bill
from wdsmoo.problems.pumps.linear.effects import Effects, measure_effects
from wdsmoo.problems.pumps.model import PumpModel
from wdsmoo.problems.pumps.timetable import SHORTEST_NEW_SPELL
from wdsmoo.problems.pumps.trace import Trace

_CAUTION, _STRICTNESS = 2.0, 1000.0  # see `Balancing`
_RESERVE = 0.03  # of a tank, and as much again in each later round
_MOVES = 300  # on set points, for each link
_FAR_REACHES = (3 * HOUR, 3 * HOUR, HOUR)  # each from the forecast of the last answer


def rebalanced(evaluator: Evaluator[PumpModel], x: Ints, rounds: int) -> Ints:
    """While `x` is infeasible, and for at most so many rounds: run it, and mend it on the model."""
    model, day, controls = evaluator.model, evaluator.model.day, evaluator.model.controls
    if controls.keeps_present(x) and not evaluator.outcomes([x])[0].violation:
        return x
    mended = controls.tidied(controls.without_present(x))
    rates = day.rates("energy_cost", day.blocks) / usual_bill(day, "energy_cost")
    for done in range(rounds):
        [seen] = evaluator.run(model.examine, [mended])
        if not any(seen.violations):
            break
        wishes = Wishes(rates=rates, reserve=_RESERVE * (1 + done))
        mend = _with_levels_moved if controls.has_levels else _with_timers_moved
        mended = mend(evaluator, mended, seen, wishes, done)
    return x if controls.key(mended) == controls.key(x) else mended


def _with_timers_moved(
    evaluator: Evaluator[PumpModel], x: Ints, seen: Trace, wishes: Wishes, done: int
) -> Ints:
    model, on, slot = evaluator.model, seen.on, evaluator.model.day.slot
    anchor = anchored(model, _usual_effects(evaluator, x), on, seen, wishes)
    shortest = -(-SHORTEST_NEW_SPELL // slot)
    for seconds in _FAR_REACHES if _needs_far_reach(seen) else [HOUR // (1 + done)]:
        aim = Balancing(max(seconds // slot, 1), _CAUTION, _STRICTNESS, shortest, True)
        on = balanced(anchor, model.timetable, aim)
        anchor = anchor.moved_to(on)
        evaluator.check_time()
    return model.with_schedule(x, on)


def _with_levels_moved(
    evaluator: Evaluator[PumpModel], x: Ints, seen: Trace, wishes: Wishes, done: int
) -> Ints:
    """The switch times follow from the levels in no linear way, so this is no MILP."""
    from wdsmoo.problems.pumps.linear.loops import loop_of
    from wdsmoo.problems.pumps.linear.tuning import Tuning, tuned

    model = evaluator.model
    wishes.safety *= 2 + done
    loop, links = loop_of(model, _usual_effects(evaluator, x), seen, wishes), len(seen.on)
    aim = Tuning(
        np.arange(links), _MOVES * links, 0.1, 1.0, _STRICTNESS, _STRICTNESS, _CAUTION, 0, 0
    )
    return tuned(model, x, loop, aim, done)


def _needs_far_reach(seen: Trace) -> bool:
    """Whether an hour at each switch time may be too little."""
    found = seen.violations
    return found.dry > 1 or found.deficit > 30 or found.pressure > 10


def _usual_effects(evaluator: Evaluator[PumpModel], x: Ints) -> Effects:
    """Those around present operation at the speeds of `x`, so that no earlier repair matters."""
    model, controls = evaluator.model, evaluator.model.controls
    usual = controls.with_switching(x, controls.switching.usual())
    if model.usual_effects is None or not np.array_equal(model.usual_effects[0], usual):
        model.usual_effects = usual, measure_effects(evaluator, usual, model.examine(usual))
    effects: Effects = model.usual_effects[1]
    return effects
