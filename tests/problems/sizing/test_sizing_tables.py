import json

import numpy as np
import pytest
from sizing_networks import loop

import wdsmoo
from wdsmoo import InputError
from wdsmoo.problems import PipeSizing


@pytest.fixture
def csv(tmp_path):
    def write(text):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return tmp_path / "table.csv"

    return write


@pytest.mark.parametrize(
    "text",
    [
        "diameter,cost\n254,10\n127,5",
        "127,5\n254,10",
        "Diameter (inches),Unit cost ($/ft)\n5,1.524\n10,3.048",
        "Price per km;Size [cm]\n5000;12,7\n10000;25,4",
        "diameter_m,cost_per_m,material\n0.127,5,PE\n0.254,10,PE",
        "Diameter in mm,Cost (EUR)\n127,5\n254,10",
        'Nominal size,Inner diameter ("),Cost per metre\n6,5,5\n12,10,10',
    ],
)
def test_a_catalogue_is_read_in_the_units_of_its_header(csv, text):
    rows = loop(catalogue=csv(text)).settings["catalogue"]
    np.testing.assert_allclose(rows, [[127, 5], [254, 10]])


def test_roughness_is_optional_for_each_type(csv):
    expected = [[100, 5, 140], [200, 9]]
    listed = [{"diameter": 200, "cost": 9}, {"diameter": 100, "cost": 5, "roughness": 140}]
    for source in csv("Diameter,Roughness (C),Cost\n100,140,5\n200,,9"), listed:
        problem = loop(catalogue=source)
        assert problem.settings["catalogue"] == expected
        assert problem.decode([0, 1, 1, 1, 1]).table["roughness"].tolist()[:2] == [140, 120]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("diameter,cost\n100,5\n200,9\n100,6", "line 4: the diameter 100 mm repeats .* line 2"),
        ("diameter,cost\n100,5\n200,-9", "line 3: the cost -9 per metre is negative"),
        ("diameter,cost\n100,5\n-200,9", "line 3: the diameter -200 mm is negative"),
        ("diameter,cost\n100,5\n200,", "line 3: 'cost' should be a number"),
        ("diameter,cost\n0.1,5", "line 2: .* another unit"),
        ("diameter,cost,roughness\n100,5,0", "line 2: the roughness 0"),
        ("diameter,weight\n100,5", "no column is headed 'cost'"),
        ("diameter (mm),diameter (in),cost\n127,5,1", "could each be the diameter"),
        ("diameter,cost ($/rod)\n100,5", "the unit in .* is not known"),
        ("diameter,cost per 100 ft\n100,5", "use a cost per m, km, ft"),
        ("diameter,cost\n0,0", "no size that can be built"),
        ([[100, 5], [100, 6]], "catalogue, row 2: .* repeats that of row 1"),
        ([[100, 5], [200]], "catalogue, row 2: .* should be a diameter, a cost"),
        ([{"diametre": 100, "cost": 5}], "row 1: unknown key 'diametre'; did you mean"),
        ([], "no size that can be built"),
    ],
)
def test_a_bad_catalogue_is_refused_with_its_row(csv, source, message):
    with pytest.raises(InputError, match=message):
        loop(catalogue=csv(source) if isinstance(source, str) else source)


@pytest.mark.parametrize(
    "text",
    [
        "node,pressure\nB,30.48\nD,15.24",
        "B,30.48\nD,15.24",
        "Minimum head (ft),Junction\n100,B\n50,D",
        "Node ID,Max pressure (m),Min pressure (kPa)\nB,80,298.9067\nD,80,149.4533\nC,80,",
    ],
)
def test_pressures_are_read_in_the_units_of_their_header(csv, text, caplog):
    problem = loop(min_pressure=csv(text))
    assert problem.settings["min_pressure"] == pytest.approx({"B": 30.48, "D": 15.24})
    assert "omits 1 junctions that draw water, such as 'C'" in caplog.text


def test_a_default_stands_for_the_other_junctions_that_draw_water(csv):
    plan = loop(min_pressure=csv("node,pressure\nDefault,20\nD,35")).decode([3] * 5)
    minimum = (plan.pressure.min() - plan.spare_pressure).dropna().to_dict()
    assert minimum == pytest.approx({"B": 20, "C": 20, "D": 35})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("node,pressure\nB,20\nZ,20", "table.csv, line 3: .*unknown junction 'Z'"),
        ("node,pressure\nB,20\nB,25", "line 3: node 'B' is already on line 2"),
        ("node,pressure\nB,-20", "line 2: the pressure -20 is negative"),
        ("node,pressure\nB,20\nC,", "line 3: 'pressure' should be a number"),
        ("node,min,max\nB,,20", "the column 'min' is empty"),
        ("node,maximum pressure\nB,20", "no column is headed 'min_pressure'"),
        ("node,pressure (torr)\nB,2", "the unit in .* is not known"),
    ],
)
def test_a_bad_pressure_table_is_refused_with_its_row(csv, text, message):
    with pytest.raises(InputError, match=message):
        loop(min_pressure=csv(text))


@pytest.mark.parametrize(
    ("case", "table"),
    [
        ("hanoi", "han-design_problem.csv"),
        ("new-york", "nyt-design_problem.csv"),
        ("balerma", "BIN_Cost.csv"),
    ],
)
def test_bundled_catalogues_equal_the_public_tables(shared, case, table):
    bundled = wdsmoo.get_problem(case)
    public = bundled.replace(catalogue=shared(f"networks/{table}"))
    np.testing.assert_allclose(bundled.settings["catalogue"], public.settings["catalogue"])


def test_the_bundled_new_york_is_the_public_one(shared):
    bundled, x = wdsmoo.get_problem("new-york"), np.arange(21) % 16
    public = wdsmoo.get_problem("new-york", network=shared("networks/NYT.inp"))
    np.testing.assert_allclose(np.hstack(bundled.evaluate(x)), np.hstack(public.evaluate(x)))


def test_modena_is_read_as_published_and_solved_within_its_maxima(shared):
    network, costs, maxima = (
        shared(f"networks/MOD{name}") for name in (".inp", "_Cost.csv", "_Pressure.csv")
    )
    problem = PipeSizing(network, costs, objectives="cost", max_pressure=maxima, max_velocity=2)
    settings = json.loads(json.dumps(problem.settings))
    assert len(settings["max_pressure"]) == 268
    [plan] = wdsmoo.solve(problem, "ils+", evaluations=1500).plans.values()
    assert all(plan.pressure[node].max() <= top for node, top in settings["max_pressure"].items())
