"""Tanks that EPANET takes for something else than their author may have meant."""

import json
import math
from pathlib import Path

import pytest

from wdsmoo import InputError
from wdsmoo.hydraulics import Network, Simulator
from wdsmoo.studies import Result

FOLDER = Path(__file__).parents[1] / "faults/networks"
FAULTY = (FOLDER / "volcurve_d0.inp").read_text()
SAVED = FOLDER / "volcurve_d0-saved"  # by the first release, which took the tank for a reservoir
TANK = "T1 55 3 0.2 6 0 0 V1"
DRAWN = (8 + 6) * 0.4 * 3.6  # m3 in the first hour


def level_after_an_idle_hour(text):
    network = Network(text.replace("[END]", "[STATUS]\nPU1 Closed\n[END]"))
    return Simulator(network).run().pressure["T1"][3600]


def test_a_volume_curve_with_no_diameter_is_refused_with_the_remedy():
    cause = "line 10: tank 'T1' has a volume curve and a diameter of 0.* any diameter above 0"
    with pytest.raises(InputError, match=cause):
        Network.read(FOLDER / "volcurve_d0.inp")
    with pytest.raises(InputError, match=cause):
        Network(FAULTY.replace("[TANKS]", "[RESERVOIRS]"))


@pytest.mark.parametrize("diameter", [0.1, 50])
def test_the_remedy_gives_the_volume_of_the_curve(diameter, caplog):
    level = level_after_an_idle_hour(FAULTY.replace(TANK, f"T1 55 3 0.2 6 {diameter} 0 V1"))
    assert level == pytest.approx(3 - DRAWN / 200, abs=1e-4)  # the curve's m2 from 2 m to 4 m
    assert not caplog.text


@pytest.mark.parametrize(
    ("row", "head", "warning"),
    [
        ("T1 55 3 0.2 6 0", 58, "has a diameter of 0, so it is a reservoir"),
        ("T1 55 3 0.2 6 0.0 0 * NO", 58, "has a diameter of 0, so it is a reservoir"),
        ("T1 55", 55, "has no levels or diameter, so it is a reservoir"),
        ("T1 55 day", 55 * 0.4, "with the head pattern 'day'"),
    ],
)
def test_a_fixed_head_among_the_tanks_is_read_with_a_warning(row, head, warning, caplog):
    run = Simulator(Network(FAULTY.replace(TANK, row))).run()
    assert run.head["T1"][7200] == pytest.approx(head)
    assert "line 10: tank 'T1' " in caplog.text
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (FAULTY.replace(TANK, "T1 55 3 0.2 6 14 7").replace("V1", "7"), "'7' is read as the min"),
        (FAULTY.replace("6 0 0", "6 14 0").replace("V1", "*V"), "tank 'T1' has no volume curve"),
        (
            FAULTY.replace(f"[TANKS]\n{TANK}", "\nT1 55 3 0.2 6 14"),
            "reservoir 'T1' has a tank's columns",
        ),
    ],
    ids=["curve for minimum volume", "curve with a star", "among the reservoirs"],
)
def test_a_cylinder_that_may_not_be_meant_is_read_with_a_warning(text, warning, caplog):
    assert level_after_an_idle_hour(text) == pytest.approx(3 - DRAWN / (math.pi * 7**2), abs=1e-4)
    assert f"line 10: {warning}" in caplog.text


def test_many_warnings_of_a_kind_are_counted(caplog):
    Network(FAULTY.replace(TANK, "\n".join(f"T{k} 55" for k in range(1, 9))))
    assert len(caplog.messages) == 3
    assert caplog.messages[-1].endswith("(and 5 more like it)")


def test_a_result_for_a_network_that_is_refused_still_opens_and_redraws(tmp_path):
    result = Result.load(SAVED)
    stored = json.loads((SAVED / "result.json").read_text())["case"]["network"]["text"]
    assert result.problem.network.text == stored == FAULTY
    assert result.front.to_csv(index=False).split() == (SAVED / "front.csv").read_text().split()
    assert result.plans["plan-1"].objectives["energy_cost"] == 0
    result.save(tmp_path)
    assert "plan-1" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert TANK in (tmp_path / "plans/plan-1.inp").read_text()


def test_a_stored_network_keeps_the_meaning_that_it_had(tmp_path):
    record = json.loads((SAVED / "result.json").read_text())
    text = record["case"]["network"]["text"] = FAULTY.replace("HEAD C1", "HEAD C1 POWER 20")
    (tmp_path / "result.json").write_text(json.dumps(record))
    assert Result.load(tmp_path).problem.network.text == text
