"""Files as their publishers export them cost what plain EPANET and the csv module make of them."""

import csv
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from price_files import FAULTS, midnight, plain_bill, present

from wdsmoo import InputError

MONDAY = {"start_date": "2025-06-09"}


def rows_of(path, separator=","):
    return list(csv.reader(path.read_text(encoding="utf-8-sig").splitlines(), delimiter=separator))


def in_order(prices, minutes):
    return lambda time: prices[time // (60 * minutes)]


@pytest.mark.parametrize(
    ("name", "settings", "column", "minutes", "per_kwh", "cost"),
    [
        ("nordpool", {}, 2, 15, 0.001, 11.281),
        ("agile_rate_p_kwh", {}, 2, 30, 0.01, 18.792),
        ("price_48h", {"duration": "48:00"}, 1, 60, 0.001, 28.651),
        ("utc_z_summer", {"timezone": "Europe/London"}, 1, 60, 0.01, 112.674),
        ("entsoe_old", {}, 1, 60, 0.001, 11.267),
        ("entsoe_new", {}, 3, 15, 0.001, 11.281),
        ("np_neg", {}, 2, 60, 0.001, 8.468),
        ("agile_api", {}, 1, 30, 0.01, 18.792),
        ("entsoepy", {"unit": "EUR/MWh"}, 1, 60, 0.001, 11.267),
        ("np_autumn", {}, 2, 60, 0.001, None),
        ("np_autumn", {"duration": "25:00"}, 2, 60, 0.001, None),
        ("price_168", {"duration": "168:00"}, 0, 60, 1, None),
    ],
)
def test_a_file_of_just_the_run_gives_its_cost(name, settings, column, minutes, per_kwh, cost):
    path, settings = FAULTS / f"{name}.csv", dict(settings)
    rows = rows_of(path, ";" if name.startswith("n") else ",")[1:]
    prices = [per_kwh * float(row[column]) for row in rows[:: -1 if name == "agile_api" else 1]]
    hours = int(settings.get("duration", "24:00")[:-3])
    unit = {"unit": settings.pop("unit")} if "unit" in settings else {}
    found = present(tariff={"file": path, **unit}, **settings)["energy_cost"]
    assert found == pytest.approx(plain_bill(in_order(prices, minutes), hours=hours), rel=1e-6)
    assert cost is None or found == pytest.approx(cost, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "weekend"), [("wk_rows", 0.08), ("wk_cols", 0.08), ("wk_rows_starts", 0.05)]
)
def test_a_bill_gives_each_day_its_own_prices(name, weekend):
    def from_friday(time):
        return weekend if time >= 86400 else 0.18 if 7 <= time / 3600 < 19 else 0.08

    path = FAULTS / f"{name}.csv"
    assert present(tariff=path, **MONDAY)["energy_cost"] == pytest.approx(31.677, abs=1e-3)
    found = present(tariff=path, start_date="2025-06-13", duration="48:00")["energy_cost"]
    assert found == pytest.approx(plain_bill(from_friday, hours=48), rel=1e-6)


def test_sparse_prices_stay_on_their_dates(tmp_path):
    text = (FAULTS / "base.inp").read_text().replace("[OPTIONS]", "Start ClockTime 7:00\n[OPTIONS]")
    (network := tmp_path / "seven.inp").write_text(text)
    found = present(network, tariff=FAULTS / "two_dates_sparse.csv")["energy_cost"]
    by_hour = [0.18] * 12 + [0.08] * 5 + [0.05] * 7
    assert found == pytest.approx(plain_bill(in_order(by_hour, 60), network), rel=1e-6)


@pytest.mark.parametrize(
    ("name", "settings", "words"),
    [
        ("entsoepy", {}, "set tariff.unit"),
        ("utc_z_summer", {}, "set timezone"),
        ("wk_rows_starts", {}, "set start_date"),
        ("price_168", {}, "set tariff.step"),
        ("two_dates_sparse", {}, "set start_date"),
        ("two_dates_sparse", {"start_date": "2025-06-13"}, "no price for 2025-06-13 0:00"),
        ("entsoe_old", MONDAY, "no price for 2025-06-09 0:00; its prices are from 2025-06-10"),
    ],
)
def test_what_a_file_leaves_open_is_asked_for(name, settings, words):
    with pytest.raises(InputError, match=words):
        present(tariff=FAULTS / f"{name}.csv", **settings)


@pytest.mark.parametrize(
    ("name", "keys", "date", "first", "column", "minutes", "per_kwh"),
    [
        ("entsoe-2024-de", {}, "2024-05-12", "12.05.2024 00:00", 1, 60, 0.001),
        ("entsoe-2024-de", {}, "2024-03-31", "31.03.2024 00:00", 1, 60, 0.001),
        ("entsoe-2025-it", {}, "2025-03-04", "04/03/2025 00:00", 3, 15, 0.001),
        ("entsoe-2025-it", {}, "2025-03-30", "30/03/2025 00:00", 3, 15, 0.001),
        ("octopus-agile", {}, "2023-03-26", "26/03/2023 00:00", 2, 30, 0.01),
        ("smard-2024", {"column": "Belgien"}, "2024-10-27", "27.10.2024 00:00", 4, 60, 0.001),
        ("smard-2024", {"column": "danemark 2"}, "2024-03-31", "31.03.2024 00:00", 6, 60, 0.001),
    ],
)
def test_a_day_of_a_long_download(name, keys, date, first, column, minutes, per_kwh, shared):
    """In each of these, the rows with a price follow each other in real time."""
    path = shared(f"prices/{name}.csv")
    rows = rows_of(path, ";" if "smard" in name else ",")
    start = next(k for k, row in enumerate(rows) if row[0].startswith(first))
    cells = [row[column] for row in rows[start : start + 100] if row[column]]
    prices = [per_kwh * float(cell.replace(",", ".")) for cell in cells]
    found = present(tariff={"file": path, **keys}, start_date=date)["energy_cost"]
    assert found == pytest.approx(plain_bill(in_order(prices, minutes)), rel=1e-6)


@pytest.mark.parametrize("settings", [{}, {"timezone": "Europe/Copenhagen"}])
def test_a_download_in_utc_with_a_fixed_charge(settings, shared):
    path, start = shared("prices/energinet.csv"), midnight("2024-10-27")
    prices = {row[0]: row[3].replace(",", ".") for row in rows_of(path, ";")}

    def price(time):
        return float(prices[f"{start + timedelta(seconds=time):%Y-%m-%d %H}:00"]) / 1000 + 0.9

    tariff = {"file": path, "unit": "DKK/MWh", "where": {"PriceArea": "DK2"}, "add": 0.9}
    found = present(tariff=tariff, start_date="2024-10-27", **settings)["energy_cost"]
    assert found == pytest.approx(plain_bill(price), rel=1e-6)


def test_a_download_of_carbon_intensities(shared):
    path, zone = shared("prices/carbon-gb.csv"), "Europe/Paris"
    start = datetime(2019, 1, 10, tzinfo=ZoneInfo(zone)).astimezone(UTC)
    rows = rows_of(path)
    first = [row[0] for row in rows].index(f"{start:%Y-%m-%dT%H:%M}Z")
    kg = [float(row[2]) / 1000 for row in rows[first : first + 48]]
    carbon = {"file": path, "column": "Forecast"}
    found = present(carbon=carbon, start_date="2019-01-10", timezone=zone)["carbon"]
    assert found == pytest.approx(plain_bill(in_order(kg, 30)), rel=1e-6)


def test_the_choices_of_a_download_are_listed(shared):
    with pytest.raises(InputError, match=r"'Belgien .*'Ungarn .*set tariff\.column"):
        present(tariff=shared("prices/smard-2024.csv"), start_date="2024-05-12")
    with pytest.raises(InputError, match=r"start_date .*2024-01-01 to 2024-10-03"):
        present(tariff=shared("prices/entsoe-2024-de.csv"))
