"""Plans that EPANET runs without complaint, but that no pump or pipe could."""

import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from pump_village import SOUND, VILLAGE, village

import wdsmoo
from wdsmoo import InputError
from wdsmoo.hydraulics import Network
from wdsmoo.problems import PumpScheduling
from wdsmoo.reporting import plot_pump_duty

FAULTS = Path(__file__).parents[2] / "faults"
BYPASSED = {"10": "1" * 24, "335": "1" * 24}
NO_WAY_ROUND = VILLAGE.replace(" spur    ridge  farm   800  100  120\n", "")


def plan_of(problem, schedule):
    return problem.decode(problem.encode(schedule))


def judged(referee, plan, folder):
    plan.write_inp(folder / "plan.inp")
    return referee.pumps(str(folder / "plan.inp"), 60)


def minutes(text, pattern):
    return int(re.search(pattern + r" for ([\d,]+) min", str(text))[1].replace(",", ""))


def test_a_pump_with_its_bypass_open_fails_the_strict_rules_only():
    strict = wdsmoo.get_problem("net3-pumps")
    plan = plan_of(strict, BYPASSED)
    assert "passing 1,480.4 L/s at a head of 0.0 m" in str(plan.verify())
    assert strict.evaluate(plan.x)[1] > 0
    lenient = plan_of(strict.replace(rules="published"), BYPASSED).verify()
    assert lenient.holds
    assert "the strict rules would refuse it: pump 335 is off its curve" in lenient.notes[-1]


def test_the_minutes_of_misuse_are_the_referees(referee, tmp_path):
    always = {"big": "1" * 24, "small": "0" * 24}
    for plan, ours, theirs in [
        (plan_of(wdsmoo.get_problem("net3-pumps"), BYPASSED), "off its curve", "curve, pump 335"),
        (plan_of(village(text=NO_WAY_ROUND), always), "on with no flow", "flow, pump big"),
    ]:
        (fault,) = (f for f in judged(referee, plan, tmp_path)["faults"] if f.endswith(theirs))
        assert minutes(plan.verify(), ours) == pytest.approx(float(fault.split()[0]), abs=1)


def test_every_plan_of_the_first_example_is_operable(referee, tmp_path):
    result = wdsmoo.solve("net3-pumps", evaluations=200)
    assert result.F[0, 0] < result.baselines["present"]["energy_cost"]
    assert all(judged(referee, plan, tmp_path)["operable"] for plan in result.plans.values())


def test_a_booster_may_work_at_the_low_head_that_it_has_at_present(shared, referee, tmp_path):
    path = shared("networks/van_zyl.inp")
    result = wdsmoo.solve(PumpScheduling(path), evaluations=200)
    assert "pump pmp6 works at under 25% of its shut-off head. Present" in result.summary()
    faults = judged(referee, next(iter(result.plans.values())), tmp_path)["faults"]
    assert [fault.split(" ", 1)[1] for fault in faults] == ["minutes off its curve, pump pmp6"]
    beside = referee.saving(str(tmp_path / "plan.inp"), str(path), 24, min_pressure=0)
    assert not [fault for fault in beside["faults"] if "pump" in fault]


def test_water_that_comes_in_through_an_emitter_does_not_count(referee, tmp_path):
    """The emitter is above the tank's water only once the tank has fallen."""
    text = (FAULTS / "emitter-backflow/net.inp").read_text().replace("LEAK  40", "LEAK  32")
    problem = PumpScheduling(Network(text))
    idle = plan_of(problem, {"PU": "0" * 24})
    (fault,) = (f for f in judged(referee, idle, tmp_path)["faults"] if "emitters" in f)
    assert f"{float(fault.split()[0]):.1f} m3 of water come in through" in str(idle.verify())
    assert problem.model.screen(idle.x).violations.unreal_water > 0
    assert "Backflow" not in idle.to_inp()


def test_emitters_that_draw_water_in_at_present_are_forbidden_to(caplog):
    problem = wdsmoo.get_problem(FAULTS / "emitter-backflow/net.inp")
    assert "Backflow Allowed No" in caplog.text
    assert "tank T runs dry" in str(plan_of(problem, {"PU": "0" * 24}).verify())
    result = wdsmoo.solve(problem, evaluations=300)
    cheapest = next(iter(result.plans.values()))
    assert cheapest.objectives["energy_cost"] == pytest.approx(5.32, abs=0.03)
    assert cheapest.totals["volume"].sum() == pytest.approx(5 * 86.4, rel=0.05)
    assert "Backflow Allowed  No" in cheapest.to_inp()
    assert "Backflow Allowed No" in result.summary()


def test_undelivered_demand_is_measured_as_the_referee_does(referee, tmp_path):
    plan = plan_of(village("[OPTIONS]\nDemand Model PDA\nRequired Pressure 40\n"), SOUND)
    (fault,) = (f for f in judged(referee, plan, tmp_path)["faults"] if "not delivered" in f)
    assert f"{float(fault.split()[0]):.1f} m3 of demand are not delivered" in str(plan.verify())


def test_a_throttled_pump_and_a_constant_power_at_any_head_are_noted():
    always = {"big": "1" * 24, "small": "0" * 24}
    assert not plan_of(village(), SOUND).verify().notes
    throttled = plan_of(village(text=VILLAGE.replace("900  250", "900  60")), always)
    assert throttled.flow["big"].iloc[:60].max() < 7.5
    assert "pump big delivers under 25% of the 30.0 L/s" in throttled.verify().notes[-1]
    text = VILLAGE.replace("HEAD large", "POWER 15")
    drain = "[PIPES]\n drain works well2 100 200 120 0 Closed\n"
    drain += "[CONTROLS]\n LINK drain OPEN AT TIME 23\n"
    unbounded = plan_of(village(drain, text), always)
    assert any("pump big has a constant power" in note for note in unbounded.verify().notes)


def test_a_pump_is_scheduled_at_the_speed_of_its_pattern():
    problem = wdsmoo.get_problem(FAULTS / "networks/speedpat.inp")
    plan = plan_of(problem, {"PU1": "1" * 5 + "0" * 6 + "1" * 4 + "0" * 7 + "11"})
    assert plan.totals["energy"].sum() == pytest.approx(160.6, abs=0.05)


@pytest.mark.parametrize(
    ("old", "new", "several"),
    [
        ("LINK big OPEN", "LINK big 0.95", False),
        ("LINK big OPEN IF NODE hill BELOW 2", "LINK big 0.95 AT TIME 1", True),
        (
            "LINK big OPEN IF NODE hill BELOW 2",
            "[RULES]\nRULE r\nIF TANK hill LEVEL BELOW 2\nTHEN PUMP big SETTING IS 0.95\n"
            "[CONTROLS]",
            False,
        ),
    ],
    ids=["control", "two speeds", "rule"],
)
def test_a_pump_is_scheduled_at_the_speed_that_its_controls_give_it(old, new, several):
    extra = "" if several else "[STATUS]\n big Closed\n"
    plan = plan_of(village(extra, VILLAGE.replace(old, new)), SOUND)
    assert "LINK big 0.95 AT TIME 0:00" in plan.to_inp()
    assert any("speeds from 0.95 to 1" in note for note in plan.verify().notes) == several


def test_an_empty_spare_tank_changes_nothing():
    fronts = [
        wdsmoo.solve(FAULTS / name, evaluations=400).F
        for name in ("networks/spare_tank.inp", "prices/base.inp")
    ]
    assert len(fronts[0]) > 1
    assert fronts[0] == pytest.approx(fronts[1], rel=2e-3)


def test_a_tank_that_starts_empty_runs_dry_only_once_it_has_held_water():
    problem = village(text=VILLAGE.replace("50  2.5  0", "50  0  0"), max_switches=4)
    assert plan_of(problem, {"big": "1" * 24, "small": "0" * 24}).verify().holds
    drained = plan_of(problem, {"big": "1" + "0" * 23, "small": "0" * 24})
    assert re.search(r"tank hill runs dry at [2-9]:", str(drained.verify()))


def test_a_rule_step_that_has_to_be_cut_is_warned_of(caplog):
    present = wdsmoo.get_problem(FAULTS / "rule-step/net.inp").baselines()["present"]
    assert present.objectives["switches"] == 697
    assert "the file's own step gives 116 switches" in caplog.text


def test_the_efficiency_is_that_of_the_files_curve():
    extra = "[CURVES]\n eff 10 40\n eff 30 80\n eff 50 60\n[ENERGY]\n Pump big Efficiency eff\n"
    plan = plan_of(village(extra), SOUND)
    working = plan.flow["big"] > 1
    expected = np.interp(plan.flow["big"][working], [10, 30, 50], [40, 80, 60])
    assert plan.efficiency["big"][working].to_numpy() == pytest.approx(expected, rel=1e-4)
    assert plan.efficiency["big"][~working].isna().all()
    assert plan.totals["efficiency"]["small"] == pytest.approx(75, rel=1e-4)


@pytest.mark.parametrize("pump", ["10", "335"])
def test_the_operating_points_are_drawn_on_the_curve_in_si(pump):
    plan = plan_of(wdsmoo.get_problem("net3-pumps"), BYPASSED)
    curve, _, working, *wrong = plot_pump_duty(plan, Figure().subplots(), pump).lines
    feet = {"10": 104, "335": 200}[pump]
    assert curve.get_ydata()[0] == pytest.approx(feet * 0.3048)
    on_curve = np.interp(working.get_xdata(), *curve.get_data())
    assert working.get_ydata() == pytest.approx(on_curve, abs=0.05)
    assert len(wrong) == (pump == "335")
    with pytest.raises(InputError, match="unknown pump '33'"):
        plot_pump_duty(plan, Figure().subplots(), "33")
