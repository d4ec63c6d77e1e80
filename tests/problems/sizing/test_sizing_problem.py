import copy
import pickle

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting
from sizing_networks import SIZES, all_designs, loop, section

import wdsmoo
from wdsmoo import InputError
from wdsmoo.hydraulics import Network, Simulator
from wdsmoo.problems import PipeSizing

US = ("Units LPS", "Units GPM"), (" R 60", " R 150"), (" B 12 9", " B 12 200")
DARCY = ("H-W", "D-W"), (" 120", " 0.1")
OPTIONAL = [[0, 0], *SIZES[1:]]
VARIANTS = {
    "plain": lambda: loop(max_velocity=1.5, max_pressure=49.9),
    "darcy-weisbach": lambda: loop(*DARCY),
    "us units": lambda: loop(*US),
    "us darcy with roughness": lambda: loop(*US, *DARCY, catalogue=[[*s, 0.6] for s in SIZES]),
    "roughness": lambda: loop(catalogue=[[*s, 80 + 15 * k] for k, s in enumerate(SIZES)]),
    "not built": lambda: loop(catalogue=OPTIONAL),
    "two sources": lambda: loop((" R 60", " R 60\n S 52"), section("PIPES", "6 S D 300 80 120")),
    "late pattern": lambda: loop(("Duration 3:00", "Duration 2:00\n Pattern Start 1:00")),
    "tank": lambda: loop(section("TANKS", "T 45 3 0 6 9 0", "[PIPES]", "6 T D 300 80 120")),
    "valve": lambda: loop((" 1 R A", " 1 R V"), (" A 10 0", " A 10 0\n V 10 0"), VALVE),
}
VALVE = section("VALVES", "v V A 200 PRV 44")


def random_designs(problem, count):
    shape = (count, problem.n_var)
    return np.random.default_rng(1).integers(problem.xl, problem.xu + 1, shape)


def test_hanoi_at_forty_inches_has_the_published_resilience():
    problem = wdsmoo.get_problem("hanoi")
    assert problem.evaluate(problem.xu)[0] == pytest.approx([10_969_797.6, -0.353786], abs=5e-7)


def test_the_stored_balerma_design_costs_the_record_and_holds():
    verdict = wdsmoo.get_problem("balerma").baselines()["present"]
    assert verdict.holds
    assert round(verdict.objectives["cost"]) == 1_923_426


def test_the_best_known_new_york_design_holds_and_one_size_less_does_not():
    problem = wdsmoo.get_problem("new-york")
    inches = {107: 144, 116: 96, 117: 96, 118: 84, 119: 72, 121: 72}
    x = problem.encode({pipe: 25.4 * size for pipe, size in inches.items()})
    assert problem.decode(x).verify().holds
    assert problem.decode(x).objectives["cost"] == pytest.approx(38.64e6, abs=5e3)
    assert not any(problem.holds(x - np.eye(21, dtype=int)[k]) for k in np.flatnonzero(x))


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_referee_agrees_with_every_export(variant, referee, tmp_path):
    problem = VARIANTS[variant]()
    for x in [problem.xu, *random_designs(problem, 6)]:
        plan, path = problem.decode(x), tmp_path / "plan.inp"
        plan.write_inp(path)
        seen = referee.sizing(str(path), 25)
        metres = plan.table.groupby("diameter_mm")["length_m"].sum().to_dict()
        assert seen["metres_by_diameter"] == pytest.approx(metres)
        assert seen["holds"] == plan.verify().holds or variant == "plain"
        if seen["holds"]:
            assert seen["resilience"] == pytest.approx(-problem.evaluate(x)[0][1], abs=1e-6)
            assert seen["min_pressure"] - 25 == pytest.approx(plan.spare_pressure.min(), abs=1e-6)
            assert seen["max_velocity"] == pytest.approx(plan.table.iloc[:, -1].max(), abs=1e-3)


@pytest.mark.parametrize("variant", VARIANTS)
def test_quick_check_violation_and_verdict_agree(variant):
    problem = VARIANTS[variant]()
    X = random_designs(problem, 120)
    feasible = problem.evaluate(X)[1][:, 0] == 0
    assert 0 < feasible.sum() < len(X)
    assert [problem.holds(x) for x in X] == feasible.tolist()
    assert [problem.decode(x).verify().holds for x in X[:8]] == feasible[:8].tolist()


@pytest.mark.parametrize("variant", VARIANTS)
def test_values_do_not_depend_on_what_was_evaluated_before(variant):
    problem = VARIANTS[variant]()
    X = random_designs(problem, 25)
    forwards = np.hstack(problem.evaluate(X))
    for other in copy.deepcopy(problem), pickle.loads(pickle.dumps(problem)), problem.replace():
        other.holds(X[3])
        np.testing.assert_array_equal(np.hstack(other.evaluate(X[::-1]))[::-1], forwards)


def test_the_quick_check_tries_the_period_that_failed_last_first(monkeypatch):
    problem, solves = loop(*DARCY), []
    solve = problem.model.options.simulator._solve
    monkeypatch.setattr(
        problem.model.options.simulator, "_solve", lambda: solves.append(1) or solve()
    )
    assert not problem.holds([3, 2, 1, 0, 3])  # only the works' peak, the last period, fails
    assert len(solves) == 4
    assert not problem.holds([2, 3, 1, 0, 3])
    assert len(solves) == 5


def test_the_violation_is_the_sum_of_each_limits_worst_excess():
    problem, x = loop(max_velocity=1.2, max_pressure={"A": 49}), np.array([1, 1, 1, 0, 1])
    plan = problem.decode(x)
    run = Simulator(Network(plan.to_inp())).run()
    low = (25 - run.pressure[["B", "C", "D"]].min()).clip(lower=0).sum()
    high = max(run.pressure["A"].max() - 49, 0)
    area = np.pi / 4 * np.array(list(plan.diameters.values())) ** 2 / 1000
    fast = (run.flow.abs().max() / area - 1.2).clip(lower=0).sum()
    warned = bool(run.warnings)
    assert min(low, fast) > 0
    assert problem.evaluate(x)[1][0] == pytest.approx(low + high + fast + warned, abs=0.01)


def test_a_failure_names_the_place_the_time_and_the_amount():
    plan = loop(max_velocity=1.2, max_pressure=45).decode([1, 1, 1, 0, 1])
    failures, short = str(plan.verify()), -plan.spare_pressure["D"]
    assert f"node D has {25 - short:.2f} m of pressure at 1:00, {short:.2f} m below" in failures
    assert "pipe 1 runs at 3.03 m/s at 1:00, 1.83 m/s above the maximum of 1.2 m/s" in failures
    assert "above its maximum of 45 m" in failures


def test_a_node_behind_an_unbuilt_pipe_is_named_as_cut_off():
    verdict = loop(catalogue=OPTIONAL).decode([3, 3, 3, 3, 0]).verify()
    assert verdict.failures[0] == "node D is cut off from every source, or nearly so, at 1:00"


def test_a_run_that_chatters_is_given_up():
    controls = "LINK 6 CLOSED IF NODE T ABOVE 3.001", "LINK 6 OPEN IF NODE T BELOW 3"
    tank = section("TANKS", "T 30 3 0 6 5 0", "[PIPES]", "6 A T 300 80 120", "7 T E 100 80 120")
    drawn = (" A 10 0", " A 10 0\n E 0 5")
    problem = loop(drawn, tank, section("CONTROLS", *controls), pipes=[1], min_pressure=0)
    assert "switch so often that 2,008 solver steps reach only" in str(problem.decode([3]).verify())
    assert problem.evaluate(np.array([3]))[1][0] > 0
    assert not problem.holds([3])
    assert loop(drawn, tank, pipes=[1], min_pressure=0).holds([3])


def test_an_impossible_case_is_explained_by_its_nearest_design():
    result = wdsmoo.solve(loop(min_pressure=41, objectives="cost"), "ils+", evaluations=200)
    assert len(result.front) == 0
    assert "node D has 39." in result.summary()
    assert "below its minimum of 41 m" in result.summary()


def test_an_export_changes_only_the_sized_pipes():
    problem = loop(pipes=[3, "1"])
    plan = problem.decode([0, 3])
    pairs = zip(problem.network.text.splitlines(), plan.to_inp().splitlines(), strict=True)
    changed = [new for old, new in pairs if old != new]
    assert changed == [" 1 R A 500 300 120 0 Open ; the main", " 3 A C 900 80 120"]
    assert plan.objectives["cost"] == 900 * 10 + 500 * 60
    assert plan.bill_of_materials.to_numpy().tolist() == [
        [80, 1, 900, 10, 9000],
        [300, 1, 500, 60, 30000],
    ]


@pytest.mark.parametrize("pipe", [1, 2, 3])
def test_a_pipe_that_is_not_built_is_closed_and_can_be_built_later(pipe, tmp_path):
    problem = loop(section("STATUS", "2 Open"), catalogue=OPTIONAL)
    x = np.where(np.arange(5) == pipe, 0, 3)
    problem.decode(x).write_inp(tmp_path / "plan.inp")
    name = str(pipe + 1)
    assert Simulator(tmp_path / "plan.inp").run().flow[name].abs().max() == 0
    again = PipeSizing(tmp_path / "plan.inp", OPTIONAL, min_pressure=25)
    assert again.encode().tolist() == x.tolist()
    assert again.decode(again.xu).objectives == pytest.approx(problem.decode([3] * 5).objectives)


def test_an_export_opens_in_wntr(tmp_path):
    import wntr

    problem = wdsmoo.get_problem("new-york")
    problem.decode(problem.encode({107: 3657.6})).write_inp(tmp_path / "plan.inp")
    model = wntr.network.WaterNetworkModel(str(tmp_path / "plan.inp"))
    assert [model.get_link(name).initial_status.name for name in ("107", "108")] == [
        "Open",
        "Closed",
    ]
    assert model.get_link("107").diameter == pytest.approx(3.6576)


def test_a_closed_pipe_stays_closed_if_the_catalogue_has_no_say_in_it():
    plan = loop(("400 150 120 Open", "400 150 120 Closed")).decode([3] * 5)
    assert plan.velocity["4"].max() == 0


def test_pipes_with_a_check_valve_or_a_control_are_always_built():
    control = section("CONTROLS", "LINK 2 CLOSED AT TIME 2")
    problem = loop(("0 Open ; the main", "0 CV"), control, catalogue=OPTIONAL)
    assert problem.xl.tolist() == [1, 1, 0, 0, 0]
    assert problem.decode(problem.xu).velocity["2"].gt(0).tolist() == [True, True, False, False]


def test_a_network_with_a_pump_and_a_tank_runs_in_time_order(referee, tmp_path):
    problem = PipeSizing(Network.from_epyt("Net1"), [[150, 1], [250, 2], [450, 4]], min_pressure=60)
    result = wdsmoo.solve(problem, "ils+", evaluations=60)
    assert len(result.plans) > 1
    for plan in result.plans.values():
        plan.write_inp(tmp_path / "plan.inp")
        seen = referee.sizing(str(tmp_path / "plan.inp"), 60)
        assert seen["holds"]
        assert seen["resilience_with_pumps"] == pytest.approx(
            plan.objectives["resilience"], abs=1e-6
        )


def test_without_losses_the_power_of_a_pump_or_an_inflow_is_all_surplus():
    pumped = (" 1 R A", " 1 V A"), (" R 60", " R 0"), (" A 10 0", " A 10 0\n V 0 0")
    wide = {"catalogue": [[3000, 1]], "objectives": "resilience"}
    for edits in (*pumped, section("PUMPS", "p R V POWER 40")), [(" A 10 0", " A 10 -5")]:
        resilience = loop(*edits, **wide).decode([0] * 5).objectives["resilience"]
        assert resilience == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(("units", "required"), [("LPS", 35), ("GPM", 35 * 0.3048 / 0.4333)])
def test_a_pressure_driven_design_holds_only_if_it_delivers_in_full(units, required, caplog):
    edits = [*US[1:], ("Units LPS", f"Units {units}")] if units == "GPM" else []
    model = "Headloss H-W", "Headloss H-W\n Demand Model PDA\n Required Pressure 35"
    problem = loop(*edits, model, objectives="cost", min_pressure=5)
    assert f"raised to its Required Pressure of {required:g} m" in caplog.text
    [plan] = wdsmoo.solve(problem, "ils+", evaluations=60).plans.values()
    delivered = Simulator(Network(plan.to_inp())).run().demand
    wanted = Simulator(loop(*edits).network).run().demand
    np.testing.assert_allclose(delivered[list("BCD")], wanted[list("BCD")], rtol=1e-3)


def test_the_first_population_holds_the_uniform_baseline():
    problem = wdsmoo.get_problem("town-100")
    first = problem.operators()["sampling"].do(problem, 6, random_state=np.random.default_rng(1))
    costs = problem.evaluate(first.get("X"))[0][:, 0]
    assert pytest.approx(problem.baselines()["uniform"].objectives["cost"]) in costs.tolist()


@pytest.mark.parametrize(
    ("formula", "fit", "unfit"), [("H-W", 130, 0.1), ("D-W", 0.1, 130), ("C-M", 0.011, 130)]
)
def test_a_roughness_for_another_formula_is_refused(formula, fit, unfit):
    with pytest.raises(InputError, match=f"row 3: the roughness {unfit} does not suit"):
        loop(("H-W", formula), catalogue=[[0, 0, unfit], [100, 1, fit], [200, 2, unfit]])


def test_an_unbalanced_run_is_infeasible():
    problem = loop(("Units LPS", "Units LPS\n Trials 1\n Unbalanced Stop"))
    assert problem.evaluate(problem.xu)[1][0] > 0
    assert not problem.holds(problem.xu)
    assert "unbalanced" in str(problem.decode(problem.xu).verify())


def test_nsga2_with_our_operators_finds_the_front_of_brute_force():
    problem = loop()
    F, G = problem.replace().evaluate(all_designs(problem))
    F = F[G[:, 0] == 0]
    front = F[NonDominatedSorting().do(F, only_non_dominated_front=True)]
    result = minimize(problem, NSGA2(pop_size=40, **problem.operators()), ("n_gen", 25), seed=1)
    assert {*map(tuple, result.F)} == {*map(tuple, front)}


def test_stock_operators_give_valid_results():
    problem = loop()
    algorithm = NSGA2(20, sampling=IntegerRandomSampling(), crossover=SBX(), mutation=PM())
    result = minimize(problem, algorithm, ("n_gen", 4), seed=1)
    for x, f in zip(result.X[:3], result.F, strict=False):
        assert problem.decode(x).verify().holds
        assert problem.decode(x).objectives["cost"] == f[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pipes": ["1", "22"]}, "pipes: .*unknown pipe '22'"),
        ({"pipes": [1, 1]}, "pipe '1' is listed twice"),
        ({"pipes": []}, "no pipe to size"),
        ({"min_pressure": {"Z": 20}}, "min_pressure: .*unknown junction 'Z'"),
        ({"max_pressure": {"R": 20}}, "'R' is another kind of element"),
        ({"max_pressure": 20}, "node 'B': min_pressure 25 m is above max_pressure 20 m"),
        ({"min_pressure": -1}, "min_pressure = -1"),
        ({"max_velocity": 0}, "max_velocity = 0"),
        ({"objectives": ["resiliance"]}, "did you mean 'resilience'"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        loop(**settings)


@pytest.mark.parametrize(
    ("most", "message"),
    [
        ({"_MOST_LINKS": 4}, "has 5 links, and the most for pipe sizing is 4"),
        ({"_MOST_LINK_PERIODS": 19}, "has 4 periods, and the most for sizing 5 links is 3"),
    ],
)
def test_too_large_a_network_is_refused(most, message, monkeypatch):
    [(name, value)] = most.items()
    monkeypatch.setattr(f"wdsmoo.problems.sizing.problem.{name}", value + 1)
    loop()
    monkeypatch.setattr(f"wdsmoo.problems.sizing.problem.{name}", value)
    with pytest.raises(InputError, match=message):
        loop()


def test_too_many_periods_or_sizes_are_refused():
    sizes = [[100 + k, 1 + k] for k in range(201)]
    assert len(loop(("Duration 3:00", "Duration 9999:00"), catalogue=sizes[:200]).sizes) == 200
    with pytest.raises(InputError, match=r"10,001 periods, and the most .* is 10,000"):
        loop(("Duration 3:00", "Duration 10000:00"))
    with pytest.raises(InputError, match=r"201 sizes, and the most is 200"):
        loop(catalogue=sizes)


def test_a_verified_plan_keeps_no_time_series():
    plan = loop(("Duration 3:00", "Duration 999:00")).decode([3] * 5)
    assert plan.verify().holds
    assert plan.table["max_velocity_m_s"].gt(0).all()
    assert len(pickle.dumps(plan)) < len(pickle.dumps(loop().decode([3] * 5))) + 2000
    assert plan.spare_pressure.equals(plan.pressure.min()[list("BCD")] - 25)


def test_a_size_outside_the_catalogue_cannot_be_encoded():
    with pytest.raises(InputError, match="pipe '2': 150 mm is not a size"):
        loop().encode({"1": 80})
    with pytest.raises(InputError, match="pipe '1': the diameter 'DN80' should be a number"):
        loop().encode({"1": "DN80"})
