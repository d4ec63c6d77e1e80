import copy
import os
import pickle
import tempfile

import numpy as np
import pytest
from epanet import toolkit as en
from pump_village import VILLAGE, plain_run

from wdsmoo import InputError
from wdsmoo.hydraulics import Network, Simulator
from wdsmoo.hydraulics._inp import InpText

FLOW_UNITS = ["CFS", "GPM", "MGD", "IMGD", "AFD", "LPS", "LPM", "MLD", "CMH", "CMD"]


def test_a_network_describes_itself_in_si():
    net1 = Network.from_epyt("Net1")
    pipe = net1.link_ids.index("10")
    assert net1.lengths[pipe] == pytest.approx(10530 * 0.3048)
    assert net1.diameters[pipe] == pytest.approx(18 * 25.4)
    assert [net1.node_ids[k] for k in net1.link_ends[pipe]] == ["10", "11"]
    assert [net1.link_ids[k] for k in net1.pumps] == ["9"]


@pytest.mark.parametrize("unit", FLOW_UNITS)
def test_every_flow_unit_gives_the_same_si_results(unit, tmp_path):
    (tmp_path / "si.inp").write_text(VILLAGE)
    project = en.createproject()
    en.open(project, str(tmp_path / "si.inp"), os.devnull, "")
    en.setflowunits(project, getattr(en, unit))
    en.saveinpfile(project, str(tmp_path / "other.inp"))
    en.deleteproject(project)
    si, other = (Simulator(tmp_path / name).run() for name in ("si.inp", "other.inp"))
    hours = list(range(0, 86401, 3600))
    assert np.allclose(other.head.loc[hours], si.head.loc[hours], atol=0.02)
    assert np.allclose(other.flow.loc[hours], si.flow.loc[hours], atol=0.05)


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


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_change_nothing(encoding, newline, tmp_path):
    text = "[OPTIONS]\n Units LPS\n" + VILLAGE.replace(" Units  LPS\n", "").replace("green", "pré")
    (tmp_path / "é.inp").write_bytes(text.replace("\n", newline).encode(encoding))
    assert Simulator(tmp_path / "é.inp").run().head.equals(Simulator(Network(text)).run().head)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            VILLAGE.replace("farm   400", "form   400"),
            r'a.inp, line 17: undefined node form.*"lane',
        ),
        (VILLAGE.replace("700  200", "7oo  200"), r"line 16: illegal numeric value 7oo"),
        (VILLAGE.replace("[RESERVOIRS]", " alone 1 1\n[RESERVOIRS]"), "alone"),
        ("", "holds no pipes"),
        ("name,value\n1,2\n", "a.inp"),
    ],
    ids=["node", "number", "unconnected", "empty", "csv"],
)
def test_a_broken_file_is_explained(text, words, tmp_path):
    (tmp_path / "a.inp").write_text(text)
    with pytest.raises(InputError, match=words):
        Network.read(tmp_path / "a.inp")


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
