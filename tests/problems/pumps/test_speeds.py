"""`speeds`: a speed for each period, with timers and with levels."""

import numpy as np
import pytest
from export_costs import costs_elsewhere, stepped_cost
from network_files import epanet_22
from pump_village import HOURLY_PRICES, SOUND, VILLAGE, plain_run, village
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

from wdsmoo import InputError

TWO = {"speeds": {"big": [0.7, 1.1]}, "period_starts": ["0:00", "3:00"]}
CURVED = "[CURVES]\n eff 10 50\n eff 30 80\n eff 50 60\n[ENERGY]\n Pump big Efficiency eff\n"


def plan_at(speeds, extra="", **settings):
    problem = village(extra, **TWO | settings)
    return problem.decode(problem.encode(SOUND, {"big": speeds}))


def test_timers_run_a_pump_at_each_periods_speed(tmp_path):
    plan = plan_at([0.93, 1.0])
    cost = plan.objectives["energy_cost"]
    assert costs_elsewhere(plan, tmp_path) == pytest.approx([cost] * 3, rel=1e-3)
    times, _, settings, _ = plain_run(tmp_path / "plan.inp", ["big"])
    by_hour = settings[np.searchsorted(times, 3600 * np.arange(24) + 60), 0]
    assert by_hour.tolist() == [0.93] * 3 + [float(on) for on in SOUND["big"][3:]]
    assert plan.table["big"].tolist() == by_hour.tolist()
    assert plan.speeds.to_dict() == {"big": {"0:00-3:00": 0.93, "3:00-24:00": 1.0}}
    assert plan.objectives["switches"] == 4  # a change of speed is no start


def test_a_pump_on_levels_changes_speed_while_it_runs_between_them():
    problem = village(control="levels", **TWO)
    x = problem.encode({"big": [2.6, 4.9], "small": [0.2, 0.5]}, {"big": [0.9, 1.0]})
    run = problem.decode(x).raw
    before, after = np.searchsorted(run.time, [3 * 3600 - 60, 3 * 3600])
    assert 2.7 < run.level[after, 0] < 4.8
    assert run.speed[[before, after], 0].tolist() == [0.9, 1.0]


@pytest.mark.parametrize("control", ["timers", "levels"])
def test_two_speeds_never_share_a_cache_entry(control):
    problem = village(control=control, **TWO)
    given = SOUND if control == "timers" else {"big": [2.6, 4], "small": [0.2, 0.5]}
    X = np.array([problem.encode(given, {"big": [speed, 1]}) for speed in (0.95, 0.96, 0.95)])
    first, second, again = problem.evaluate(X)[0][:, 0]
    assert problem.evaluations == 2
    assert first == again != second


def test_both_epanets_shift_and_lower_an_efficiency_curve_with_speed(tmp_path):
    plan = plan_at([0.9, 0.9], CURVED)
    flow, efficiency = plan.flow["big"].iloc[0], plan.efficiency["big"].iloc[0]
    at_full_speed = np.interp(flow / 0.9, [10, 30, 50], [50, 80, 60])
    assert efficiency == pytest.approx(100 - (100 - at_full_speed) * 0.9**-0.1, abs=0.02)
    plan.write_inp(tmp_path / "plan.inp")
    older = stepped_cost(epanet_22(), tmp_path / "plan.inp", HOURLY_PRICES)
    assert older == pytest.approx(plan.objectives["energy_cost"], rel=1e-4)
    assert not any("efficiency curve" in note for note in plan.verify().notes)


def test_without_a_curve_efficiency_ignores_speed_and_a_note_says_so():
    plan = plan_at([0.9, 0.9])
    assert plan.efficiency["big"].dropna().to_numpy() == pytest.approx(75, abs=0.02)
    assert any("no efficiency curve for big" in note for note in plan.verify().notes)


def test_a_pump_may_not_churn_near_its_shut_off_head():
    plan = plan_at([0.83, 1.1])
    assert 0.1 < plan.flow["big"].iloc[0] < 0.25 * 30 * 0.83
    assert any(
        "big is near its shut-off head at a speed of 0.83" in why for why in plan.verify().failures
    )
    assert plan.model.examine(plan.x).violations.misuse > 1
    allowed = plan_at([0.83, 1.1], pump_flows={"big": [1, 60]})
    assert not any("pump big" in why for why in allowed.verify().failures)


@pytest.mark.parametrize(
    ("speeds", "words"),
    [
        ({"big": [1, 0.7]}, r"big = \[1, 0.7\]; give the lower speed first"),
        ({"big": [0, 1]}, "big = .*above 0"),
        ({"big": [70, 100]}, "big = .*a share"),
        ({"big": [0.801, 0.809]}, "big = .*hundredths"),
        ({"big": [0.8]}, "speeds"),
        ({"bigg": [0.7, 1]}, "speeds: .*'bigg'"),
        ({"spur": [0.7, 1]}, "speeds: .*'spur' is another kind"),
        ({"small": [0.7, 1]}, "speeds: 'small' is not scheduled"),
    ],
)
def test_bad_speeds_are_refused_by_name(speeds, words):
    with pytest.raises(InputError, match=words):
        village(speeds=speeds, pumps=["big"])


def test_a_pump_with_no_curve_cannot_have_speeds():
    with pytest.raises(InputError, match="pump big has a constant power"):
        village(text=VILLAGE.replace("HEAD large", "POWER 20"), **TWO)


@pytest.mark.parametrize(("speeds", "words"), [(0.6, "from 0.7 to 1.1"), ([1] * 3, "2 periods")])
def test_encode_refuses_speeds_that_the_case_does_not_have(speeds, words):
    with pytest.raises(InputError, match=words):
        plan_at(speeds)


def test_the_milp_repairs_timers_at_their_speeds():
    plan = plan_at([0.92, 0.92], max_switches=4)
    assert not plan.verify().holds
    mended = plan.problem.decode(plan.problem.repair(plan.x))
    assert mended.verify().holds
    assert mended.speeds.equals(plan.speeds)


@pytest.mark.parametrize("encoding", ["triggers", "binary"])
def test_pymoos_nsga2_varies_the_speeds(encoding):
    problem = village(encoding=encoding, intervals=8, speeds={"big": [0.9, 1.1]})
    found = minimize(problem, NSGA2(pop_size=16, **problem.operators()), ("n_gen", 8), seed=1)
    plans = [problem.decode(x) for x in found.X]
    assert all(plan.verify().holds for plan in plans)
    assert any((plan.speeds != 1).any(axis=None) for plan in plans)
