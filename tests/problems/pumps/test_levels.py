"""`control = "levels"`: set points, their tanks, their periods and their export."""

from pathlib import Path

import numpy as np
import pytest
from export_costs import costs_elsewhere
from pump_village import VILLAGE, keeping_present, plain_run, village
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

import wdsmoo
from wdsmoo import InputError
from wdsmoo.hydraulics import Network
from wdsmoo.problems import PumpScheduling
from wdsmoo.studies import Result

DAY_AND_NIGHT = {"control": "levels", "period_starts": ["6:00", "22:00"]}
POINTS = {"big": [[3.5, 4.6], [1.2, 2.2]], "small": [[2.8, 4.2], [0.6, 1.0]]}
NO_CONTROLS = VILLAGE.replace(" LINK big", ";")
# A booster lifts water from the village to a second tank, and another feeds a hamlet directly.
UPLANDS = """\
[JUNCTIONS]
 foot 18 0
 crest 60 3 daily
 hamlet 55 2 daily
[TANKS]
 top 85 2 0 4 6 0
[PIPES]
 climb foot crest 300 150 120
 last crest top 100 150 120
[PUMPS]
 booster farm foot HEAD lift
 direct green hamlet HEAD lift
[CURVES]
 lift 6 45
"""


def levels(extra="", text=VILLAGE, **settings):
    return village(extra, text, **DAY_AND_NIGHT | settings)


def with_uplands(**settings):
    return levels(text=VILLAGE.replace("[PIPES]", UPLANDS + "[PIPES]"), **settings)


def plan_of(problem, points=POINTS, speeds=None):
    return problem.decode(problem.encode(points, speeds))


def tanks_in(problem):
    table = problem.decode(problem.model.controls.usual()).table
    return dict(zip(table["link"], table["tank"], strict=True))


def test_each_pump_obeys_its_levels_in_plain_epanet(tmp_path):
    plan = plan_of(levels())
    plan.write_inp(tmp_path / "plan.inp")
    times, heads, _, statuses = plain_run(tmp_path / "plan.inp", ["big", "small"])
    level, by_day = heads[:, -1] - 50, (times >= 6 * 3600) & (times < 22 * 3600)
    for on, pairs in zip(statuses.T > 0, POINTS.values(), strict=True):
        lower, upper = np.array(pairs)[by_day.astype(int)].T
        assert on[level < lower].all()
        assert not on[level > upper].any()
        within = (level > lower + 0.002) & (level < upper - 0.002)
        assert (on[1:] == on[:-1])[within[1:]].all()
    starts = (statuses[:-1] > np.roll(statuses[:-1], 1, axis=0)).sum(axis=0)
    assert starts.min() > 0
    assert plan.totals["switches"].tolist() == starts.tolist()
    assert plan.objectives["switches"] == starts.sum()


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"period_starts": ["0:00", "0:20", "12:00", "12:40"], "text": VILLAGE},
        {"text": VILLAGE.replace("[OPTIONS]", " Start ClockTime 7 am\n[OPTIONS]")},
        {"speeds": {"big": [0.9, 1.1]}},
        {"unavailable": {"big": [["0:00", "1:20"], ["12:00", "14:00"]]}},
        {"valves": ["spur"], "trigger_tanks": {"spur": "hill"}, "duration": "48:00"},
    ],
)
def test_other_epanets_and_wntr_give_an_export_its_cost(settings, tmp_path):
    if "valves" in settings:  # a leak, so that opening the spur drains the tank
        settings = settings | {"text": VILLAGE.replace("spur    ridge  farm", "spur ridge well2")}
    problem = levels(**settings)
    x = problem.model.controls.sample(12, np.random.default_rng(1))[-1]
    plan = problem.decode(x)
    cost = plan.objectives["energy_cost"]
    assert costs_elsewhere(plan, tmp_path) == pytest.approx([cost] * 3, rel=2e-3)
    assert problem.model.examine(x).objectives["energy_cost"] == pytest.approx(cost, rel=1e-9)


def test_wntrs_own_solver_follows_the_set_points(tmp_path):
    import wntr

    points = {"big": [[3.5, 4.6], [1.2, 2.2], [2, 3]], "small": [[2.8, 4.2], [0.6, 1], [1.5, 2.5]]}
    plan = plan_of(levels(period_starts=["0:30", "6:00", "12:00"]), points)
    plan.write_inp(tmp_path / "plan.inp")
    model = wntr.network.WaterNetworkModel(str(tmp_path / "plan.inp"))
    theirs = wntr.sim.WNTRSimulator(model).run_sim().node["pressure"]["hill"]
    assert theirs.tolist() == pytest.approx(
        plan.tank_levels["hill"][theirs.index].tolist(), abs=0.03
    )


def test_prices_that_differ_by_day_give_periods_from_the_start(tmp_path):
    weekdays = "days,from,to,price\nMon-Fri,0:00,7:00,0.1\nMon-Fri,7:00,24:00,0.3\n"
    (tmp_path / "bill.csv").write_text(weekdays + "Sat-Sun,0:00,24:00,0.1\n")
    days = {"tariff": tmp_path / "bill.csv", "start_date": "2024-05-09", "duration": "72:00"}
    problem = village(control="levels", max_switches=20, **days)
    of_hour = problem.model.controls.periods.of_parts(72)
    assert (of_hour[:24] == of_hour[24:48]).all()
    assert of_hour[6] != of_hour[7]
    assert not set(of_hour[48:]) & set(of_hour[:48])
    plan = problem.decode(problem.model.controls.sample(12, np.random.default_rng(1))[-1])
    assert plan.table["end"].iloc[-1] == "72:00"
    prices = ([0.1] * 7 + [0.3] * 17) * 2 + [0.1] * 24
    cost = plan.objectives["energy_cost"]
    assert costs_elsewhere(plan, tmp_path, prices) == pytest.approx([cost] * 3, rel=2e-3)


def test_periods_follow_the_tariff_and_long_ones_are_cut():
    assert village(control="levels").periods == [
        *["22:00-2:00", "2:00-6:00", "6:00-9:00", "9:00-13:00", "13:00-16:00"],
        *["16:00-19:00", "19:00-22:00"],
    ]


def test_part_of_a_day_has_no_set_points_for_the_rest():
    assert village(control="levels", duration="8:00").periods == [
        "0:00-3:00",
        "3:00-6:00",
        "6:00-8:00",
    ]


def test_hourly_prices_are_joined_where_they_are_most_alike():
    steps = np.repeat([0.1, 0.3, 0.2, 0.5, 0.25, 0.6, 0.15, 0.4], 3)
    problem = village(control="levels", tariff=(steps + 0.001 * (np.arange(24) % 3)).tolist())
    assert problem.periods == [f"{hour}:00-{hour + 3}:00" for hour in range(0, 24, 3)]


def test_the_sheet_has_what_was_set_and_joins_what_is_the_same():
    table = plan_of(levels(), POINTS | {"small": [0.6, 1.0]}).table
    assert table.to_numpy().tolist() == [
        ["big", "hill", "6:00", "22:00", "below", 1.2, 2.2, "on"],
        ["big", "hill", "22:00", "6:00", "below", 3.5, 4.6, "on"],
        ["small", "hill", "0:00", "24:00", "below", 0.6, 1.0, "off"],
    ]


def test_a_network_in_feet_gets_round_set_points_in_feet(tmp_path):
    problem = PumpScheduling(Network.from_epyt("Net1"), tariff=0.1, control="levels")
    plan = problem.decode(problem.model.controls.usual())
    [row] = plan.table.to_dict("records")
    assert (row["on level (ft)"], row["off level (ft)"]) == (110, 140)
    assert (row["on level (m)"], row["off level (m)"]) == (33.528, 42.672)
    assert "IF TANK 2 LEVEL BELOW 110\nTHEN PUMP 9 STATUS IS OPEN" in plan.to_inp().replace(
        "\r", ""
    )
    assert plan.saving.cost == pytest.approx(plan.saving.present_cost, rel=5e-3)
    assert costs_elsewhere(plan, tmp_path, [0.1]) == pytest.approx([plan.saving.cost] * 3, rel=1e-3)


def test_a_link_that_opens_at_a_high_level_keeps_that_sense():
    problem = wdsmoo.get_problem("net3-pumps", control="levels", valves=["330"], rules="present")
    plan = problem.decode(problem.model.controls.usual())
    row = plan.table.set_index("link").loc["330"]
    assert (row["goes on"], row["on level (ft)"], row["off level (ft)"]) == ("above", 19.1, 17.1)
    assert (plan.on[1] != plan.on[2]).mean() > 0.99  # the bypass is open while its pump is off


def test_tanks_are_found_by_flow_and_a_pump_with_none_is_left_alone():
    problem = with_uplands()
    assert tanks_in(problem) == {"booster": "top", "big": "hill", "small": "hill"}
    plan = problem.decode(problem.model.controls.usual())
    assert "pump direct fills no tank, and keeps its present operation" in plan.verify().notes
    assert plan.totals["hours"]["direct"] == 24


def test_a_tank_is_taken_from_a_rule_on_its_head():
    rules = """[RULES]
RULE 1
IF TANK hill HEAD >= 54.5
THEN PUMP booster STATUS IS OPEN
RULE 2
IF TANK hill HEAD < 51
THEN PUMP booster STATUS IS CLOSED
"""
    problem = with_uplands(extra=rules)
    row = problem.decode(problem.model.controls.usual()).table.set_index("link").loc["booster"]
    assert row[["tank", "goes on", "on level (m)", "off level (m)"]].tolist() == [
        "hill",
        "above",
        4.5,
        1,
    ]


def test_a_named_tank_is_used_if_the_pump_can_affect_it():
    assert tanks_in(with_uplands(trigger_tanks={"booster": "hill"}))["booster"] == "hill"
    with pytest.raises(InputError, match=r"pump big cannot affect .* tank top; it fills hill"):
        with_uplands(trigger_tanks={"big": "top"})


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"trigger_tanks": {"bigg": "hill"}}, "trigger_tanks: .*'bigg'"),
        ({"trigger_tanks": {"big": "hil"}}, "trigger_tanks: .*'hil'"),
        ({"trigger_tanks": {"big": "farm"}}, "'farm' is another kind of element"),
        ({"trigger_tanks": {"big": "hill"}, "pumps": ["small"]}, "'big' is not scheduled"),
        ({"speeds": {"direct": [0.8, 1]}}, "speeds: pump direct fills no tank"),
        ({"unavailable": {"direct": [["1:00", "2:00"]]}}, "unavailable: pump direct fills no"),
        ({"pumps": ["direct"]}, "none of the scheduled pumps fills a tank"),
        ({"dead_band": 4.5}, "pump booster: a dead band of 4.5 m does not fit"),
        ({"period_starts": ["25:00"]}, "period_starts: 25:00"),
        ({"period_starts": []}, "period_starts is empty"),
        ({"switch_step": "0:15"}, "switch_step = '0:15' is for timers"),
        ({"control": "timers"}, "period_starts needs"),
        ({"control": None, "dead_band": 1}, 'dead_band needs control = "levels"'),
        ({"control": "level"}, "control"),
    ],
)
def test_bad_keys_are_refused_by_name(settings, words):
    with pytest.raises(InputError, match=words):
        with_uplands(**settings)


@pytest.mark.parametrize(
    ("points", "words"),
    [
        ([2, 2.1], "at least 0.250 m below"),
        ([3, 2], "at least 0.250 m below"),
        ([2, 5], "from 0.100 to 4.970 m"),
        ([[1, 2]] * 3, "for each of the 2 periods"),
        ("1" * 24, "needs an on level and an off level"),
    ],
)
def test_set_points_that_cannot_be_are_refused(points, words):
    with pytest.raises(InputError, match=f"pump big.*{words}"):
        levels().encode(POINTS | {"big": points})


def test_any_vector_keeps_the_dead_band_and_the_tanks_band():
    problem, rng = levels(dead_band=0.8, tank_levels={"hill": [1, 4.5]}), np.random.default_rng(2)
    for _ in range(20):
        table = problem.decode(np.r_[rng.integers(problem.xl, problem.xu + 1)[:-1], 0]).table
        on, off = table["on level (m)"], table["off level (m)"]
        assert (off - on).min() > 0.799
        assert on.min() > 1
        assert off.max() < 4.5


def test_starts_and_spells_are_judged_from_the_simulation():
    narrow = {"big": [2.4, 2.65], "small": [0.2, 0.5]}
    plan = plan_of(levels(min_run="2:00"), narrow)
    count = plan.totals["switches"]["big"]
    assert count > 3
    assert f"pump big has {count} switches; the limit is 3" in plan.verify().failures
    assert any(why.startswith("pump big runs for only 0:") for why in plan.verify().failures)
    assert plan.model.simulate(plan.x).violation > 0
    assert not any(
        "switches" in why for why in plan_of(levels(max_switches=30), narrow).verify().failures
    )


def test_a_pump_is_off_while_it_is_unavailable_whatever_the_level():
    plan = plan_of(levels(unavailable={"big": [["0:00", "1:30"], ["3:00", "4:00"]]}))
    assert not plan.on[0, :90].any()
    assert not plan.on[0, 180:240].any()
    assert plan.on[0, 90:180].all()


def test_a_run_depends_on_its_own_set_points_alone():
    problem = levels(speeds={"big": [0.9, 1]})
    rows = problem.model.controls.sample(8, np.random.default_rng(3))
    forward = [problem.model.simulate(x) for x in rows]
    assert forward == [problem.model.simulate(x) for x in rows[::-1]][::-1]
    assert len({one.objectives["energy_cost"] for one in forward}) > 4


def test_chattering_levels_are_cut_off():
    problem = levels(dead_band=0.01, max_extra_steps=10, max_switches=None)
    x = problem.encode({"big": [2.0, 2.01], "small": [2.0, 2.01]})
    run = problem.model.day.coarse.run(*problem.model.controls.orders(x))
    assert not run.finished
    assert len(run.time) < 400


def test_present_operation_is_a_candidate():
    plan = keeping_present(levels(rules="present"))
    assert plan.verify().holds
    assert "RULE" not in plan.to_inp()


def test_the_repair_mends_set_points_that_end_short_and_leaves_sound_ones():
    problem = levels()
    x = problem.encode({"big": [0.5, 1.5], "small": [0.2, 0.5]})
    assert not problem.decode(x).verify().holds
    mended = problem.repair(x)
    assert problem.decode(mended).verify().holds
    assert (problem.repair(mended) == mended).all()


@pytest.mark.parametrize("own_operators", [True, False])
def test_pymoos_nsga2_finds_set_points_that_hold(own_operators):
    problem = levels(text=NO_CONTROLS)
    operators = problem.operators(milp_share=0.05) if own_operators else {}
    found = minimize(problem, NSGA2(pop_size=12, **operators), ("n_gen", 6), seed=1)
    for x, (cost, switches) in zip(found.X, found.F, strict=True):
        plan = problem.decode(x)
        assert plan.verify().holds
        assert (plan.objectives["energy_cost"], plan.objectives["switches"]) == (cost, switches)


@pytest.mark.parametrize("algorithm", ["aco", "ga"])
@pytest.mark.parametrize("key", [{"control": "levels"}, {"speeds": {"big": [0.8, 1]}}])
def test_the_papers_methods_say_what_they_need(algorithm, key):
    with pytest.raises(
        InputError, match=f"needs timers at fixed speeds; leave out {next(iter(key))}"
    ):
        wdsmoo.solve(village(**key), algorithm, evaluations=5)


def test_a_stored_result_keeps_its_sheet_and_its_figures(tmp_path):
    stored = Path(__file__).parents[2] / "stored" / "set-points"
    result = Result.load(stored)
    assert not result.changed
    result.plans["plan-1"].write_csv(tmp_path / "sheet.csv")
    assert (tmp_path / "sheet.csv").read_text() == (stored / "plan-1.csv").read_text()
