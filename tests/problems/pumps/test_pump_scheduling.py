import copy
import difflib
import pickle

import numpy as np
import pytest
from pump_village import OFF, SOUND, VILLAGE, plain_run, reported_cost, village
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize

import wdsmoo
from wdsmoo import InputError
from wdsmoo.hydraulics import Network, Simulator
from wdsmoo.problems import PumpScheduling

TWO_RATES = [0.05] * 7 + [0.2] * 17


def exported(problem, schedule, folder):
    plan = problem.decode(problem.encode(schedule))
    plan.write_inp(folder / "plan.inp")
    return plan, folder / "plan.inp"


def random_vectors(problem, count):
    return problem.operators()["sampling"].do(problem, count, seed=1).get("X")


@pytest.mark.parametrize(
    ("extra", "settings"),
    [
        ("", {}),
        ("[TIMES]\nPattern Start 7:00\nStart ClockTime 3 am\n", {}),
        ("[ENERGY]\nPump big Price 0.3\nPump small Pattern daily\n", {}),
        ("[ENERGY]\nDemand Charge 1\n", {}),  # at a rate of 1, applying it twice does no harm
        ("[ENERGY]\nPump big Price 9\n", {"tariff": TWO_RATES}),
    ],
    ids=["global", "shifted", "own prices", "demand charge", "tariff"],
)
def test_cost_agrees_with_epanets_energy_report(extra, settings, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    problem = village(extra, **settings)
    plan, path = exported(problem, SOUND, tmp_path)
    assert plan.objectives["energy_cost"] == pytest.approx(reported_cost(path), abs=0.006)


def test_a_demand_charge_is_on_the_combined_peak_or_on_each_pumps():
    def plan(**settings):
        problem = village(**settings)
        return problem.decode(problem.encode(SOUND))

    free = plan()
    for peak, kilowatts in [
        ("combined", free.power.sum(axis=1).max()),
        ("per-pump", free.power.max().sum()),
    ]:
        charged = plan(demand_charge=7, peak=peak).objectives["energy_cost"]
        assert charged - free.objectives["energy_cost"] == pytest.approx(7 * kilowatts)


@pytest.mark.parametrize(
    "times", ["", "Start ClockTime 7:30 am\nPattern Start 2:00\nPattern Timestep 2:00"]
)
def test_a_tariff_follows_the_clock_and_leaves_the_demands_alone(times):
    tariff = np.linspace(0.1, 0.5, 48)
    plain, priced = (village(f"[TIMES]\n{times}\n", tariff=t) for t in (None, tariff))
    before, plan = (problem.decode(problem.encode(SOUND)) for problem in (plain, priced))
    seconds = plan.power.index.to_numpy()
    price = tariff[(seconds[:-1] + priced.network.start_clock) % 86400 // 1800]
    cost = plan.power.sum(axis=1).to_numpy()[:-1] * np.diff(seconds) / 3600 @ price
    assert plan.objectives["energy_cost"] == pytest.approx(cost)
    old, new = (Simulator(Network(one.to_inp())).run().demand["green"] for one in (before, plan))
    moments = range(900, 86400, 1800)
    assert new.asof(moments).tolist() == pytest.approx(old.asof(moments).tolist())


@pytest.mark.parametrize(
    "text",
    [
        "time,price\n0:00,0.05\n7:00,0.2\n",
        "Our tariff\n\nPrice (€/kWh);From\n0,20 €;07:00:00\n0,05 €;00:00:00\n",
        "hour,p/kWh\n0,5\n7,20\n",
        "Tariff,From,To,Rate (pence)\nNight,0:00,6:59,5\nDay,7:00,24:00,20\n",
        "\n".join(map(str, TWO_RATES)),
    ],
    ids=["plain", "spreadsheet", "pence", "periods", "one column"],
)
def test_a_tariff_is_read_from_a_table(text, tmp_path):
    (tmp_path / "tariff.csv").write_text(text, encoding="utf-8")
    assert village(tariff=tmp_path / "tariff.csv").settings["tariff"] == pytest.approx(TWO_RATES)


def test_under_strict_rules_feasible_means_that_it_holds_at_that_cost():
    problem = village(min_pressure=30)
    X = random_vectors(problem, 60)
    F, G = problem.evaluate(X)
    verdicts = [problem.decode(x).verify() for x in X]
    assert 5 < sum(verdict.holds for verdict in verdicts) < 55
    for f, g, verdict in zip(F, G[:, 0], verdicts, strict=True):
        assert verdict.holds == (g == 0)
        if verdict.holds:
            assert f.tolist() == [verdict.objectives[name] for name in problem.objectives]


@pytest.mark.parametrize("case", ["net3-pumps", "richmond-skeleton", "van_zyl"])
def test_the_referee_agrees_on_any_schedule(case, referee, shared, tmp_path):
    van_zyl = case == "van_zyl"
    problem = (
        PumpScheduling(shared("networks/van_zyl.inp")) if van_zyl else wdsmoo.get_problem(case)
    )
    for x in random_vectors(problem, 12 if van_zyl else 2):
        plan = problem.decode(x)
        plan.write_inp(tmp_path / "plan.inp")
        seen = referee.pumps(str(tmp_path / "plan.inp"), 60, problem.settings["min_pressure"])
        faults = [fault for fault in seen["faults"] if "curve, pump pmp6" not in fault]  # excused
        assert plan.verify().holds == (seen["holds"] and not faults)
        assert plan.objectives["energy_cost"] == pytest.approx(seen["energy_cost"], rel=1e-3)
        assert not seen["finished"] or plan.objectives["switches"] == seen["switches"]


def test_the_schedule_that_invents_water_is_rejected(shared):
    strict = PumpScheduling(shared("networks/van_zyl.inp"))
    x = strict.encode(
        ["111111100000000011111111", "100000000000011001111111", "100000000011111111111111"]
    )
    published = strict.replace(rules="published")
    F, G = published.evaluate(x)
    assert (round(F[0], 1), G[0]) == (310.1, 0)
    day = published.model.day
    assert day.coarse.run(day.timers(published.model.schedule(x))).invented.sum() == pytest.approx(
        992, abs=1
    )
    assert strict.evaluate(x)[1] > 0
    assert "tank t5 runs dry at 12:04" in str(strict.decode(x).verify())
    assert "invents" in str(strict.decode(x).verify())


def test_a_verdict_says_what_fails_where_and_when():
    problem = village(min_pressure=40, min_run="3:00")
    words = str(problem.decode(problem.encode(SOUND)).verify())
    assert "the pressure at node farm falls to 3" in words
    assert "pump small runs for only 2:00 from 19:00" in words
    words = str(problem.decode(problem.encode(OFF)).verify())
    assert "tank hill runs dry at 7:" in words
    assert "is cut off" in words
    assert "tank hill ends 100.0% short" in words


def test_infeasible_schedules_are_graded():
    problem = village()
    X = [problem.encode(OFF | {"big": "1" * hours + "0" * (24 - hours)}) for hours in range(6)]
    assert (np.diff(problem.evaluate(np.array(X))[1][:, 0]) < 0).all()


def test_a_run_that_stops_early_is_not_a_cheap_one():
    problem = village("[OPTIONS]\nTrials 1\nUnbalanced Stop\n")
    x = problem.encode(SOUND)
    assert problem.evaluate(x)[1] > village().evaluate(problem.encode(OFF))[1]
    assert "the run stops at 0:00" in str(problem.decode(x).verify())
    assert np.isnan(problem.baselines()["present"].objectives["energy_cost"])


def test_a_chattering_run_is_cut_off():
    twins = "[TANKS]\n twin 50 2.5 0 5 6 0\n"
    twins += "[PIPES]\n link ridge twin 200 250 120\n tap twin farm 50 150 120\n"
    problem = village(twins, rules="published", max_extra_steps=5)
    on = np.ones((2, 24), dtype=bool)
    assert len(problem.model.day.coarse.run(problem.model.day.timers(on)).time) == 24 + 24 + 1 + 5
    assert problem.model.screen(problem.encode(on)).violations.unfinished > 0


@pytest.mark.parametrize("encoding", ["triggers", "binary"])
def test_a_value_depends_on_x_alone(encoding):
    problem = village(encoding=encoding)
    X = random_vectors(problem, 12)
    forward = np.hstack(problem.evaluate(X))
    for twin in (pickle.loads(pickle.dumps(problem)), copy.deepcopy(problem)):
        assert (np.hstack(twin.evaluate(X[::-1]))[::-1] == forward).all()


def test_the_cache_is_keyed_on_the_schedule():
    problem = village(pumps=["big"], max_switches=2)
    problem.evaluate(
        np.array([[4, 8, 12, 0, 0], [2, 4, 6, 0, 0], [16, 8, 0, 0, 12], [0, 0, 16, 8, 12]])
    )
    assert problem.evaluations == 1


def test_the_cache_is_bounded():
    problem = village(rules="published")
    problem.model.cache_size = 5
    problem.evaluate(random_vectors(problem, 20))
    assert len(problem.evaluator.cache) == 5


@pytest.mark.parametrize(("duration", "intervals"), [("24:00", 96), ("48:00", None), ("10:30", 7)])
def test_the_export_runs_the_timetable_for_any_horizon(duration, intervals, tmp_path):
    problem = village(duration=duration, intervals=intervals, exact_switches=True)
    plan = problem.decode(random_vectors(problem, 1)[0])
    plan.write_inp(tmp_path / "plan.inp")
    times, _, speeds, _ = plain_run(tmp_path / "plan.inp", ["big", "small"])
    assert times[-1] == problem.model.day.present.duration
    assert plan.table["end"].iloc[-1] == duration
    assert ((speeds[:-1] > 0) == plan.schedule.reindex(times[:-1], method="ffill")).all(axis=None)


def test_other_pumps_keep_their_controls_and_count_too(tmp_path, referee):
    plan, path = exported(village(pumps=["small"]), {"small": "000000001111000000000000"}, tmp_path)
    assert plan.totals["switches"]["big"] >= 1
    assert plan.objectives["switches"] == referee.pumps(str(path), 60)["switches"] > 1


@pytest.mark.parametrize(
    "actions",
    [
        "THEN PUMP big STATUS IS OPEN\n"
        "AND PIPE spur STATUS IS CLOSED\nELSE PIPE spur STATUS IS OPEN",
        "THEN PIPE spur STATUS IS CLOSED\n"
        "ELSE PUMP big STATUS IS CLOSED\nAND PIPE spur STATUS IS OPEN",
        "THEN PUMP big STATUS IS OPEN\n"
        "ELSE PIPE spur STATUS IS OPEN\nPRIORITY 1\n[STATUS]\nspur Closed",
    ],
    ids=["first action", "else action", "only action"],
)
def test_only_the_scheduled_pumps_leave_the_rules(actions, tmp_path):
    rules = "[RULES]\nRULE own\nIF SYSTEM TIME > 2\nTHEN PUMP small STATUS IS OPEN\n"
    rules += f"RULE mixed\nIF SYSTEM TIME < 10\n{actions}\n"
    patterned = VILLAGE.replace("HEAD little", "HEAD little PATTERN slow SPEED 0.8")
    rules += "[PATTERNS]\n slow 0 0.9\n"
    plan, path = exported(
        village(rules, patterned.replace(" small  Closed\n", "")), SOUND, tmp_path
    )
    times, _, speeds, statuses = plain_run(path, ["big", "small", "spur"])
    wanted = plan.schedule.reindex(times, method="ffill") * [1, 0.9]
    assert np.allclose(speeds[:, :2], wanted)
    assert not statuses[(times > 60) & (times < 35900), 2].any()
    assert statuses[times > 36100, 2].all()


def test_an_export_changes_little_and_opens_in_wntr_and_epanet_2_2(tmp_path, monkeypatch):
    import wntr

    monkeypatch.chdir(tmp_path)
    plan, path = exported(village(tariff=TWO_RATES), SOUND, tmp_path)
    changes = difflib.ndiff(VILLAGE.splitlines(), path.read_text().splitlines())
    removed = [line.split()[1:3] for line in changes if line.startswith("-")]
    assert removed == [
        *[["LINK", "big"]] * 2,
        ["Global", "Price"],
        ["Global", "Pattern"],
        ["Hydraulic", "Timestep"],
    ]
    older = wntr.epanet.toolkit.ENepanet(version=2.2)
    older.ENopen(str(path), "older.rpt", "")
    older.ENsolveH()
    older.ENclose()
    levels = (
        wntr.sim.EpanetSimulator(wntr.network.WaterNetworkModel(str(path)))
        .run_sim()
        .node["pressure"]
    )
    assert levels["hill"].iloc[-1] == pytest.approx(plan.tank_levels["hill"].iloc[-1], abs=1e-3)


def test_an_export_can_be_scheduled_again():
    first = village(tariff=TWO_RATES)
    plan = first.decode(first.encode(SOUND))
    again = PumpScheduling(Network(plan.to_inp()), tariff=[2 * price for price in TWO_RATES])
    doubled = again.baselines()["present"].objectives["energy_cost"]
    assert doubled == pytest.approx(2 * plan.objectives["energy_cost"])


def test_min_idle_is_maximised():
    problem = village(objectives=["min_idle", "switches"])
    assert problem.evaluate(problem.encode(SOUND))[0].tolist() == [-6, 4]


@pytest.mark.parametrize("encoding", ["triggers", "binary"])
@pytest.mark.parametrize("stock", [False, True])
def test_pymoos_nsga2_finds_plans_that_hold(encoding, stock):
    problem = village(encoding=encoding, intervals=8, max_switches=2)
    operators = {
        "sampling": IntegerRandomSampling(),
        "crossover": SBX(vtype=float),
        "mutation": PM(),
    }
    algorithm = NSGA2(pop_size=20, **(operators if stock else problem.operators()))
    result = minimize(problem, algorithm, ("n_eval", 100), seed=1)
    for x, f in zip(result.X, result.F, strict=True):
        plan = problem.decode(x)
        assert plan.verify().holds
        assert plan.objectives["energy_cost"] == f[0]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"pumps": ["bigg"]}, "village.inp: unknown pump 'bigg'; did you mean 'big'"),
        ({"pumps": ["main"]}, "'main' is another kind of element"),
        ({"pumps": ["big", "big"]}, "listed twice"),
        ({"objectives": ["cost"]}, "unknown objective 'cost'"),
        ({"max_switch": 2}, "did you mean 'max_switches'"),
        ({"max_switches": -1}, "max_switches = -1: should be greater than or equal to 0"),
        ({"min_pressure": -5}, "min_pressure = -5"),
        ({"max_switches": 13, "exact_switches": True}, "12 is the most"),
        ({"intervals": 7}, "intervals = 7"),
        ({"min_run": 2}, '"h:mm"'),
        ({"tariff": [0.1] * 7}, "7 prices"),
        ({"tariff": "none.csv"}, "none.csv: no such file"),
        ({"rules": "lax"}, "'strict', 'published' or 'present'"),
        ({"extra": "[ENERGY]\nGlobal Price 0\n"}, r"village.inp: \[ENERGY\] gives no prices"),
    ],
)
def test_bad_input_is_named(settings, words):
    with pytest.raises(InputError, match=words):
        village(**settings)


def test_a_network_without_pumps_is_refused():
    with pytest.raises(InputError, match="no pumps"):
        PumpScheduling(Network.from_epyt("Hanoi"))


def test_a_pressure_driven_network_must_deliver_its_demand():
    problem = village("[OPTIONS]\nDemand Model PDA\nRequired Pressure 40\n")
    assert problem.evaluate(problem.encode(SOUND))[1] > 0
    assert "under the limit of 40 m" in str(problem.decode(problem.encode(SOUND)).verify())


def test_a_tariff_with_a_gap_is_refused(tmp_path):
    (tmp_path / "tariff.csv").write_text("start,end,price\n7:00,23:00,0.2\n")
    with pytest.raises(InputError, match="line 2: this period ends at 23:00"):
        village(tariff=tmp_path / "tariff.csv")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"duration": "745:00"}, "the most is 31 days"),
        ({"duration": "48:00", "intervals": 2880}, "the most for 2 pumps is 1,440"),
    ],
)
def test_a_case_beyond_the_limits_is_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        village(**settings)


def test_too_many_pumps_are_refused_unless_some_are_chosen():
    rows = "".join(f" p{k} well1 works HEAD little\n" for k in range(199))
    network = Network(VILLAGE.replace("[CURVES]", rows + "[CURVES]"))
    with pytest.raises(InputError, match="201 pumps are to be scheduled, and the most is 200"):
        PumpScheduling(network)
    assert PumpScheduling(network, pumps=["big"]).pumps == ("big",)


def test_one_number_is_a_flat_tariff():
    assert village(tariff=1).settings["tariff"] == village(tariff=[1.0]).settings["tariff"]


def test_an_odd_duration_does_not_silently_get_tiny_intervals():
    with pytest.raises(InputError, match="23:55 is not a whole number of quarter hours"):
        village(duration="23:55")
    assert len(village(duration="23:55", intervals=35).decode([0] * 14).schedule) == 35


def test_settings_are_a_copy_and_a_changed_case_keeps_its_name():
    problem = wdsmoo.get_problem("net3-pumps")
    problem.settings["max_switches"] = 1
    assert problem.settings["max_switches"] == 3
    assert wdsmoo.solve(problem.replace(max_switches=1), "aco", evaluations=1).case == "net3-pumps"


def test_a_pump_named_like_a_column_keeps_its_own():
    problem = PumpScheduling(Network(VILLAGE.replace("small", "start")))
    assert list(problem.decode(problem.xl).table)[-2:] == ["big", "pump start"]
