"""Tariffs as bills state them: by weekday, by season and by site."""

from datetime import datetime, time

import pytest
from price_files import by_minute
from table_files import save

from wdsmoo import InputError

FRIDAY, WINTER_FRIDAY = "2025-06-13", "2025-01-10"
WORKDAY, FLAT = [0.1] * 7 + [0.3] * 12 + [0.1] * 5, [0.1] * 24


def by_hour(tmp_path, content, date=FRIDAY, hours=48, **keys):
    return by_minute(save(tmp_path, content), date, hours=hours, **keys)[::60]


@pytest.mark.parametrize(
    "content",
    [
        "Day type,From,Price\nWeekday,7:00,0.3\nWeekday,19:00,0.1\nWeekend,0:00,0.1",
        "Tage;Von;Bis;Preis (ct/kWh)\nMo-Fr;7:00;19:00;30\nMo-Fr;19:00;7:00;10\nSa, "
        "So;0:00;24:00;10",
        "Jours;Heures;Prix\ndu lundi au vendredi;7h-19h;0,3\nTous les jours;0h-24h;0,1",
        "Días;Horario;Precio\nLunes a viernes;07:00-19:00;0,3\nResto;;0,1",
        "Band,Days,Times,Rate\nPeak,Monday to Friday,7am-7pm,30p\nOff-peak,,All other times,10p",
        'Days,Times,Rate\nM-F,"7:00-12:00, 12:00-19:00",0.3\nM-F,19:00-7:00,0.1\nSat & Sun,All '
        "day,0.1",
        "Days,From,Price\nAll,0:00,0.1\nMon-Fri,7:00,0.3\nAll,19:00,0.1",
        "Days,From,Price\nAll,0:00,0.1\nAll,7:00,0.3\nAll,19:00,0.1\nWeekends,0:00,0.1",
        "Days,From,Price\nWeekdays,7:00,0.3\n,19:00,0.1\nExcept weekdays,0:00,0.1",
        "From,Price\nWeekdays\n7:00,0.3\n19:00,0.1\nWeekends\n0:00,0.1",
        "From,Mon-Fri,Sat,Sun\n7:00,0.3,0.1,0.2\n19:00,0.1,0.1,0.2",
        "From,Price,Weekend\n7:00,0.3,0.1\n19:00,0.1,0.1",
        "From,Weekday (p/kWh),Week-end (p/kWh)\n0:00,10,10\n7:00,30,\n19:00,10,-",
        "Hour,Mon,Tue,Wed,Thu,Fri,Sat,Sun\n"
        + "".join(f"{k + 1},1,1,1,1,{price},0.1,1\n" for k, price in enumerate(WORKDAY)),
        "Day,Hour,Price\n"
        + "".join(f"Fri,{k},{price}\nSat,{k},0.1\n" for k, price in enumerate(WORKDAY)),
        [
            ["Days", "From", "Price"],
            ["Mon-Fri", time(7), 0.3],
            [None, time(19), 0.1],
            ["Sat-Sun", time(0), 0.1],
        ],
    ],
)
def test_a_weekday_and_a_weekend_have_their_own_prices(content, tmp_path):
    assert by_hour(tmp_path, content) == WORKDAY + FLAT


@pytest.mark.parametrize(
    "content",
    [
        "Months,From,Price\nApr-Sep,7:00,0.3\nApr-Sep,19:00,0.1\nOct-Mar,0:00,0.1",
        "Season,From,Price\nSummer (1 Apr - 30 Sep),7:00,0.3\n,19:00,0.1\nWinter (1 Oct - 31 "
        "Mar),0:00,0.1",
        "Saison;Von;Preis\n01.04.-30.09.;7:00;0,3\n01.04.-30.09.;19:00;0,1\n01.10.-31.03.;0:00;0,1",
        "Month,From,Price\n6,7:00,0.3\n6,19:00,0.1\n1,0:00,0.1",
        "From month,To month,From,Price\n4,9,7:00,0.3\n4,9,19:00,0.1\n10,3,0:00,0.1",
        "From,Summer (Apr-Sep),Winter (Oct-Mar)\n7:00,0.3,0.1\n19:00,0.1,0.1",
        "From,Jan,Jun\n7:00,0.1,0.3\n19:00,0.1,0.1",
        "Season,Days,From,To,Price\nJun-Aug,Mon-Fri,7:00,19:00,0.3\nAll year,All,0:00,24:00,0.1",
        "Valid from,Valid to,From,To,Price\n2025-01-01,2025-03-31,0:00,24:00,0.1\n"
        "2025-04-01,2025-09-30,7:00,19:00,0.3\n2025-04-01,2025-09-30,19:00,7:00,0.1",
        [
            ["Start date", "End date", "Time", "Price"],
            [datetime(2025, 1, 1), datetime(2025, 3, 31), time(0), 0.1],
            [datetime(2025, 4, 1), datetime(2025, 9, 30), time(7), 0.3],
            [datetime(2025, 4, 1), datetime(2025, 9, 30), time(19), 0.1],
        ],
    ],
)
def test_each_season_has_its_own_prices(content, tmp_path):
    assert by_hour(tmp_path, content, hours=24) == WORKDAY
    assert by_hour(tmp_path, content, WINTER_FRIDAY, hours=24) == FLAT


@pytest.mark.parametrize(
    "text",
    [
        "Days,Price\nMon-Fri,0.3\nSat-Sun,0.1",
        "From,To,Price\n2025-01-01,2025-06-13,0.3\n2025-06-14,2025-12-31,0.1",
    ],
)
def test_a_price_may_hold_for_whole_days(text, tmp_path):
    assert by_hour(tmp_path, text) == [0.3] * 24 + FLAT


SEASONS = (
    "Season,Days,From,Price\nSummer,Mon-Fri,7:00,0.3\nSummer,Mon-Fri,19:00,0.1\n"
    "Summer,Sat-Sun,0:00,0.1\nWinter,All,0:00,0.5"
)
SEASON_COLUMNS = "From,Summer weekday,Summer weekend,Winter\n7:00,0.3,0.1,0.5\n19:00,0.1,0.1,0.5"


def test_a_season_without_months_is_chosen_by_the_user(tmp_path):
    with pytest.raises(InputError, match=r"'Summer', 'Winter', as in tariff\.where"):
        by_hour(tmp_path, SEASONS)
    assert by_hour(tmp_path, SEASONS, where={"Season": "summer"}) == WORKDAY + FLAT
    with pytest.raises(InputError, match=r"set tariff\.column"):
        by_hour(tmp_path, SEASON_COLUMNS)
    assert by_hour(tmp_path, SEASON_COLUMNS, column="Summer") == WORKDAY + FLAT


def test_a_holiday_is_mentioned_and_can_be_chosen(tmp_path, caplog):
    text = "Days,From,Price\nMon-Sat,7:00,0.3\nMon-Sat,19:00,0.1\nSundays and holidays,0:00,0.1"
    assert by_hour(tmp_path, text) == 2 * WORKDAY
    assert "no day is taken for a holiday" in caplog.text
    assert by_hour(tmp_path, text, None, where={"Days": "holidays"}) == 2 * FLAT


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Days,From,Price\nMon-Fri,0:00,0.3\nSun,0:00,0.1", "no price on Saturday 2025-06-14"),
        ("Days,From,Price\nMon-Fri,0:00,0.3\nMon-Fri,7:00,0.1", "no price on Saturday"),
        ("Item,Time,Price\nDay,7-19,0.3\nStanding charge,,0.6", "line 3: '' should be a range"),
        ("Days,From,Price\nMon-Fri,0:00,0.3\nType B,0:00,0.1", "line 3: 'Days' tells the rows"),
        ("Days,Time,Price\nAll,0-20,0.1\nMon-Fri,7-19,0.3", "no row covers 20:00 on Friday"),
        ("Days,Time,Price\nAll,0-24,0.1\nFri,7-19,0.3\nMon-Fri,9-11,0.2", "covers 9:00 .* as well"),
        (
            "Season,From,Price\n01/04-01/10,0:00,0.3\n02/10-31/03,0:00,0.1",
            "'Season' tells the rows",
        ),
        ("From,Weekday (p/kWh),Weekend (EUR/kWh)\n0:00,30,0.1", "EUR and GBP"),
    ],
)
def test_an_unclear_bill_is_refused(text, words, tmp_path):
    with pytest.raises(InputError, match=words):
        by_hour(tmp_path, text)
