"""Networks are simulated in their own units, and read in SI: against plain EPANET and by hand."""

from pathlib import Path

import numpy as np
import pytest
from network_files import epanet_22, in_units, opened_in
from pump_village import plain_run

import wdsmoo
from wdsmoo.hydraulics import Network, Simulator
from wdsmoo.hydraulics import codes as en
from wdsmoo.hydraulics.project import Project
from wdsmoo.problems import ContaminationResponse, PipeSizing

FAULTS = Path(__file__).parents[1] / "faults"
FLOWS = ("CFS", "GPM", "MGD", "IMGD", "AFD", "LPS", "LPM", "MLD", "CMH", "CMD", "CMS")
PRESSURES = ("PSI", "KPA", "METERS", "BAR", "FEET")


def test_a_rule_compares_to_within_a_thousandth_of_the_files_unit():
    path = FAULTS / "rule-tolerance/net.inp"
    by_hand = 3 - 0.0045 * 86400 / (np.pi * 7.5**2)  # the rule closes the tank's inlet at once
    assert Simulator(path).run().pressure["T"].iloc[-1] == pytest.approx(by_hand, abs=0.005)
    problem = wdsmoo.get_problem(path)
    plan = problem.decode(problem.encode({"PU": "1" * 24}))
    assert plan.tank_levels["T"].iloc[-1] == pytest.approx(0.80, abs=0.005)
    assert not plan.verify().holds


@pytest.mark.parametrize("tag", ["GENERIC", ""])
def test_a_valves_curve_keeps_its_units(tag):
    text = (FAULTS / "gpv-curve/net.inp").read_text().replace("   GENERIC", f" {tag}")
    head = Simulator(Network(text)).run().head["J2"].iloc[0]
    assert head == pytest.approx((200 - 40) * 0.3048, abs=0.005)


@pytest.mark.parametrize("flow", FLOWS)
def test_a_run_is_plain_epanets_step_for_step(flow, tmp_path):
    (path := tmp_path / "net.inp").write_text(in_units(flow, "KPA"))
    times, heads, *_ = plain_run(path)
    run = Simulator(path).run()
    assert run.head.index.tolist() == times.tolist()
    metres = heads * (0.3048 if flow in FLOWS[:5] else 1)
    assert run.head.to_numpy() == pytest.approx(metres, abs=1e-8)


def solved(flow, pressure):
    project = Project(in_units(flow, pressure))
    for call in (("openH",), ("initH", en.INITFLOW)):
        project.call(*call)
    project.step("runH")
    return project


@pytest.mark.parametrize("flow", FLOWS)
def test_values_are_read_in_si(flow):
    nodes = "ELEVATION HEAD PRESSURE DEMAND FULLDEMAND DEMANDFLOW TANKLEVEL MAXLEVEL TANKDIAM"
    with solved("LPS", "METERS") as metric, solved(flow, "BAR") as other:
        for name in (*nodes.split(), "TANKVOLUME", "INITVOLUME", "MAXVOLUME"):
            ours, wanted = (project.node_values(getattr(en, name)) for project in (other, metric))
            assert ours == pytest.approx(wanted, rel=2e-3, abs=1e-3), name
        for name in ("DIAMETER", "LENGTH", "ROUGHNESS", "FLOW", "VELOCITY", "HEADLOSS"):
            ours, wanted = (project.link_values(getattr(en, name)) for project in (other, metric))
            assert ours == pytest.approx(wanted, rel=2e-3, abs=1e-3), name


def one_pipe(options, flow="LPS", extra=""):
    """A junction at level 0 that wants 5 L/s from a head of 30.48 m, through 304.8 m of pipe."""
    demand, head, length, diameter = (5, 30.48, 304.8, 101.6)
    if flow == "GPM":
        demand, head, length, diameter = (79.2516, 100, 1000, 4)
    return f"""[JUNCTIONS]\n J 0 {demand}\n[RESERVOIRS]\n R {head}
[PIPES]\n P R J {length} {diameter} 130\n{extra}\n[OPTIONS]\n Units {flow}\n{options}\n[END]\n"""


@pytest.mark.parametrize("flow", ["LPS", "GPM"])
@pytest.mark.parametrize("pressure", PRESSURES)
def test_the_required_pressure_is_in_metres_of_head(flow, pressure):
    options = f"Pressure {pressure}\nSpecific Gravity 1.2\nDemand Model PDA\nRequired Pressure 900"
    network = Network(one_pipe(options, flow))
    run = Simulator(network).run()
    with network._open() as project:
        by_hand = 5 * np.sqrt(run.pressure["J"].iloc[0] / project.required_pressure())
    assert run.demand["J"].iloc[0] == pytest.approx(by_hand, rel=1e-3)


@pytest.mark.parametrize(("flow", "kilowatts"), [("LPS", 2), ("GPM", 2 * 0.7457)])
def test_a_pumps_power_is_in_kilowatts_or_horsepower(flow, kilowatts):
    text = one_pipe("", flow, "[PUMPS]\n U R J POWER 2").replace(" 130", " 130 0 Closed")
    lift = Simulator(Network(text)).run().head["J"].iloc[0] - 30.48
    assert 9.81 * 0.005 * lift == pytest.approx(kilowatts, rel=2e-3)


def test_sizes_and_darcy_weisbach_roughness_are_millimetres_in_a_us_file():
    text = one_pipe("Headloss D-W", "GPM").replace(" 130", " 0.01")
    problem = PipeSizing(Network(text), [[60, 1, 0.5]], objectives=["cost"], min_pressure=30)
    speed = 0.005 / (np.pi * 0.03**2)
    factor = 0.25 / np.log10(0.5 / 60 / 3.7 + 5.74 / (speed * 0.06 / 1.022e-6) ** 0.9) ** 2
    by_hand = 30.48 - factor * 304.8 / 0.06 * speed**2 / (2 * 9.81)
    searched = 30 - problem.evaluate(np.array([0]), return_values_of=["G"]).item()
    assert searched == pytest.approx(by_hand, abs=0.03)
    assert problem.decode([0]).pressure["J"].iloc[0] == pytest.approx(searched, abs=1e-6)


@pytest.mark.parametrize("flow", ["GPM", "CMH", "MGD"])
def test_the_search_for_a_response_sees_litres(flow):
    def objectives(text):
        problem = ContaminationResponse(
            Network(text),
            departure="1:00",
            depot="well",
            hydrants=["farm"],
            closures=["lane"],
            scenarios=[{"node": "works", "start": "0:00", "duration": "3:00", "mass_rate": 9000}],
            objectives=["volume", "unserved"],
            max_makespan=300,
        )
        return problem.evaluate(np.array([200, 300]))[0], problem.decode([200, 300]).objectives

    _, metric = objectives(in_units("LPS", "METERS"))
    searched, verified = objectives(in_units(flow, "METERS"))
    wanted = [metric["volume"], metric["unserved"]]
    assert min(wanted) > 1000
    assert searched == pytest.approx(wanted, rel=0.01)
    assert verified == pytest.approx(metric, rel=0.01)


@pytest.mark.parametrize("flow", ["LPS", "GPM"])
@pytest.mark.parametrize("pressure", ["PSI", "KPA", "METERS"])
@pytest.mark.parametrize("gravity", [1, 1.2])
@pytest.mark.parametrize("emitter", [0, 0.5])
def test_there_is_a_warning_just_where_epanet_2_2_differs(
    flow, pressure, gravity, emitter, tmp_path, caplog
):
    options = f"Pressure {pressure}\nSpecific Gravity {gravity}\n"
    options += "Demand Model PDA\nRequired Pressure 900"
    (path := tmp_path / "net.inp").write_text(one_pipe(options, flow, f"[EMITTERS]\n J {emitter}"))
    head = Simulator(path).run().head["J"].iloc[0] / (0.3048 if flow == "GPM" else 1)
    differs = abs(opened_in(epanet_22(), path)[b"J"] - head) > 1e-3
    assert ("EPANET 2.2" in caplog.text) == differs


def test_emitters_in_a_kpa_file_are_read_per_metre_with_a_warning(caplog):
    run = Simulator(FAULTS / "kpa-emitter/net.inp").run()
    assert run.head["J"].iloc[0] == pytest.approx(44.08, abs=0.005)
    assert "EPANET 2.2 reads them per kPa" in caplog.text


@pytest.mark.parametrize("pressure", ["BAR", "FEET"])
def test_units_that_epanet_2_2_lacks_get_a_warning(pressure, tmp_path, caplog):
    (path := tmp_path / "net.inp").write_text(one_pipe(f"Pressure {pressure}"))
    Network.read(path)
    assert f"pressures are read in {pressure}, which EPANET 2.2 refuses" in caplog.text
