"""Dates, clocks, gaps and units of a dated series: right, or refused with the key to set."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from price_files import by_minute, expected, periods
from table_files import save

from wdsmoo import InputError
from wdsmoo.problems.pumps.prices.request import INTENSITIES

ISO = "%Y-%m-%d %H:%M"


def series(first, days, form=ISO, header="time,price (EUR/MWh)", without=()):
    rows = (f"{a:{form}},{p}\n" for a, _, p in periods(first, days) if f"{a:%d %H}" not in without)
    return f"{header}\n{''.join(rows)}"


def test_the_run_starts_at_the_networks_clock_time(tmp_path):
    path = save(tmp_path, series("2025-10-24", 4))
    right = expected("2025-10-25", 30, clock=18)
    assert by_minute(path, "2025-10-25", "Europe/Berlin", 30, clock=18) == pytest.approx(right)


def test_a_file_of_just_the_run_needs_no_key_and_one_day_repeats(tmp_path, caplog):
    night = [f"10 {h:02}" for h in range(7)] + [f"11 {h:02}" for h in range(7, 24)]
    path = save(tmp_path, series("2025-06-10", 2, without=night))
    assert by_minute(path, clock=7) == pytest.approx(expected("2025-06-10", clock=7))
    assert not caplog.records
    path = save(tmp_path, series("2025-06-10", 1))
    assert by_minute(path, hours=48) == pytest.approx(2 * expected("2025-06-10"))
    assert "repeated on every day" in caplog.text
    with pytest.raises(InputError, match="no price for 2025-06-11 0:00"):
        by_minute(path, "2025-06-10", hours=48)


@pytest.mark.parametrize(("date", "hours"), [("2025-03-30", 23), ("2025-10-26", 25)])
@pytest.mark.parametrize("form", [ISO, ISO + "%z"])
def test_a_file_shows_its_own_change_of_the_clocks(date, hours, form, tmp_path):
    path = save(tmp_path, series(date, 1, form))
    assert by_minute(path, hours=hours) == pytest.approx(expected(date, hours))


def test_a_table_in_another_zone_is_shifted(tmp_path):
    path = save(tmp_path, series("2025-06-09", 3, header="time (CET),price (EUR/MWh)"))
    an_hour_later = pytest.approx(expected("2025-06-10", clock=1))
    assert by_minute(path, "2025-06-10", "Europe/London") == an_hour_later
    path = save(tmp_path, series("2025-06-09", 3))
    assert by_minute(path, "2025-06-10", "Europe/London", timezone="UTC+2") == an_hour_later
    path = save(tmp_path, "from (UTC),price\n0:00,0.1\n12:00,0.2")
    assert by_minute(path, "2025-06-10", "Europe/London")[::60] == [0.2] + [0.1] * 12 + [0.2] * 11


def test_a_table_that_ignores_summer_time_gets_a_warning(tmp_path, caplog):
    rows = "".join(f"2025-03-{30 + h // 24} {h % 24}:00,{h}\n" for h in range(48))
    by_minute(save(tmp_path, "time,price (EUR/MWh)\n" + rows), "2025-03-31", "Europe/Berlin")
    assert "skip 2025-03-30 2:00, but the table has it" in caplog.text


def test_a_repeated_hour_that_is_listed_once_serves_twice(tmp_path, caplog):
    rows = "".join(f"2025-10-26 {h}:00,{h + 10}\n" for h in range(24))
    found = by_minute(save(tmp_path, "time,price (c/kWh)\n" + rows), zone="Europe/Berlin")
    assert found[:300:60] == [0.1, 0.11, 0.12, 0.12, 0.13]
    assert "2025-10-26 2:00 is listed only once" in caplog.text


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"])
def test_dates_that_follow_each_other_show_their_order(form, tmp_path):
    path = save(tmp_path, series("2025-06-04", 3, form))
    assert by_minute(path, "2025-06-05") == pytest.approx(expected("2025-06-05"))
    with pytest.raises(InputError, match="no price for 2025-05-06"):
        by_minute(path, "2025-05-06")


def test_day_and_month_are_never_swapped_in_silence(tmp_path, caplog):
    path = save(tmp_path, series("2025-06-05", 1, "%m/%d/%Y %H:%M"))
    assert by_minute(path, "2025-06-05", day_first=False) == pytest.approx(expected("2025-06-05"))
    assert not caplog.records
    by_minute(path, "2025-05-06")
    assert (
        "with the day first, as 2025-05-06; if that is wrong, set tariff.day_first" in caplog.text
    )
    path = save(tmp_path, "Date,Price\n01/01/2025,0.1\n01/02/2025,0.2\n01/03/2025,0.3")
    with pytest.raises(InputError, match=r"set tariff\.day_first"):
        by_minute(path, "2025-01-02")
    assert set(by_minute(path, "2025-02-20", day_first=True)) == {0.2}


def test_dates_that_a_spreadsheet_has_swapped_are_put_right(tmp_path, caplog):
    """An American one takes 02/01/2025 for 1 February, and leaves 13/01/2025 as text."""
    rows = [
        [
            a.replace(month=a.day, day=a.month, tzinfo=None)
            if a.day < 13
            else f"{a:%d/%m/%Y %H:%M}",
            p,
        ]
        for a, _, p in periods("2025-01-01", 34)
    ]
    path = save(tmp_path, [["Time", "EUR/MWh"], *rows])
    assert by_minute(path, "2025-01-02") == pytest.approx(expected("2025-01-02"))
    assert "exchanged day and month" in caplog.text


@pytest.mark.parametrize("missing", [["10 05"], ["10 05", "10 07"], ["10 05", "10 06", "10 07"]])
def test_a_gap_is_refused_only_inside_the_horizon(missing, tmp_path):
    path = save(tmp_path, series("2025-06-09", 3, without=missing))
    with pytest.raises(InputError, match="no price for 2025-06-10 5:00, nor until 2025-06-10"):
        by_minute(path, "2025-06-10")
    assert by_minute(path, "2025-06-11") == pytest.approx(expected("2025-06-11"))
    assert by_minute(path, "2025-06-10", hours=5) == pytest.approx(expected("2025-06-10", 5))


@pytest.mark.parametrize("cell", ["-", "", "n/e", "#N/A"])
def test_a_missing_value_is_a_gap(cell, tmp_path):
    text = series("2025-06-09", 3, without=["10 05"]) + f"2025-06-10 05:00,{cell}\n"
    with pytest.raises(InputError, match=r"line 73: .* no price for 2025-06-10 5:00"):
        by_minute(save(tmp_path, text), "2025-06-10")
    assert by_minute(save(tmp_path, text), "2025-06-09") == pytest.approx(expected("2025-06-09"))


def test_a_file_may_start_with_missing_values(tmp_path):
    blank = "".join(f"{a:{ISO}},SE3,\n" for a, _, _ in periods("2025-06-01", 9))
    priced = "".join(f"{a:{ISO}},SE3,{p}\n" for a, _, p in periods("2025-06-10", 1))
    path = save(tmp_path, "time,area,EUR/MWh\n" + blank + priced)
    assert by_minute(path) == pytest.approx(expected("2025-06-10"))


ODD = ["", "-", "0", "25", "7:00", "24:00", "1/2/2025", "2025-13-45", "2025-06-10", "1749513600"]
ODD += ["2025-06-10 03:00Z", "2025-06-10 25:00", "9999-01-01 0:00", "45818", "Total", "CET", "May"]


@settings(max_examples=60)
@given(
    st.sampled_from([ISO, "%d/%m/%Y,%H", "%d.%m.%Y,%H:%M", f"{ISO}%z,{ISO}%z"]),
    st.sampled_from([1, 2, 3, 26]),
    st.lists(st.tuples(st.integers(0, 3), st.integers(0, 2), st.sampled_from(ODD)), max_size=3),
    st.sampled_from([None, "Europe/Berlin"]),
)
def test_odd_cells_give_prices_or_our_error(tmp_path_factory, form, count, changes, zone):
    header = "from,to,EUR/MWh" if "," in form else "time,EUR/MWh"
    rows = [line.split(",") for line in series("2025-10-26", 2, form, header).splitlines()]
    for i, j, cell in changes:
        rows[i][j : j + 1] = [cell]
    path = save(tmp_path_factory.getbasetemp(), "\n".join(map(",".join, rows[: count + 1])))
    with suppress(InputError):
        assert np.isfinite(by_minute(path, zone=zone)).sum() == 1440


def test_downloads_may_overlap_where_they_agree(tmp_path):
    text = series("2025-06-09", 2) + series("2025-06-10", 2)
    assert by_minute(save(tmp_path, text), "2025-06-10") == pytest.approx(expected("2025-06-10"))
    with pytest.raises(InputError, match="line 99: the time 2025-06-10 5:00 is listed twice"):
        by_minute(save(tmp_path, text + "2025-06-10 05:00,1"), "2025-06-10")


STACKED = "time,node,price (EUR/MWh)\n" + "".join(
    f"{a:{ISO}},{node},{p + node}\n" for a, _, p in periods("2025-06-10", 1) for node in (71, 72)
)


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        (STACKED, {}, r"choose from '71', '72', as in tariff.where = \{ node = \"71\" \}"),
        (STACKED, {"where": {"node": "73"}}, "'73' under 'node'; choose from '71', '72'"),
        (STACKED, {"where": {"zone": "71"}}, "the column 'zone'; choose from 'time', 'node'"),
        (series("2025-06-10", 1), {"column": "SE3"}, r"'SE3' is not there; choose from 'price"),
        (series("2025-06-10", 1), {"unit": "EUR/kW"}, "tariff.unit = 'EUR/kW': is not known"),
        (series("2025-06-10", 1), {"timezone": "Berlin"}, "did you mean 'Europe/Berlin'"),
        (series("2025-06-10", 1, header="time,SE3"), {}, "too high per kWh; set tariff.unit"),
        (series("2025-06-10", 1, header="time,gCO2/kWh"), {}, "not known as one of a price"),
        (series("2025-06-10", 1, header="time,Load (MW)"), {}, "not known as one of a price"),
        (series("2025-06-10", 1, header="time,k€/MWh"), {}, "not known as one of a price"),
        (series("2025-06-10", 1) + "2025-06-31 00:00,5", {}, "line 26: .* should be a date"),
        (series("2025-06-10", 1).replace(".", ","), {}, "is a comma used for decimals"),
    ],
)
def test_what_is_open_is_refused_with_the_choices(text, keys, words, tmp_path):
    with pytest.raises(InputError, match=words):
        by_minute(save(tmp_path, text), "2025-06-10", **keys)


def test_a_day_of_nearly_free_power_has_the_unit_of_the_other_days(tmp_path):
    free = "".join(f"2025-06-12 {h}:00,0.5\n" for h in range(24))
    path = save(tmp_path, series("2025-06-10", 2, header="time,Price (EUR)") + free)
    assert set(by_minute(path, "2025-06-12")) == {0.0005}


def test_a_unit_that_overrules_the_heading_gets_a_warning(tmp_path, caplog):
    found = by_minute(save(tmp_path, series("2025-06-10", 1)), unit="EUR/kWh")
    assert found == pytest.approx([1000 * price for price in expected("2025-06-10")])
    assert "is read as EUR/kWh, since tariff.unit says so" in caplog.text
    assert "which is high for electricity" in caplog.text


@pytest.mark.parametrize(
    ("heading", "value", "is_guess"),
    [
        ("Carbon intensity gCO₂eq/kWh (direct)", 250, False),
        ("kgCO2e/kWh", 0.25, False),
        ("Emissions (tCO2/MWh)", 0.25, False),
        ("co2_kg_per_mwh", 250, False),
        ("MOER (lbs/MWh)", 551.1557, False),
        ("CO2Emission", 250, True),
    ],
)
def test_carbon_is_read_in_its_unit(heading, value, is_guess, tmp_path, caplog):
    rows = "".join(f"2025-06-10 {h}:00,{value}\n" for h in range(24))
    found = by_minute(save(tmp_path, f"time,{heading}\n{rows}"), kind=INTENSITIES)
    assert found == pytest.approx([0.25] * 1440)
    assert bool(caplog.records) == is_guess
