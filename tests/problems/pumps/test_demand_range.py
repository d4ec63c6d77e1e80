"""`demand_range`, and how far demand can move before any plan fails."""

import pytest
from pump_village import SOUND, VILLAGE, keeping_present, plain_run, village

import wdsmoo
from wdsmoo import InputError
from wdsmoo.hydraulics import Network
from wdsmoo.problems import Constraint
from wdsmoo.problems.loading import Loading

WIDE = {"text": VILLAGE.replace("5  12  0", "5  20  0"), "tank_levels": {"hill": [0, 4.5]}}
LEVELS = {"big": [2.6, 4.0], "small": [0.8, 1.5]}


def sound(**settings):
    problem = village(**settings)
    return problem.decode(problem.encode(LEVELS if "control" in settings else SOUND))


def levels_at(plan, factor, folder):
    """The tank's, in plain EPANET."""
    text = plan.to_inp().replace("[OPTIONS]", f"[OPTIONS]\n Demand Multiplier {factor}")
    (folder / "plan.inp").write_text(text)
    return plain_run(folder / "plan.inp")[1][:, -1] - 50


def test_a_loading_multiplies_the_files_own_multiplier():
    network = Network(VILLAGE.replace("[OPTIONS]", "[OPTIONS]\n Demand Multiplier 2"))
    assert "Demand Multiplier 2.2\n" in Loading("hot", 1.1).applied_to(network).text


def test_timers_must_be_safe_at_both_ends_but_may_end_short(tmp_path):
    plain, safe, unsafe = (sound(demand_range=one) for one in (None, [1, 1.05], [1, 1.5]))
    assert levels_at(plain, 1.05, tmp_path)[-1] < 2.4
    assert safe.verify().holds
    assert safe.objectives == plain.objectives
    assert not safe.model.simulate(safe.x).violation
    assert levels_at(plain, 1.5, tmp_path).min() < 0.001
    assert (
        unsafe.verify().failures[0].startswith("at 150% of the forecast demand, tank hill runs dry")
    )
    assert unsafe.model.simulate(unsafe.x).violation


def test_the_low_end_counts_too():
    assert sound(**WIDE).verify().holds
    plan = sound(demand_range=[0.5, 1], **WIDE)
    assert plan.verify().failures[0].startswith("at 50% of the forecast demand, tank hill is at ")


def test_stated_end_levels_and_own_constraints():
    assert sound(demand_range=[1, 1.05], end_levels={"hill": 2.45}).verify().holds
    lowest = sound().tank_levels.min(axis=None)
    kept = Constraint(
        "lowest", function=lambda run: run.tank_levels.min(axis=None), at_least=lowest - 0.01
    )
    [failure] = sound(demand_range=[1, 1.05], constraints=[kept]).verify().failures
    assert failure.startswith("at 105% of the forecast demand, constraint 'lowest'")


def test_allowances_are_those_of_present_operation_at_the_same_demand():
    problem = village(rules="present", min_pressure=40, demand_range=[0.8, 1.2])
    assert keeping_present(problem).verify().holds
    listed = {(one.limit, one.element): one.present for one in problem.model.allowances()}
    for factor, limit in ((1, ""), (0.8, " at 80%"), (1.2, " at 120%")):
        scaled = village(
            text=VILLAGE.replace("[OPTIONS]", f"[OPTIONS]\n Demand Multiplier {factor}")
        )
        name = "lowest pressure" + limit + " of the forecast demand" * bool(limit)
        assert listed[name, "node farm"] == pytest.approx(
            scaled.model.day.present_run.pressure.min()
        )


@pytest.mark.parametrize("factors", [[1.05, 0.95], [0, 1], [1.1, 1.2], [95, 105], [0.95], 1.05])
def test_a_bad_range_is_refused(factors):
    with pytest.raises(InputError, match="demand_range"):
        village(demand_range=factors)


def test_the_margin_is_where_plain_epanet_runs_the_tank_dry(tmp_path):
    plan = sound()
    margin = plan.demand_margin
    assert 1.05 < margin.highest < 1.5
    assert levels_at(plan, margin.highest, tmp_path).min() > 0.001
    assert levels_at(plan, margin.highest + 0.01, tmp_path).min() < 0.001
    assert margin.failure_above.startswith("tank hill runs dry at")


def test_the_margin_below_is_where_the_tank_passes_its_band(tmp_path):
    plan = sound(**WIDE)
    margin = plan.demand_margin
    assert levels_at(plan, margin.lowest, tmp_path).max() < 4.5
    assert levels_at(plan, margin.lowest - 0.01, tmp_path).max() > 4.5
    assert "outside its band" in margin.failure_below


def test_levels_survive_what_timers_do_not():
    margin = sound(control="levels", max_switches=8).demand_margin
    assert (margin.lowest, margin.highest) == (0.5, 1.5)
    assert (margin.failure_below, margin.failure_above) == ("", "")


@pytest.mark.parametrize("algorithm", ["auto", "aco", "ga", "nsga2"])
def test_each_method_gives_timers_that_survive_the_range(algorithm, tmp_path):
    problem = village(demand_range=[0.9, 1.2], intervals=8)
    result = wdsmoo.solve(
        problem, algorithm, evaluations=20 if algorithm == "auto" else 150, seed=1
    )
    assert len(result)
    for plan in result.plans.values():
        assert levels_at(plan, 1.2, tmp_path).min() > 0.001
