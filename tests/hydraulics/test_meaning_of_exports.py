"""Exports and finer steps keep what the file means, as plain EPANET reads and runs them."""

import os
import warnings
from pathlib import Path

import numpy as np
import pytest
from epanet import toolkit as en
from pump_village import SOUND, plain_run, village
from response_town import INJECTION, TOWN, town

import wdsmoo
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.pumps.export import at_step, pumping_day
from wdsmoo.problems import ContaminationResponse, PipeSizing

FAULTS = Path(__file__).parents[1] / "faults"
RULED = (FAULTS / "rule-step/net.inp").read_text()


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (path := tmp_path / "export.inp").write_text(text)
        return path

    return save


def step_in(path, code):
    project = en.createproject()
    en.open(project, str(path), os.devnull, "")
    seconds = en.gettimeparam(project, code)
    en.deleteproject(project)
    return seconds


def with_times(text, *lines):
    return text.replace("[OPTIONS]", "\n".join([*lines, "[OPTIONS]"]))


def test_present_operation_keeps_the_rule_step_as_far_as_epanet_allows():
    present = wdsmoo.get_problem(FAULTS / "rule-step/net.inp").baselines()["present"]
    assert present.objectives["switches"] == 697


@pytest.mark.parametrize("step", [60, 900, 3600])
@pytest.mark.parametrize(
    ("line", "kept"),
    [("", 60), ("Rule Timestep 0:00:20", 20), ("Rule 0:10", 60), ("Pattern Timestep 0:05", 30)],
)
def test_every_step_of_a_pump_search_has_the_exports_rule_step(step, line, kept, saved):
    network = at_step(Network(with_times(RULED, line)), step)
    assert step_in(saved(network.text), en.RULESTEP) == kept


def test_a_tariff_that_shortens_the_pattern_step_shortens_no_other_that_it_need_not(saved):
    text = with_times(RULED, "Report Timestep 0").replace(" Units", " Quality Age\n Units")
    path = saved(pumping_day(Network(text), 86400, [0.1, 0.2] * 48, None).text)
    codes = (en.PATTERNSTEP, en.RULESTEP, en.QUALSTEP, en.REPORTSTEP)
    assert [step_in(path, code) for code in codes] == [900, 360, 360, 3600]


def test_a_pump_export_keeps_the_quality_step_as_far_as_epanet_allows(saved):
    problem = village("[OPTIONS]\n Quality Age\n")
    assert step_in(saved(problem.decode(problem.encode(SOUND)).to_inp()), en.QUALSTEP) == 60


@pytest.mark.parametrize(("line", "kept"), [("", 60), ("Rule Timestep 0:00:20", 20)])
def test_a_response_keeps_the_rule_step_or_says_that_it_cannot(line, kept, saved, caplog):
    rule = "[RULES]\nRULE 1\nIF SYSTEM TIME >= 1:07\nTHEN PIPE P5 STATUS IS CLOSED"
    problem = town(with_times(TOWN, line, rule))
    assert step_in(saved(problem.decode(problem.fastest()).to_inp()), en.RULESTEP) == kept
    assert ("checked every 60 s, not every 360 s" in caplog.text) == (kept == 60)


def test_a_response_says_that_it_lengthens_a_hydraulic_step(caplog):
    town()
    assert not caplog.text
    town(with_times(TOWN, "Hydraulic Timestep 0:00:10"))
    assert "steps of 60 s, not of 10 s" in caplog.text


def test_contaminant_moves_in_the_step_at_whose_end_a_rule_closes_a_link(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    problem = wdsmoo.get_problem(FAULTS / "rule-transport/case.toml")
    by_hand = 10 * 3600  # 10 L/s for half of two hours
    assert problem.decode(problem.fastest()).objectives["volume"] == pytest.approx(by_hand, abs=1)
    assert problem.evaluate(problem.fastest())[0][0] == pytest.approx(by_hand, abs=1)
    assert not list(tmp_path.iterdir())


def volume_in_the_program(path, departure):
    """Unsafe litres at J2, with all the hydraulics solved before any transport."""
    project = en.createproject()
    en.open(project, str(path), os.devnull, "")
    user, litres, seconds = en.getnodeindex(project, "J2"), 0.0, 1
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        en.solveH(project)
    en.openQ(project)
    en.initQ(project, en.NOSAVE)
    while seconds:
        now = en.runQ(project)
        counts = now >= departure and en.getnodevalue(project, user, en.QUALITY) >= 0.3
        flow = en.getnodevalue(project, user, en.DEMAND)
        seconds = en.nextQ(project)
        litres += counts * flow * seconds
    en.closeQ(project)
    en.close(project)
    en.deleteproject(project)
    return litres


@pytest.mark.parametrize("line", ["", "Rule Timestep 0:00:07", "Report Start 5:00:30"])
def test_transport_under_rules_is_that_of_the_epanet_program(line, saved, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # for the program's scratch file
    pulse = {"node": "J1", "duration": "1:00", "mass_rate": 4000}
    problem = ContaminationResponse(
        Network(with_times(RULED, line)),
        departure="1:00",
        depot="R",
        hydrants=["J1"],
        scenarios=[pulse | {"start": start} for start in ("0:00", "0:07", "2:00")],
        max_makespan=1380,
    )
    exports = (
        problem.model.teams.incident.to_inp([1380], injection)
        for injection in problem.model.injections
    )
    wanted = [volume_in_the_program(saved(text), 3600) for text in exports]
    assert min(wanted) > 10_000
    assert problem.decode([1380]).volumes.tolist() == pytest.approx(wanted, rel=1e-5)
    searched = problem.model.simulator.exposure([1380], problem.model.injections).volumes
    assert searched == pytest.approx(wanted, rel=0.01)


def test_a_pipe_that_a_range_closes_can_be_built():
    result = wdsmoo.solve(FAULTS / "status-range/case.toml", evaluations=30)
    [plan] = result.plans.values()
    assert plan.objectives["cost"] == 20_000
    assert plan.verify().holds


@pytest.mark.parametrize(
    ("names", "row"),
    [(("P1", "P2", "P3"), "P1 P3"), (("P1", "P10", "P2"), "P1 P2"), (("9", "10", "11b"), "9 11")],
    ids=["text", "text that looks like numbers", "numbers"],
)
@pytest.mark.parametrize("status", ["CLOSED", "OPEN"])
def test_a_sizing_export_overrules_a_range(names, row, status, saved):
    text = (FAULTS / "status-range/net.inp").read_text().replace("P1  P3  CLOSED", "ROW")
    for length, old, new in zip((1000, 1100, 1200), ("P1", "P2", "P3"), names, strict=True):
        text = text.replace(f" {old}    R     J   {length}", f" {new} R J {length}")
    network = Network(text.replace("ROW", f"{row} {status}"))
    problem = PipeSizing(network, [[0, 0], [150, 20]], pipes=list(names))
    statuses = plain_run(saved(problem.decode([0, 1, 0]).to_inp()), names)[3]
    assert statuses.tolist() == [[0, 1, 0]]


@pytest.mark.parametrize("status", ["CLOSED", "OPEN"])
def test_a_range_takes_in_no_link_that_a_response_adds(status, saved):
    text = TOWN.replace("1000 200 130 0 Open", "1000 200 130 0 CV")
    text = text.replace("[TIMES]", f"[STATUS]\n a z {status}\n[TIMES]")
    plan = town(text, hydrants=["D"], closures=["P1"], scenarios=[INJECTION]).decode([11, 15])
    links = ["wdsmoo_hydrant_1", "wdsmoo_outlet_1", "wdsmoo_gate_2"]
    times, _, _, statuses = plain_run(saved(plan.to_inp()), links)
    assert statuses[0, [0, 2]].tolist() == [0, 1]
    assert statuses[times == 2 * 3600].tolist() == [[1, 1, 0]]


@pytest.mark.parametrize("status", ["CLOSED", "OPEN"])
def test_a_pump_export_overrules_a_range(status, saved):
    problem = village(f"[STATUS]\n big bih {status}\n sma smb {status}\n")
    times, _, speeds, _ = plain_run(saved(problem.decode(problem.encode(SOUND)).to_inp()), SOUND)
    hourly = speeds[np.searchsorted(times, 3600 * np.arange(24))].T
    assert ["".join(f"{speed:.0f}" for speed in pump) for pump in hourly] == list(SOUND.values())


SUCKING = """[JUNCTIONS]\n J 0 10\n HILL 40 0\n[RESERVOIRS]\n R 50
[PIPES]\n P R J 1000 200 130\n UP J HILL 10 200 130\n[EMITTERS]\n HILL 2
[OPTIONS]\n Units LPS\n[END]\n"""


def test_no_design_holds_on_water_sucked_in_through_an_emitter():
    catalogue = [[50, 1], [200, 5]]
    problem = PipeSizing(Network(SUCKING), catalogue, objectives=["cost"], pipes=["P"])
    small = problem.decode([0])
    assert small.pressure["J"].iloc[0] > 20  # which 50 mm could never give at 10 L/s
    assert "node HILL has -" in str(small.verify())
    assert not problem.holds([0])
    assert problem.holds([1])
    assert problem.decode([1]).verify().holds


def test_an_emitter_that_lets_no_water_in_needs_no_pressure():
    network = Network(SUCKING.replace(" Units", " Backflow Allowed No\n Units"))
    problem = PipeSizing(network, [[100, 1], [200, 5]], objectives=["cost"], pipes=["P"])
    plan = problem.decode([0])
    assert plan.pressure["HILL"].iloc[0] < 0
    assert plan.verify().holds
