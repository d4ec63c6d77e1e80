import copy
import os
import pickle
import tempfile
from itertools import cycle

import numpy as np
import pytest
from epanet import toolkit as en
from network_files import in_units
from pump_village import VILLAGE, plain_run

from wdsmoo import InputError
from wdsmoo.hydraulics import Network, Simulator
from wdsmoo.hydraulics.inp.text import InpText

FLOW_UNITS = ["CFS", "GPM", "MGD", "IMGD", "AFD", "LPS", "LPM", "MLD", "CMH", "CMD", "CMS"]


def test_a_network_describes_itself_in_si():
    net1 = Network.from_epyt("Net1")
    pipe = net1.link_ids.index("10")
    assert net1.lengths[pipe] == pytest.approx(10530 * 0.3048)
    assert net1.diameters[pipe] == pytest.approx(18 * 25.4)
    assert [net1.node_ids[k] for k in net1.link_ends[pipe]] == ["10", "11"]
    assert [net1.link_ids[k] for k in net1.pumps] == ["9"]


@pytest.mark.parametrize(
    ("flow", "pressure"), list(zip(FLOW_UNITS, cycle(["PSI", "KPA", "METERS", "BAR", "FEET"])))
)
def test_every_unit_gives_the_same_si_results(flow, pressure):
    si, other = (
        Simulator(Network(in_units(*u))).run() for u in (("LPS", "METERS"), (flow, pressure))
    )
    hours = list(range(0, 86401, 3600))
    assert np.allclose(other.head.loc[hours], si.head.loc[hours], atol=0.02)
    assert np.allclose(other.flow.loc[hours], si.flow.loc[hours], atol=0.05)


@pytest.mark.parametrize(("units", "power", "flow"), [("LPS", 10, 10), ("GPM", 13.4102, 158.503)])
def test_a_pump_of_ten_kilowatts_lifts_ten_litres_a_second_by_102_metres(units, power, flow):
    text = f"[JUNCTIONS]\nJ 0 {flow}\n[RESERVOIRS]\nR 0\n[PUMPS]\nP R J POWER {power}\n"
    head = Simulator(Network(f"{text}[OPTIONS]\nUnits {units}\n")).run().head["J"]
    assert head[0] == pytest.approx(10_000 / (9.81 * 10), rel=1e-3)


def test_constant_power_pumps_keep_their_power_in_si(tmp_path):
    network = Network.from_epyt("ky3")
    (tmp_path / "ky3.inp").write_text(network.text)
    feet = plain_run(tmp_path / "ky3.inp")[1]
    assert np.allclose(Simulator(network).run().head, feet * 0.3048, atol=1e-4)


def test_simulating_writes_nothing_prints_nothing_and_repeats(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    simulator = Simulator(Network(VILLAGE.replace("[END]", "[REPORT]\nStatus Full\n[END]")))
    first, second = simulator.run(), simulator.run()
    assert first.head.equals(second.head)
    assert first.finished
    assert not list(tmp_path.iterdir())
    assert capfd.readouterr() == ("", "")


def test_solver_warnings_come_back_as_data():
    run = Simulator(Network(VILLAGE.replace("green  15", "green  80"))).run()
    assert run.warnings[0] == (0, 6)
    assert "negative pressures" in run.warnings[0].message


def test_a_run_that_halts_is_not_finished():
    assert not Simulator(Network.from_epyt("Richmond_standard")).run().finished


def test_a_network_travels_without_its_file(tmp_path):
    (tmp_path / "a.inp").write_text(VILLAGE)
    simulator = Simulator(tmp_path / "a.inp")
    (tmp_path / "a.inp").unlink()
    for twin in (pickle.loads(pickle.dumps(simulator)), copy.deepcopy(simulator)):
        assert twin.run().head.equals(simulator.run().head)


def test_a_missing_file_is_not_replaced_by_a_shipped_one(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        Network.read(tmp_path / "Net1.inp")


def test_every_whole_minute_timer_reloads_exactly(tmp_path):
    text = InpText(VILLAGE)
    text.add_timers(("small", "OPEN", 60 * minute) for minute in range(1440))
    (tmp_path / "a.inp").write_text(str(text))
    project = en.createproject()
    en.open(project, str(tmp_path / "a.inp"), os.devnull, "")
    times = [en.getcontrol(project, k)[-1] for k in range(3, 1443)]
    en.deleteproject(project)
    assert times == list(range(0, 86400, 60))


def test_an_edit_touches_only_its_own_lines():
    original = VILLAGE.replace("24:00", "1 days ;a note").replace("\n", "\r\n")
    text = InpText(original)
    assert str(text) == original
    text.set_time("Duration", 7200)
    assert str(text) == original.replace("1 days", "2:00")


def test_added_lines_come_after_what_they_name():
    text = InpText(
        "[CONTROLS]\n"
        + VILLAGE.replace("[RESERVOIRS]", "[TANKS]").replace("[CONTROLS]", "[ROUGHNESS]")
    )
    text.append("RESERVOIRS", ["lake 30"])
    text.append("PIPES", ["spill lake farm 10 100 120"])
    text.add_timers([("spill", "CLOSED", 3600)])
    flow = Simulator(Network(str(text))).run().flow["spill"]
    assert flow[0] != 0
    assert flow[3600] == 0


def test_rules_run_at_a_step_of_under_ten_seconds():
    rule = "[RULES]\nRULE 1\nIF SYSTEM TIME >= 0:01\nTHEN PIPE spur STATUS IS CLOSED\n[END]"
    text = VILLAGE.replace("24:00", "0:02").replace("1:00", "0:00:05").replace("[END]", rule)
    flow = Simulator(Network(text)).run().flow["spur"]
    assert flow[55] != 0
    assert flow[65] == 0
