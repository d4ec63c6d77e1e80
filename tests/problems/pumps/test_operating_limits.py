"""Each limit that an operator may set, against plain EPANET's run of the export."""

import numpy as np
import pytest
import wntr
from pump_village import SOUND, VILLAGE, keeping_present, plain_run, village

from wdsmoo import InputError

NODES = ["works", "ridge", "green", "farm", "well1", "well2", "hill"]
GROUND = dict(zip(NODES, [5, 20, 15, 18, 2, 0, 50], strict=True))
US_UNITS = """\
[JUNCTIONS]
 works 10 0
 town 40 200
[RESERVOIRS]
 well 0
[TANKS]
 hill 150 10 2 20 50 0
[PIPES]
 rising works hill 2000 12 120
 main hill town 2000 12 120
[PUMPS]
 big well works HEAD large
[CURVES]
 large 500 170
[ENERGY]
 Global Price 0.1
[OPTIONS]
 Units GPM
[END]
"""


def sound(**settings):
    problem = village(**settings)
    return problem.decode(problem.encode(SOUND))


def judged(plan):
    """The verdict, once the search's judgement is known to agree with it."""
    assert (plan.model.simulate(plan.x).violation == 0) == plan.verify().holds
    return str(plan.verify())


def exported(plan, folder):
    plan.write_inp(folder / "plan.inp")
    return folder / "plan.inp"


@pytest.fixture(scope="module")
def depths(tmp_path_factory):
    """By node: the pressures, or a tank's levels, of the sound schedule."""
    heads = plain_run(exported(sound(), tmp_path_factory.mktemp("sound")))[1]
    return {node: heads[:, k] - GROUND[node] for k, node in enumerate(NODES)}


@pytest.mark.parametrize(
    ("key", "node", "measure", "side", "words"),
    [
        ("min_pressure", "green", np.min, 1, "node green falls to"),
        ("min_pressure", "ridge", np.min, 1, "node ridge falls to"),  # it draws no water
        ("max_pressure", "works", np.max, -1, "node works rises to"),
        ("end_levels", "hill", lambda levels: levels[-1], 1, "under its end level"),
    ],
)
def test_a_limit_by_node_is_met_up_to_what_epanet_gives(key, node, measure, side, words, depths):
    edge = measure(depths[node])
    assert judged(sound(**{key: {node: edge - 0.005 * side}})) == "holds"
    assert words in judged(sound(**{key: {node: edge + 0.005 * side}}))


def test_a_named_node_may_have_less_than_the_default(depths):
    between = (depths["farm"].min() + depths["green"].min()) / 2
    assert "node farm falls" in judged(sound(min_pressure=between))
    assert judged(sound(min_pressure={"default": between, "farm": 10})) == "holds"


def test_a_band_bounds_the_level_on_both_sides(depths):
    low = depths["hill"].min()
    assert judged(sound(tank_levels={"hill": [low - 0.005, 5]})) == "holds"
    assert "outside its band" in judged(sound(tank_levels={"hill": [low + 0.005, 5]}))
    assert "hill is at 5.000 m" in judged(sound(tank_levels={"hill": [0, 4.9]}))


def test_an_end_level_takes_the_place_of_the_starting_volume():
    assert "short of its starting volume" in judged(sound(start_levels={"hill": 3.5}))
    assert judged(sound(start_levels={"hill": 3.5}, end_levels={"hill": 2})) == "holds"


def test_a_start_level_is_exported_in_the_files_units(tmp_path):
    problem = village(text=US_UNITS, start_levels={"hill": 4.572})
    plan = problem.decode(problem.encode({"big": "1" * 10 + "0" * 14}))
    assert plain_run(exported(plan, tmp_path))[1][0, -1] == pytest.approx(165)
    assert plan.present.tank_levels["hill"].iloc[0] == pytest.approx(4.572)


def test_a_flow_range_holds_while_the_pump_runs():
    assert judged(sound(pump_flows={"small": [5, 16]})) == "holds"
    for flows in ([15.2, 20], [5, 14]):
        assert "small is outside its flows" in judged(sound(pump_flows={"small": flows}))


@pytest.mark.parametrize("rules", ["strict", "present"])
def test_a_pump_is_off_while_it_is_unavailable(rules):
    assert judged(sound(rules=rules, unavailable={"big": [["6:00", "12:00"]]})) == "holds"
    plan = sound(rules=rules, unavailable={"big": [["6:00", "12:01"]]})
    assert "pump big is on at 12:00, when it is unavailable" in judged(plan)
    tidied = plan.model.schedule(plan.model.vectors([plan.on])[0])
    assert not (tidied & plan.model.timetable.unavailable).any()


def test_own_controls_are_judged_to_the_minute_whatever_the_grid():
    """At present, big starts at 16:28, and its shortest rest is from 21:51 to midnight."""
    coarse = {"switch_step": "1:00"}
    off = {"big": [["16:00", "17:00"]]}
    assert "is on at 16:2" in judged(keeping_present(village(unavailable=off, **coarse)))
    assert "rests for only 2:09" in judged(keeping_present(village(min_rest="2:15", **coarse)))
    assert judged(keeping_present(village(min_rest="2:05", **coarse))) == "holds"
    assert "has 3 switches" in judged(keeping_present(village(max_switches=2, **coarse)))


def test_switch_times_are_exported_to_the_minute(tmp_path):
    problem, on = village(switch_step="0:01"), np.zeros((2, 1440), dtype=bool)
    on[0, 7:401] = on[1, 611:1433] = True
    plan = problem.decode(problem.encode(on))
    times, _, speeds, _ = plain_run(exported(plan, tmp_path), ["big", "small"])
    assert ((speeds > 0)[:-1] == on.T[times[:-1] // 60]).all()
    assert plan.table["start"].tolist() == ["0:00", "0:07", "6:41", "10:11", "23:53"]


def test_the_last_variable_keeps_the_networks_own_controls(tmp_path):
    problem = village(switch_step="0:01")
    plan = keeping_present(problem)
    (tmp_path / "own.inp").write_text(VILLAGE.replace("Timestep  1:00", "Timestep  0:01"))
    own, kept = plain_run(tmp_path / "own.inp"), plain_run(exported(plan, tmp_path))
    assert (own[1] == kept[1]).all()
    assert judged(plan) == "holds"
    assert plan.objectives == problem.baselines()["present"].objectives
    assert problem.model.key(plan.x) == problem.model.key(problem.xu.astype(int))
    assert village().n_var == problem.n_var - 1


VALVE = """\
[JUNCTIONS]
 gate 15 0
[PIPES]
 drop gate green 50 150 120
[VALVES]
 v ridge gate 150 {}
"""


@pytest.mark.parametrize(
    ("extra", "link", "setting"),
    [
        ("", "spur", None),
        ("[CONTROLS]\n LINK spur CLOSED AT TIME 3\n", "spur", None),
        (VALVE.format("TCV 40"), "v", 40),
        (VALVE.format("FCV 2"), "v", 2),
        (VALVE.format("TCV 40") + "[STATUS]\n v CLOSED\n", "v", 40),
    ],
)
def test_a_valve_is_closed_and_then_works_as_before(extra, link, setting, tmp_path):
    problem = village(extra, valves=[link])
    plan = problem.decode(problem.encode(SOUND | {link: "1" * 4 + "0" * 8 + "1" * 12}))
    times, _, settings, statuses = plain_run(exported(plan, tmp_path), [link])
    is_open = (times < 4 * 3600) | (times >= 12 * 3600)
    assert ((statuses[:, 0] > 0) == is_open).all()
    assert setting is None or settings[is_open, 0] == pytest.approx(setting)
    assert plan.objectives["switches"] == 4  # of pumps
    assert list(plan.schedule) == ["big", "small", link]
    model = wntr.network.WaterNetworkModel(str(tmp_path / "plan.inp"))
    assert sum(link in str(control) for _, control in model.controls()) == 3


def test_a_valve_that_cuts_consumers_off_does_not_hold():
    problem = village(valves=["lane", "spur"])
    shut = "1" * 23 + "0"
    plan = problem.decode(problem.encode(SOUND | {"lane": shut, "spur": shut}))
    assert "node farm is cut off" in judged(plan)


def test_wntr_gives_the_levels_of_an_export_with_every_kind_of_setting(tmp_path):
    settings = {"start_levels": {"hill": 2.2}, "valves": ["spur"], "tariff": [0.1, 0.3, 0.2]}
    problem, on = village(rules="present", **settings), np.ones((3, 1440), dtype=bool)
    on[0, 203:777] = on[1] = on[2, 100:333] = False
    for plan in (problem.decode(problem.encode(on)), keeping_present(problem)):
        model = wntr.network.WaterNetworkModel(str(exported(plan, tmp_path)))
        results = wntr.sim.EpanetSimulator(model).run_sim(str(tmp_path / "wntr"))
        theirs = results.node["pressure"]["hill"]
        ours = np.interp(theirs.index, plan.tank_levels.index, plan.tank_levels["hill"])
        assert ours == pytest.approx(theirs.to_numpy(), abs=0.02)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"min_pressure": {"gren": 20}}, "min_pressure: .*did you mean 'green'"),
        ({"max_pressure": {"hill": 20}}, "max_pressure: .*'hill' is another kind"),
        ({"min_pressure": 30, "max_pressure": {"farm": 25}}, "node 'farm': min_pressure 30"),
        ({"tank_levels": {"hil": [1, 4]}}, "tank_levels: .*did you mean 'hill'"),
        ({"tank_levels": {"hill": [4, 1]}}, "hill = .*lower level first"),
        ({"tank_levels": {"hill": [51, 54]}}, "hill = .*from 0 to 5 m above its bottom"),
        ({"tank_levels": {"hill": [3, 4]}}, "tank hill starts at 2.5 m, outside"),
        ({"tank_levels": {"hill": [1, 4]}, "start_levels": {"hill": 4.5}}, "starts at 4.5 m"),
        ({"tank_levels": {"hill": [1, 4]}, "end_levels": {"hill": 4.5}}, "tank hill: end_levels"),
        ({"start_levels": {"well1": 1}}, "start_levels: .*'well1' is another kind"),
        ({"end_levels": {"hill": 6}}, "end_levels: hill = 6"),
        ({"pump_flows": {"bog": [1, 2]}}, "pump_flows: .*did you mean 'big'"),
        ({"pump_flows": {"big": [20, 10]}}, "big = .*lower flow first"),
        ({"unavailable": {"bog": [["1:00", "2:00"]]}}, "unavailable: .*did you mean 'big'"),
        ({"unavailable": {"big": [["22:00", "2:00"]]}}, "big from 22:00 to 2:00 should end"),
        ({"unavailable": {"big": [["25:00", "26:00"]]}}, "starts after the horizon"),
        (
            {"unavailable": {"big": [["1:00", "2:00"]]}, "pumps": ["small"]},
            "'big' is not scheduled",
        ),
        ({"valves": ["big"]}, "valves: .*'big' is another kind"),
        ({"valves": ["spurs"]}, "valves: .*did you mean 'spur'"),
        ({"switch_step": "0:07"}, "switch_step = '0:07'"),
    ],
)
def test_unknown_ids_and_contradictions_are_refused_by_name(settings, words):
    with pytest.raises(InputError, match=words):
        village(**settings)
