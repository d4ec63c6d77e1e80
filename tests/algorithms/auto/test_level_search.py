"""`auto` for levels and for speeds, and the closed-loop model that it works on."""

import itertools
import pickle

import numpy as np
import pytest
from pump_village import VILLAGE, village

import wdsmoo
from wdsmoo.algorithms.pumps.timing.levels import LevelSearch
from wdsmoo.hydraulics import Network
from wdsmoo.problems import PumpScheduling
from wdsmoo.problems.pumps.linear.anchor import Wishes
from wdsmoo.problems.pumps.linear.effects import measure_effects
from wdsmoo.problems.pumps.linear.loops import loop_of
from wdsmoo.problems.pumps.linear.tuning import fill_table, tracks_of
from wdsmoo.problems.pumps.linear.zones import loop_of_zone, zones_of
from wdsmoo.studies import Result

TARIFF = [0.07, 0.07, 0.15, 0.12, 0.12, 0.22, 0.15, 0.07]


def least_cost(problem, evaluations, **options):
    return wdsmoo.solve(problem, evaluations=evaluations, seed=1, **options).F[:, 0].min()


def modelled(problem, x):
    model = problem.model
    seen, wishes = model.examine(x), Wishes(rates=model.day.rates("energy_cost", model.day.blocks))
    loop = loop_of(model, measure_effects(problem.evaluator, x, seen), seen, wishes)
    return loop, model.controls.levels, fill_table(model.day, model.controls.levels)


def test_the_closed_loop_model_forecasts_other_set_points_at_each_demand():
    problem = village(control="levels", period_starts=["6:00", "22:00"], demand_range=[0.9, 1.1])
    loop, levels, table = modelled(problem, problem.model.controls.usual())
    x = problem.encode({"big": [[3.5, 4.6], [1.2, 2.2]], "small": [[2.8, 4.2], [0.6, 1.0]]})
    real, tracks = problem.model.examine(x), tracks_of(loop, levels.grid, table, levels.points(x))
    usual = problem.model.examine(problem.model.controls.usual())
    for run, track in zip((real, *real.loaded), tracks, strict=False):
        moved = np.abs(run.fill - usual.fill).max()
        assert moved > 0.4
        assert track.fill == pytest.approx(run.fill, abs=0.1 * moved)
    early_gap = (real.fill - real.loaded[1].fill)[:3]  # before any switch
    assert (tracks[0].fill - tracks[2].fill)[:3] == pytest.approx(early_gap, rel=0.1)


def test_a_zone_alone_follows_the_whole_model():
    problem = wdsmoo.get_problem("richmond-skeleton", control="levels", rules="present")
    x = problem.model.controls.usual()
    loop, levels, table = modelled(problem, x)
    points, zones = levels.points(x), zones_of(problem.model.day, levels.grid.tank)
    whole = tracks_of(loop, levels.grid, table, points)
    assert len(zones) > 1
    assert sorted(np.concatenate([zone.links for zone in zones])) == list(range(len(points)))
    for zone in zones:
        grid = type(levels.grid)._make(column[zone.links] for column in levels.grid)
        part = loop_of_zone(loop, whole, zone)
        [alone] = tracks_of(part, grid, table[zone.links], points[zone.links])
        assert np.abs(alone.fill[:, :-1] - whole[0].fill[:, zone.tanks]).mean() < 0.015


def test_it_does_as_well_as_brute_force_on_a_grid():
    problem = village(control="levels", pumps=["big"], period_starts=["6:00", "22:00"])
    pairs = list(itertools.combinations([0.3, 1.2, 2.1, 3.0, 3.9, 4.8], 2))
    X = np.array([problem.encode({"big": both}) for both in itertools.product(pairs, repeat=2)])
    F, G = problem.evaluate(X)
    assert least_cost(problem, 100) <= F[G[:, 0] == 0, 0].min()


@pytest.mark.parametrize("control", ["timers", "levels"])
def test_speeds_pay_where_friction_is_high(control):
    """With one price, nothing is gained by hurrying, and slow pumps lose less to friction."""
    rough = VILLAGE.replace("900  250", "900  150")
    fixed = village(text=rough, control=control, rules="present", tariff=0.1, pumps=["big"])
    assert least_cost(fixed.replace(speeds={"big": [0.8, 1.0]}), 80) < 0.95 * least_cost(fixed, 20)


def test_the_referee_confirms_levels_on_net3_across_a_range(referee, tmp_path):
    network = Network.from_epyt("Net3")
    limits = {"rules": "present", "min_pressure": 20, "demand_range": [0.95, 1.05]}
    problem = PumpScheduling(network, duration="24:00", tariff=TARIFF, control="levels", **limits)
    plan = next(iter(wdsmoo.solve(problem, evaluations=40, seed=1).plans.values()))
    plan.write_inp(tmp_path / "plan.inp")
    (tmp_path / "present.inp").write_text(network.text)
    files = str(tmp_path / "plan.inp"), str(tmp_path / "present.inp")
    seen = [referee.saving(*files, 24, TARIFF, 20, factor, 3) for factor in (1, 0.95, 1.05)]
    assert [one["faults"] for one in seen] == [[], [], []]
    assert seen[0]["energy_cost"] == pytest.approx(plan.saving.cost, rel=1e-3)
    assert seen[0]["net_saving"] > 0.05


def test_a_pickled_search_goes_on_as_the_original_does():
    problem = village(
        control="levels", speeds={"big": [0.9, 1]}, rules="present", demand_range=[1, 1.1]
    )
    original = LevelSearch().setup(problem, seed=3)
    original.next()
    original.next()
    copy = pickle.loads(pickle.dumps(original))
    for search in (original, copy):
        search.next()
    assert copy.opt.get("F").tolist() == original.opt.get("F").tolist()


def test_a_saved_run_opens_with_its_sheet_and_reports_its_margin(tmp_path):
    problem = village(control="levels", speeds={"big": [0.9, 1]}, demand_range=[0.95, 1.05])
    result = wdsmoo.solve(problem, evaluations=30, seed=1, workers=2)
    result.save(tmp_path)
    loaded = Result.load(tmp_path)
    assert not loaded.changed
    assert loaded.plans["plan-1"].table.equals(result.plans["plan-1"].table)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Set points" in page
    assert "the file&#39;s controls or rules name it" in page
    rise = round(100 * (result.plans["plan-1"].demand_margin.highest - 1))
    assert rise >= 5
    assert f"{rise}% or fall by" in page
