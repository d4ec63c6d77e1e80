"""Limits by tank and by pump, given as tables."""

import datetime

import pytest
from pump_village import VILLAGE, village, write_case
from table_files import save

import wdsmoo
from wdsmoo import InputError

ALL_LEVELS = "Tank,Min level,Max level,Start level (cm),End level\nhill,1,4.5,240,3\n"


@pytest.mark.parametrize(
    ("key", "content", "expected"),
    [
        ("tank_levels", ALL_LEVELS, {"hill": [1, 4.5]}),
        ("start_levels", ALL_LEVELS, {"hill": 2.4}),
        ("end_levels", ALL_LEVELS, {"hill": 3}),
        ("tank_levels", "hill,1,4\n", {"hill": [1, 4]}),
        ("tank_levels", "ID;High (ft);Low (ft)\nHILL;10;2,5\n", {"hill": [0.762, 3.048]}),
        ("tank_levels", "tank,min,max\nhill,1,\n", {"hill": [1, 5]}),
        ("start_levels", "Readings\nTank,Level (m)\nhill,2.25\n", {"hill": 2.25}),
        ("end_levels", "Tank,Min end level\nhill,2\n", {"hill": 2}),
        ("end_levels", [["Tank", "Level"], ["hill", 2]], {"hill": 2}),
        ("pump_flows", "Pump,Min flow (m³/h),Max flow (m³/h)\nbig,36,144\n", {"big": [10, 40]}),
        ("speeds", "Pump,Min speed,Max speed\nbig,0.7,1\nsmall,,\n", {"big": [0.7, 1]}),
        (
            "speeds",
            "Pump,Min flow,Max flow,Max speed,Min speed\nbig,9,40,1,0.8\n",
            {"big": [0.8, 1]},
        ),
        ("pump_flows", "pump,Qmax (L/min),Qmin (L/min)\nbig,2400,600\n", {"big": [10, 40]}),
        ("pump_flows", "pump,min (gpm),max (gpm)\nbig,,600\n", {"big": [0, 37.85411784]}),
        ("pump_flows", "pump,min_flow_m3s,max_flow_m3s\nbig,0.01,0.04\n", {"big": [10, 40]}),
        ("pump_flows", "pump,min_flow_lps,max_flow_lps\nbig,10,40\n", {"big": [10, 40]}),
        (
            "unavailable",
            "Pump,From,To,Why\nbig,8:00,2 pm,seals\nsmall,1,2,\nbig,22:30,0:00,\n",
            {"big": [["8:00", "14:00"], ["22:30", "24:00"]], "small": [["1:00", "2:00"]]},
        ),
        (
            "unavailable",
            [["Pump", "Start", "End"], ["big", datetime.time(8), datetime.timedelta(hours=24)]],
            {"big": [["8:00", "24:00"]]},
        ),
    ],
)
def test_a_table_is_kept_as_plain_values(key, content, expected, tmp_path):
    assert village(**{key: save(tmp_path, content)}).settings[key] == expected


@pytest.mark.parametrize(
    ("key", "content", "words"),
    [
        ("tank_levels", "tank,min,max\nhill,1,4\nhil,1,4\n", "line 3: unknown tank 'hil'"),
        ("tank_levels", "tank,min,max\nhil,1,4\n", "unknown tank 'hil'"),
        ("tank_levels", "tank,min,max\nhill,1,4\nhill,2,4\n", "already on line 2"),
        ("tank_levels", "tank,min,max\nhill,4,1\n", "hill = .*lower level first"),
        ("tank_levels", "tank,min (%),max (%)\nhill,1,4\n", "unit in 'min \\(%\\)' is not known"),
        ("start_levels", "tank,level (mAOD)\nhill,2\n", "is not known"),
        ("start_levels", "tank,level\nhill,-2\n", "-2 is negative"),
        ("start_levels", "tank,end level\nhill,2\n", "no column is headed 'start level'"),
        ("pump_flows", "pump,min,max\nbig,10,\n", "'max' should be a number"),
        ("pump_flows", "pump,min (imgd),max (imgd)\nbig,1,2\n", "is not known"),
        ("unavailable", "pump,from,to\nbig,8:00,8.30\n", "'8.30' should be a time"),
        ("unavailable", "pump,from,to\nbig,0800,0900\n", "'0800' should be a time"),
        ("unavailable", "pump,day,from,to\nbig,2,8:00,9:00\n", "the column 'day'"),
        ("unavailable", "pump,from,to\nbog,8:00,9:00\n", "did you mean 'big'"),
    ],
)
def test_a_faulty_table_is_refused_with_its_key_and_cause(key, content, words, tmp_path):
    with pytest.raises(InputError, match=f"{key}: .*{words}"):
        village(**{key: save(tmp_path, content)})


def test_clock_times_are_refused_where_the_day_does_not_start_at_midnight(tmp_path):
    late = VILLAGE.replace("[TIMES]", "[TIMES]\n Start ClockTime 7 am")
    with pytest.raises(InputError, match="simulation, which is at 7:00"):
        village(text=late, unavailable=save(tmp_path, "pump,from,to\nbig,8 am,9 am\n"))


def test_a_case_finds_its_tables_beside_it_and_needs_them_no_more(tmp_path):
    table = save(tmp_path, ALL_LEVELS)
    problem = wdsmoo.get_problem(
        write_case(tmp_path, 'tank_levels = "t.csv"\nstart_levels = "t.csv"')
    )
    table.unlink()
    again = problem.replace(max_switches=2).model.day
    assert [*again.limits.levels[0], *again.tanks.start] == pytest.approx([1, 4.5, 2.4])
