"""What is peculiar to tariffs, pressures and travel times."""

from datetime import datetime, time, timedelta

import pytest
from table_files import pressures, save, tariff, travel_times

from wdsmoo import InputError

HOURLY = [0.05] * 7 + [0.2] * 17
MINUTES = [[0, 6, 7.5], [0, 0, 9], [0, 12, 0]]
LABELLED = "from,depot,J1,12\ndepot,0,6,7.5\nJ1,0,0,9\n12,0,12,0\n"


def numbered(first, prices=HOURLY):
    return "".join(f"{k},{price}\n" for k, price in enumerate(prices, start=first))


@pytest.mark.parametrize(
    "content",
    [
        "0:00,0.05\n7:00,0.2",
        "0:00,7:00,0.05\n7:00,24:00,0.2",
        "Time,Price\n12 am,5p\n7:00 A.M.,20p",
        "Zeit;Preis\nUhr;ct/kWh\n0.00;5\n7.00;20",
        "Start,Price ($/MWh)\n0000,50\n0700,200",
        "Time (min),Price\n0,0.05\n420,0.2",
        "Time,Price\n0,0.05\n0.291667,0.2",
        "Period,Rate\n07:00 - 00:00,0.2\n0h00\u20136h59,0.05",
        "Supplier,From,Price\nTotal,0:00,0.05\nTotal,7:00,0.2",
        "hour ending,price\n" + "".join(reversed(numbered(1).splitlines(keepends=True))),
        "Until,Price\n7:00,0.05\nmidnight,0.2",
        "Band,Start date,Start,kWh,Cost\nLow,1/2/2024,0:00,9,0.05\nAverage,1/2/2024,7:00,9,0.2",
        "when,price\n2024-01-02T00:00:00+01:00,0.05\n2024-01-02T07:00:00+01:00,0.2",
        "hour,price\n" + numbered(0),
        "hour,price\n" + numbered(1),
        "hour ending,price\n" + numbered(1),
        "price\n" + "0,05\n" * 7 + "0,2\n" * 17 + "Source: the supplier",
        "0,05\n" * 7 + "0,2\n" * 17,
        [["From", "To", "Price"], [time(0), time(7), 0.05], [time(7), timedelta(days=1), 0.2]],
        [["From", "To", "Price"], [0, 7, 0.05], [7, (1, "h:mm"), 0.2]],
        [["Time", "Price"], [datetime(2024, 1, 2), 0.05], [datetime(2024, 1, 2, 7), 0.2]],
    ],
)
def test_a_tariff_reads_as_the_clean_one(content, tmp_path):
    assert tariff(save(tmp_path, content)) == HOURLY


def test_half_hours_may_be_numbered_and_the_last_price_runs_past_midnight(tmp_path):
    prices = [k / 100 for k in range(48)]
    assert tariff(save(tmp_path, "period,price\n" + numbered(1, prices))) == prices
    assert tariff(save(tmp_path, "time,price\n6:00,2\n18:00,1")) == [1, 2, 2, 1]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("0.5,0.2", "give each price a row of its own"),
        ("0.1\n" * 10 + "\n" * 4 + "0.2\n" * 10, "line 10: the price after this one is missing"),
        ("0,5\n7,20", "'0,5' could be one number or two"),
        ("period,price\n1,0.1\n2,0.2\n3,0.1", "counts from 1 to 3, which is no whole day"),
        ("time,price\n1/2/2024 0:00,1\n1/3/2024 0:00,2", "set tariff.day_first"),
        ("time,price\n0:00,1\n0:00,2", "line 3: the time 0:00 is listed twice"),
        ("time,price\n0:00,1\n25:00,2", "line 3: '25:00' should be the time at which"),
        ("band,price\nnight,1\nday,2", "line 2: 'night' should be the time"),
        ("band,when,price\nnight,0:00,1", "no column is headed 'time'"),
        ("time,peak price,usual price\n0:00,1,2", "could each be the price"),
        ("time,rate ($/kW)\n0:00,12", "the unit in .* is not known"),
        ("Prices in pence\ntime,price\n0:00,5", "line 1: this speaks of 'pence'"),
        (
            "hours,price\n0-7,1\n8-24,2",
            "line 2: this period ends at 7:00, but the next starts at 8",
        ),
        ("price\n0.1\nn/a\n0.2", "line 3: 'price' should be a number"),
        ("price\nfree\n0.1\n0.2", "free"),
        ("O.1\n0.2\n0.3", "no column is headed 'price' among 'O.1'"),
        ("price\n" + "0.1\n" * 23, "t.csv has 23 prices"),
        ([["time", "price"], [0, 1], [7.15, 2]], "cell A3: '7.15' should be the time"),
    ],
)
def test_an_unclear_tariff_is_refused(content, words, tmp_path):
    with pytest.raises(InputError, match=words):
        tariff(save(tmp_path, content))


@pytest.mark.parametrize(
    "content",
    [
        "Node,Head,Pressure kilopascals\nJ1,90,298.9067\n12,90,149.4533\n007,90,0",
        "j1,30.48\n12.0,15.24\n7,0",
        'Label,Elevation,Min demand,Pressure (bar)\nJ1,5,1,2.989067\n12,,,1.494533\n="007",5,1,0',
        "Node,Pressure\nJ1,43.35275 psi\n12,50 ft\n007,0\nAverage,15.24",
        [
            ["Node", "Pressure (ft)"],
            [None, "Max", "Min"],
            ["J1", 200, 100],
            [12.0, 200, 50],
            [7, 9, 0],
        ],
    ],
)
def test_pressures_read_as_the_clean_ones(content, tmp_path):
    expected = {"J1": 30.48, "12": 15.24, "007": 0}
    assert pressures(save(tmp_path, content)) == pytest.approx(expected, abs=1e-5)


def test_an_id_is_never_taken_for_a_number_or_a_total(tmp_path):
    text = "node,pressure\n1.1,1\n1.10,2\nCafe\u0301,3\nTotal,4"
    assert pressures(save(tmp_path, text)) == {"1.1": 1, "1.10": 2, "Café": 3, "Total": 4}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ([["node", "pressure"], [1.1, 20]], "cell A2: 1.1 could be junction '1.1' or '1.10'"),
        ("node,pressure\nJ22,20", "line 2: unknown junction 'J22'; did you mean 'J2'"),
        ("node,pressure\nR,20", "'R' is a tank or a reservoir"),
        ("node,pressure\nJ1,20\n,20", "line 3: the node is missing"),
        ("J1,\nJ2,20", "line 1: the min_pressure should be a number, but is empty"),
        ("node,head (m AOD)\nJ1,120", "the unit in .* is not known"),
        ("node,elevation,head\nJ1,90,120", "could be a total head"),
        ("node,pressure\nJ1,20\n#9,7", "line 3: unknown junction '#9'"),
        ("node,min total head\nJ1,120", "the unit in .* is not known"),
    ],
)
def test_unclear_pressures_are_refused(content, words, tmp_path):
    with pytest.raises(InputError, match=words):
        pressures(save(tmp_path, content))


@pytest.mark.parametrize(
    "content",
    [
        "Minutes by van\n0,6,7.5\n0,0,9\n0,12,0\nMeasured in May",
        "The second van\n" + LABELLED.replace("12,0,12", "1.2E+01,0,12"),
        "R,-,6,7.5\n12,-,12,-\nJ1,-,-,9",
        "R,J1,12\nR,0,6,7.5\nJ1,0,0,9\n12,0,12,0",
        "Time/sec,R,J1,12\nR,0,360,450\nJ1,0,0,540\n12,0,720,0",
        "Travel times in seconds\n,R,J1,12\nR,,360,450\nJ1,,,540\n12,,720,",
        "hours;12;J2;j1;Depot;Remark\nJ1;0,15;1;0;1;far\nJ2;1;0;1;1\ndepot;0,125;1;0,1;0\n12;0;1;0,2;1",
        "from,R,J1,12\n,s,s,s\nR,0,360,450\nJ1,0,0,540\n12,0,720,0\nTotal,0,1080,990",
        "from,R,J1,12\nR,0,6 min,450 s\nJ1,0,0,9 min\n12,0,0:12:00,0",
        "mm:ss,R,J1,12\nR,0,6:00,7:30\nJ1,0,0,9:00\n12,0,12:00,0",
        {
            "Notes": [["Year", 2024]],
            "Times": [
                [None, "R", "J1", 12.0],
                ["R", 0, 6, time(0, 7, 30)],
                ["J1", 0, 0, "9"],
                [12, 0, 12],
            ],
        },
    ],
)
def test_travel_times_read_as_the_clean_ones(content, tmp_path):
    assert travel_times(save(tmp_path, content)) == MINUTES


def test_minutes_that_look_like_ids_are_minutes_and_an_id_may_stand_twice(tmp_path):
    assert travel_times(save(tmp_path, "1,2,3\n1,0,4\n1,5,0"), ["1", "2", "3"])[0] == [0, 2, 3]
    twice = LABELLED.replace("J1", "12")
    assert travel_times(save(tmp_path, twice), ["R", "12", "12"]) == MINUTES


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LABELLED.replace("7.5", "7:30"), "line 2: '7:30' could be hours and minutes, or minutes"),
        (LABELLED.replace("7.5", "7,5"), "line 2: has more cells than the header"),
        (LABELLED.replace(",9", ","), "line 3: the time to 12 should be a number, but is empty"),
        (LABELLED.replace(",J1", ",J3"), "no column is labelled 'J1'"),
        (LABELLED + "J1,0,0,5", "2 rows are labelled 'J1'"),
        ("Distances in km\n" + LABELLED, "line 1: .* speaks of distances"),
        ("In minutes\n" + LABELLED + "Timed in seconds", "speaks of minutes and seconds"),
        (LABELLED + "Rounded to whole seconds", "line 5: this speaks of 'seconds'"),
        ("R,12,J3\n0,6,7\n0,0,9\n0,12,0", "no column is labelled 'J1'"),
        ("R,J2,J3\n0,6,7\n0,0,9\n0,12,0", "no column is labelled 'J1'"),
    ],
)
def test_unclear_travel_times_are_refused(text, words, tmp_path):
    with pytest.raises(InputError, match=words):
        travel_times(save(tmp_path, text))
