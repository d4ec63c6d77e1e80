"""The repair of a schedule with fine switch times or operators' limits."""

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
_FAR_REACHES = (3 * HOUR, 3 * HOUR, HOUR)  # each from the forecast of the last answer


def rebalanced(evaluator: Evaluator[PumpModel], x: Ints, rounds: int) -> Ints:
    """While `x` is infeasible, and for at most so many rounds: run it, and solve the MILP there."""
    model, day = evaluator.model, evaluator.model.day
    on = model.timetable.tidy(model.encoding.decode(x))
    if model.encoding.keeps_present(x) and not evaluator.outcomes([x])[0].violation:
        return x
    rates = day.rates("energy_cost", day.blocks) / usual_bill(day, "energy_cost")
    shortest = -(-SHORTEST_NEW_SPELL // day.slot)
    for done in range(rounds):
        [seen] = evaluator.run(model.examine, [model.encoding.encode(on)])
        if not any(seen.violations):
            break
        wishes = Wishes(rates=rates, reserve=_RESERVE * (1 + done))
        anchor = anchored(model, _usual_effects(evaluator), on, seen, wishes)
        for seconds in _FAR_REACHES if _needs_far_reach(seen) else [HOUR // (1 + done)]:
            aim = Balancing(max(seconds // day.slot, 1), _CAUTION, _STRICTNESS, shortest, True)
            on = balanced(anchor, model.timetable, aim)
            anchor = anchor.moved_to(on)
            evaluator.check_time()
    is_same = not model.encoding.keeps_present(x) and (on == model.encoding.decode(x)).all()
    return x if is_same else model.encoding.encode(on)


def _needs_far_reach(seen: Trace) -> bool:
    """Whether an hour at each switch time may be too little."""
    found = seen.violations
    return found.dry > 1 or found.deficit > 30 or found.pressure > 10


def _usual_effects(evaluator: Evaluator[PumpModel]) -> Effects:
    """Those around present operation, so that a repair depends on no earlier one."""
    model = evaluator.model
    if model.usual_effects is None:
        on = model.timetable.tidy(model.day.duty.commands)
        model.usual_effects = measure_effects(
            evaluator, on, model.examine(model.encoding.encode(on))
        )
    effects: Effects = model.usual_effects
    return effects
