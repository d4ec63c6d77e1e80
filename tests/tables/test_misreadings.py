"""Tables that could be misread get the right value, a refusal or a warning."""

from pathlib import Path

import pytest
from table_files import catalogue, pressures, save, tariff, travel_times

from wdsmoo import InputError
from wdsmoo.problems import PumpScheduling

PRICES = Path(__file__).parents[1] / "faults" / "prices"
HALVES = [0.05, 0.2]
MINUTES = [[0, 9, 18], [0, 0, 36], [0, 45, 0]]


def series(stamp, hours=range(24)):
    """Hourly rows of 0.05 before noon and 0.2 after, where hour 24 is on the next date."""
    return "".join(f"{stamp.format(13 + h // 24, h % 24)},{HALVES[h % 24 // 12]}\n" for h in hours)


def matrix(corner, scale):
    rows = zip(["R", "J1", "12"], MINUTES, strict=True)
    legs = [",".join([name, *(f"{leg * scale:.12f}" for leg in row)]) for name, row in rows]
    return "\n".join([f"{corner},R,J1,12", *legs])


@pytest.mark.parametrize(
    "text",
    [
        "time,rate_p_kwh\n0:00,5\n12:00,20",
        "time,c_kwh\n0:00,5\n12:00,20",
        "time,priceCtKwh\n0:00,5\n12:00,20",
        "time,price_eurmwh\n0:00,50\n12:00,200",
        "time,Price (EUR)\n0:00,0.05\n12:00,0.2",
        "time,price\n0:00,5p\n12:00,£0.20",
        "Zone,From,Price,Currency\nOff-peak,0:00,0.05,EUR\nPeak,12:00,0.2,€",
        "Days,Area,From,Price,Remark\nAll,SE3,0:00,0.05,see 3\nAll,SE3,12:00,0.2,ask",
        "Until,Price\n2025-06-13 12:00,0.05\n2025-06-14 00:00,0.2",
    ],
)
def test_a_clear_tariff_is_read_without_a_word(text, tmp_path, caplog):
    assert tariff(save(tmp_path, text)) == HALVES
    assert not caplog.records


def test_a_price_is_judged_in_its_own_currency(tmp_path, caplog):
    assert tariff(save(tmp_path, "time,Price (JPY)\n0:00,18\n12:00,31")) == [18, 31]
    assert not caplog.records
    assert tariff(save(tmp_path, "time,Price (SEK)\n0:00,180\n12:00,310")) == [0.18, 0.31]
    assert "read as SEK/MWh; if that is wrong, set tariff.unit" in caplog.text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,price,currency\n0:00,2,EUR\n12:00,4,EUR", "no unit of energy.*tariff.unit"),
        ("Date,Time,Price\n13.6.2025,7:00,0.2\n14.6.2025,0:00,0.1", "set start_date"),
        ("Month,Time,Price\n1,7:00,0.2\n7,0:00,0.1", "set start_date"),
        ("Band,From,Price\nWinter peak,7:00,0.2\nSummer,0:00,0.1", "'Band' tells the rows apart"),
        ("Note,From,Price\n,7:00,0.2\nweekends only,0:00,0.1", "set start_date"),
        ("Site,From,Price\nNorth,7:00,0.2\nSouth,0:00,0.1", "'Site' tells the rows apart"),
        ("Who,From,Price\nA,0:00,0.2\nB,0:00,0.1", "twice, and 'Who' tells the rows apart"),
        ("From,Price,Weekend\n7:00,0.2,0.1\n0:00,0.1,0.1", "set start_date"),
        ("From,Price\n7:00,0.2\nSat-Sun\n0:00,0.1", "set start_date"),
        ("time,price\n" + series("2025-06-{} {}:00", range(48)), "2025-06-13 to 2025-06-14"),
        ("time (UTC),price\n" + series("2025-06-{} {}:00", range(22, 46)), "are in UTC"),
        ("time,price\n" + series("2025-06-{} {}:00", range(7, 31)), "no price for 2025-06-13 0:00"),
        ("time,price\n" + series("2025-06-{} {}:00", range(18)), "no price for 2025-06-13 18:00"),
        ("time,gCO2/kWh\n0:00,112", "no column is headed 'price'"),
        ("time,price\n0:00,€0.1\n12:00,£0.2", "line 3: '£0.2' is in another currency"),
    ],
)
def test_a_tariff_whose_day_place_or_unit_is_open_is_refused(text, words, tmp_path):
    with pytest.raises(InputError, match=words):
        tariff(save(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,price\n0:00,50\n12:00,200", "average 125 per kWh"),
        ("time,price (EUR/MWh)\n0:00,0.05\n12:00,0.2", "reach only 0.0002 per kWh"),
        ("time,price\n" + series("2025-06-{}T{:02}:00:00Z"), "are in UTC"),
        ("time,price\n0:00,$50\n12:00,$200", "read as $/MWh"),
        ("All times are GMT\ntime,price\n0:00,0.1\n12:00,0.2", "marked UTC"),
        ("time,price\n2025-06-13 7:00,0.2\n2025-06-13 19:00,0.1", "repeated on every day"),
        (
            "time,price (EUR/MWh)\n"
            + series("2025-06-{} {}:00", range(23))
            + "2025-06-13 23:00,-9999",
            "extreme",
        ),
        ("time,price\n" + "".join(f"{k},0.1\n" for k in range(1, 49)), "parts of one day"),
        ("0.1\n" * 72, "20 minutes each of one day, not for 72 hours"),
        ("Who,From,Price\nA,0:00,0.2\nB,7:00,0.1", "'Who' tells the rows apart"),
        ("From,Price,SE4 (EUR/MWh)\n0:00,0.2,80\n7:00,0.1,90", "only 'Price' is read"),
        ("From,Price\n0:00,0.1\n7:00,0.2\nWeekends are cheap all day", "is not read"),
    ],
)
def test_a_doubtful_tariff_gets_a_warning(text, words, tmp_path, caplog):
    tariff(save(tmp_path, text))
    assert words in caplog.text


def test_as_many_prices_as_the_run_has_hours_get_a_warning(tmp_path, caplog):
    path = save(tmp_path, "0.1\n" * 48)
    PumpScheduling(PRICES / "base.inp", tariff=path)
    assert "48 hours" not in caplog.text
    PumpScheduling(PRICES / "base.inp", tariff=path, duration="48:00")
    assert "30 minutes each of one day, not for 48 hours" in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        "Diameter,Cost\n100,10 EUR/m\n200,$20",
        "Diameter,Cost (€/m)\n100,10\n200,£20",
        "Diameter,Cost\n100,10 USD\n150,$15\n200,20 CAD",
        "Diameter,Cost,Currency\n100,10,EUR\n200,20,TRY",
        "Diameter,Cost,Unit\n100,10,EUR/m\n200,20,SEK/m",
        [["Diameter", "Cost"], [100, (10, '0 "€"')], [200, (20, "[$£-809]0")]],
    ],
)
def test_mixed_currencies_are_refused(content, tmp_path):
    with pytest.raises(InputError, match="is in another currency than"):
        catalogue(save(tmp_path, content))


@pytest.mark.parametrize(
    ("corner", "scale"),
    [
        ("days", 1 / 1440),
        ("Time (d)", 1 / 1440),
        ("Travel times in days\nfrom", 1 / 1440),
        ("time (hr)", 1 / 60),
        ("Stunden", 1 / 60),
        ("Time (ms)", 60_000),
        ("Day shift\nfrom", 1),
    ],
)
def test_travel_times_are_converted(corner, scale, tmp_path):
    found = travel_times(save(tmp_path, matrix(corner, scale)))
    assert found == [pytest.approx(row) for row in MINUTES]


@pytest.mark.parametrize(
    ("corner", "scale", "words"),
    [
        ("from", 1 / 1440, "too short for minutes"),
        ("from", 1 / 60, "too short for minutes"),
        ("h:mm", 1 / 1440, "should be in h:mm"),
        ("miles", 1, "speaks of distances"),
    ],
)
def test_travel_times_that_are_not_minutes_are_refused(corner, scale, words, tmp_path):
    with pytest.raises(InputError, match=words):
        travel_times(save(tmp_path, matrix(corner, scale)))


def test_travel_times_that_may_be_seconds_get_a_warning(tmp_path, caplog):
    travel_times(save(tmp_path, matrix("from", 20)))
    assert "a usual leg takes 540 minutes" in caplog.text


@pytest.mark.parametrize(
    "text", ["index,pressure\n1,20\n2,30", "Node index,Min\n0,20", "Index,Zone,Pressure\n1,A,20"]
)
def test_nodes_by_index_are_told_from_ids(text, tmp_path):
    with pytest.raises(InputError, match=r"line 2: the column is headed '.*ndex'.*not by position"):
        pressures(save(tmp_path, text))


def test_an_index_that_is_also_an_id_gets_a_warning(tmp_path, caplog):
    assert pressures(save(tmp_path, "index,node,pressure\n12,J1,20")) == {"J1": 20}
    assert not caplog.records
    assert pressures(save(tmp_path, "index,pressure\n12,20")) == {"12": 20}
    assert "are taken for IDs" in caplog.text
