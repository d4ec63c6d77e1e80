"""Rows that EPANET 2.2 reads and 2.3 does not, or not alike. EPANET 2.2 itself is the reference."""

import ctypes
import os
import re
from pathlib import Path

import numpy as np
import pytest
from network_files import epanet_22

from wdsmoo import InputError
from wdsmoo.hydraulics import Network, Simulator
from wdsmoo.hydraulics.library import library
from wdsmoo.problems import PumpScheduling

FOLDER = Path(__file__).parents[1] / "faults/networks"
POINT = (FOLDER / "v1_point.inp").read_text()
BASE = POINT.replace("J1 52 35", "J1 HEAD C1")
PIPE = "P3 J2 J3 300 150 120 0 Open"
LPS_PER_GPM = 28.317 / 448.831  # EPANET's own factors

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:wntr")


def pump(words):
    return BASE.replace("HEAD C1", words)


def plus(lines, text=BASE):
    return text.replace("[END]", f"{lines}\n[END]")


def in_us_units(text):
    """The same numbers in GPM and feet, but for pipes that would then be metres wide."""
    return re.sub(r" \d{3} 120 ", " 4 120 ", text).replace("LPS", "GPM")


def day_in(epanet, text, folder):
    """Heads and flows at each step in a bare EPANET library, or None if it refuses the text."""
    (path := folder / "bare.inp").write_text(text)
    project, clock, value = ctypes.c_void_p(), ctypes.c_long(1), ctypes.c_double()
    count, tables = ctypes.c_int(), ([], [])
    epanet.EN_createproject(ctypes.byref(project))
    try:
        if epanet.EN_open(project, os.fsencode(path), os.fsencode(os.devnull), b"") > 100:
            return None
        if epanet.EN_openH(project) > 100:
            return None
        epanet.EN_initH(project, 0)
        while clock.value:
            assert epanet.EN_runH(project, ctypes.byref(clock)) < 100
            readers = ((0, epanet.EN_getnodevalue, 10), (2, epanet.EN_getlinkvalue, 8))
            for table, (kind, read, code) in zip(tables, readers, strict=True):
                epanet.EN_getcount(project, kind, ctypes.byref(count))
                table.append([])
                for index in range(1, count.value + 1):
                    read(project, index, code, ctypes.byref(value))
                    table[-1].append(value.value)
            epanet.EN_nextH(project, ctypes.byref(clock))
        epanet.EN_closeH(project)
    finally:
        epanet.EN_close(project)
        epanet.EN_deleteproject(project)
    return np.hstack(tables)


def agree(one, other):
    return one is not None and one.shape == other.shape and np.allclose(one, other, 0, 2e-3)


def check_against_22(text, folder, meant=None):
    import wntr

    right = day_in(epanet_22(), meant or text, folder)
    network = Network(text)
    run = Simulator(network).run()
    metres, litres = (0.3048, LPS_PER_GPM) if "GPM" in text else (1, 1)
    assert agree(np.hstack([run.head / metres, run.flow / litres]), right)
    assert agree(day_in(epanet_22(), network.text, folder), right)
    if "POWER" not in network.text or "GPM" in text:  # 2.3.5 misreads kW, whatever the form
        assert agree(day_in(library(), network.text, folder), right)
    (folder / "wntr.inp").write_text(network.text)
    model = wntr.network.WaterNetworkModel(str(folder / "wntr.inp"))
    assert Network(network.text).text == network.text
    return model


VOLUMES = BASE.replace("6 14 0", "6 14 0 V")
FORMS = {
    "power": pump("20"),
    "power in hp": in_us_units(pump("1.5")),
    "power with its unit": pump("POWER 20kW"),
    "power with its unit in hp": in_us_units(pump("POWER 1.5HP")),
    "power, then a curve": pump("POWER 20 HEAD C1"),
    "a curve, then power": pump("HEAD C1 SPEED 1 POWER 20"),
    "one point": POINT,
    "one point in feet": in_us_units(pump("52 35 ;note")),
    "three points": pump("70 52 35 30 50"),
    "three points and a maximum flow": pump("70 52 35 30 50 60"),
    "two pumps": pump("52 20\nPU2 R1 J1 70 52 15 30 25").replace("C1", "wdsmoo_curve1"),
    "no curves and no end": POINT.replace("[CURVES]\nC1 35 52\n", "").replace("\n[END]\n", ""),
    "multiplier": plus("[DEMANDS]\nJ2 3\nMULTIPLY 1.5\n;note\nJ3 4"),
    "multiplier after the option": plus("[OPTIONS]\nDemand Multiplier 2\n[DEMANDS]\nmult 0.5"),
    "multiplier before the option": plus("[DEMANDS]\nMULTIPLY 2\n[OPTIONS]\nDemand Multiplier 0.5"),
    "smooth pipes": BASE.replace(" 120 ", " 0 ").replace("H-W", "D-W"),
    "unused curve": plus("[CURVES]\nU 5 1\nU 2 3"),
    "repeated point": plus("[CURVES]\nV 0 0\nV 4 400\nV 4 400\nV 6 900", VOLUMES),
    "step in a curve": plus("[CURVES]\nV 0 0\nV 4 400\nV 4 500\nV 6 900", VOLUMES),
    "all of version 1": plus(
        "[SOURCES]\nJ1 5\n[ROUGHNESS]\nP1 50\n[OPTIONS]\nSegments 100\nVerify a.ver\n"
        "[TIMES]\nMinimum Traveltime 6 min",
        POINT.replace("[RESERVOIRS]\nR1 10\n[TANKS]", "[TANKS]\nR1 10")
        .replace("LPS", "SI")
        .replace(PIPE, "P3 J2 J3 300 150 120 CV"),
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_old_form_gives_the_heads_and_flows_of_epanet_22(form, tmp_path):
    text = FORMS[form]
    assert not agree(day_in(library(), text, tmp_path), day_in(epanet_22(), text, tmp_path))
    model = check_against_22(text, tmp_path)
    assert (model.reservoir_name_list, model.tank_name_list) == (["R1"], ["T1"])


@pytest.mark.parametrize(("name", "flow"), [("v1_point", 37.210), ("v1_power", 40.756)])
def test_a_pump_of_version_1_can_be_scheduled_and_exported(name, flow, tmp_path):
    network = Network.read(FOLDER / f"{name}.inp")
    assert Simulator(network).run().flow["PU1"].iloc[0] == pytest.approx(flow, abs=1e-3)
    problem = PumpScheduling(network)
    export = problem.decode(problem.encode([[1] * 4 + [0] * 20])).to_inp()
    assert day_in(epanet_22(), export, tmp_path)[0, -1] == pytest.approx(flow, abs=1e-3)


def test_goyang(shared, tmp_path):
    model = check_against_22(shared("networks/GOY.inp").read_text(), tmp_path)
    assert model.get_link("70").power == pytest.approx(4520)


@pytest.mark.parametrize(
    ("row", "warning"),
    [
        ("[PIPES]\nP4 J2 J3 300 150 120 50 Closed", "drop the pipe's minor loss and status"),
        ("[CONTROLS]\nLINK PU1 CLOSED AT TIME 2 HOURS", "take the time for 0:00"),
    ],
)
def test_a_spare_word_drops_no_value(row, warning, tmp_path, caplog):
    text, meant = plus(f"{row} spare"), plus(row)
    assert not agree(*(day_in(epanet_22(), each, tmp_path) for each in (text, meant)))
    check_against_22(text, tmp_path, meant)
    assert "line 43: ignored what follows" in caplog.text
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (pump("POWER 20 HEAD C1"), "line 16: pump 'PU1' has both POWER and HEAD"),
        (pump("70 52 35 30 50 60"), "line 16: the maximum flow '60' is not used"),
        (FORMS["unused curve"], "line 43: ignored curve 'U'"),
        (plus("[ROUGHNESS]\nP1 50"), "it takes each roughness from [PIPES]"),
    ],
)
def test_what_a_rewrite_leaves_out_is_reported(text, warning, caplog):
    Network(text)
    assert warning in caplog.text


def test_a_node_that_starts_like_the_multiplier_keeps_its_demand(caplog):
    run = Simulator(Network(plus("[DEMANDS]\nJ3 2").replace("J3", "Multan"))).run()
    assert run.demand["Multan"].iloc[0] == pytest.approx(2)
    assert "line 43: this is read as a demand at 'Multan'" in caplog.text


def test_a_text_that_both_versions_read_alike_is_kept():
    text = plus("[TANKS]\nR2 5", BASE.replace("LPS", "SI").replace(PIPE, f"{PIPE} spare"))
    assert Network(text).text == text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (pump("52 35 70"), "line 16: .* must be a power; a head and a flow; or"),
        (pump("52 35 SPEED 1"), "line 16: .* must be a power; a head and a flow; or"),
        (pump("70 35 52 50 30"), "line 16: .* head must fall as its flow rises"),
        (pump("52 0"), "line 16: .* head must fall as its flow rises"),
        (pump("0"), 'line 16: illegal numeric value 0 .*"PU1 R1 J1 0"'),
        (pump("POWER 20hp"), "line 16: .* '20hp' is not a number"),
        (plus("[DEMANDS]\nMULTIPLY 0"), 'line 43: invalid option value 0 .*"MULTIPLY 0"'),
        (plus("[DEMANDS]\nMULTIPLY 2\nJ9 1", POINT), "line 44: undefined node J9"),
        (BASE.replace(PIPE, "P3 J2 J3 300 150 0"), "line 14: illegal numeric value 0"),
        (plus("[CURVES]\nV 0 0\nV 7 400\nV 6 900", VOLUMES), "line 45: nonincreasing x-values"),
    ],
    ids=range(10),
)
def test_an_old_form_that_makes_no_sense_is_refused_by_its_line(text, cause):
    with pytest.raises(InputError, match=cause):
        Network(text)
