"""The searches and the repairs under negative prices, carbon and demand charges."""

import numpy as np
import pytest
from price_files import plain_bill, plain_power
from pump_village import SOUND, VILLAGE, plain_run, village

import wdsmoo

PAID_AT_NOON = [0.08] * 9 + [-0.05, -0.1, -0.3, -0.4, -0.3, -0.1, -0.02] + [0.1] * 8
SPILLING = VILLAGE.replace("12  0\n[PIPES]", "12  0  *  YES\n[PIPES]")
ALWAYS = {"big": "1" * 24, "small": "1" * 24}
GRIDS = pytest.mark.parametrize("switch_step", [None, "0:01"])


def best(problem, tmp_path, evaluations=30):
    result = wdsmoo.solve(problem, evaluations=evaluations, seed=1)
    plan = next(iter(result.plans.values()))
    plan.write_inp(tmp_path / "plan.inp")
    return plan, tmp_path / "plan.inp"


@GRIDS
def test_the_search_pumps_while_it_is_paid_to(switch_step, tmp_path):
    """So low a tariff that every plan earns, which must not turn the search round."""
    tariff = [price - 0.3 for price in PAID_AT_NOON]
    problem = village(tariff=tariff, switch_step=switch_step)
    plan, path = best(problem, tmp_path, 30 if switch_step else 200)
    cost = plain_bill(lambda time: tariff[time // 3600], path)
    assert plan.objectives["energy_cost"] == pytest.approx(cost, rel=1e-6)
    time, _, power = plain_power(path)
    assert (power[(time >= 11 * 3600) & (time < 14 * 3600)] > 8).all()
    assert plan.saving.money > 0
    assert plan.saving.stored_worth == 0


@GRIDS
def test_the_repair_prefers_the_paid_hours(switch_step):
    short = SOUND | {"big": "1" * 6 + "0" * 16 + "1" * 2}

    def repaired(tariff):
        problem = village(tariff=tariff, switch_step=switch_step)
        return problem.decode(problem.repair(problem.encode(short), rounds=8))

    paid, dear = repaired(PAID_AT_NOON), repaired([-price for price in PAID_AT_NOON])
    assert paid.verify().holds
    assert dear.verify().holds
    assert paid.schedule.iloc[10:15].sum().sum() > dear.schedule.iloc[10:15].sum().sum()


@pytest.mark.parametrize(
    ("text", "words"), [(VILLAGE, "is throttled while the price is negative"), (SPILLING, "band")]
)
def test_waste_that_pays_does_not_hold(text, words):
    plans = [(p := village(text=text, tariff=price)).decode(p.encode(ALWAYS)) for price in (1, -1)]
    assert plans[0].verify().holds
    assert words in plans[1].verify().failures[0]


@pytest.mark.parametrize("text", [VILLAGE, SPILLING], ids=["closing", "spilling"])
def test_a_search_that_is_always_paid_neither_churns_nor_spills(text, tmp_path):
    plan, path = best(village(text=text, tariff=-0.1, objectives=["energy_cost"]), tmp_path)
    assert plan.saving.money > 0
    _, length, power = plain_power(path)
    # A pump at a quarter of its design flow takes about a third of its usual power.
    assert (length @ ((power > 0) & (power < [6.5, 3])) <= 900).all()
    if text is SPILLING:
        assert plain_run(path)[1][:, -1].max() < 55


def test_cost_is_traded_against_carbon():
    cheap_and_dirty = {"tariff": [0.05, 0.2], "carbon": [0.5, 0.1]}
    problem = village(objectives=["energy_cost", "carbon"], **cheap_and_dirty)
    result = wdsmoo.solve(problem, evaluations=40, seed=1)
    (cheapest, *_, cleanest), present = result.plans.values(), result.baselines["present"]
    assert cheapest.objectives["energy_cost"] < present["energy_cost"]
    assert cleanest.objectives["carbon"] < present["carbon"]
    mornings = [plan.schedule.iloc[:12].sum().sum() for plan in (cheapest, cleanest)]
    assert mornings[0] > mornings[1]


def test_the_search_for_least_energy_uses_the_better_pump(tmp_path):
    worn = "[CURVES]\n worn 30 40\n[ENERGY]\n Pump big Efficiency worn\n"
    plan, path = best(village(worn, objectives=["energy"]), tmp_path)
    assert plan.objectives["energy"] == pytest.approx(plain_bill(lambda _: 1, path), rel=1e-6)
    assert plan.totals["hours"]["small"] >= 20
    assert plan.saving.energy < 0.75 * plan.saving.present_energy


def test_the_search_keeps_a_site_off_in_its_charged_hours(tmp_path):
    charge = {"rate": 5, "pumps": ["big"], "hours": [["2:00", "9:00"]]}
    problem = village(demand_charge=charge, objectives=["energy_cost"])
    assert problem.baselines()["present"].objectives["energy_cost"] > 100
    time, _, power = plain_power(best(problem, tmp_path)[1])
    assert not np.any(power[(time >= 2 * 3600) & (time < 9 * 3600), 0])
