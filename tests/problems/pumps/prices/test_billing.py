"""Prices by site, demand charges and carbon: in the cost, in the export and in a stored result."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from price_files import BERLIN, expected, periods, plain_bill, plain_power
from pump_village import SOUND, VILLAGE, reported_cost, village, write_case
from typer.testing import CliRunner

import wdsmoo
from wdsmoo import InputError
from wdsmoo.cli import app
from wdsmoo.studies import Result

DATE = "2025-06-10"
SITES = {
    "stacked": "Pump,From,Price\nbig,0:00,0.1\nbig,12:00,0.2\nsmall,0:00,0.4",
    "side by side": "From,big,small\n0:00,0.1,0.4\n12:00,0.2,0.4",
}


@pytest.fixture
def market(tmp_path):
    rows = "".join(f"{a},{p},{p + 100}\n" for a, _, p in periods("2025-06-08", 6, 15))
    (tmp_path / "market.csv").write_text("time,DK1 (EUR/MWh),DK2 (EUR/MWh)\n" + rows)
    return tmp_path / "market.csv"


def sound_plan(tmp_path, extra="", **settings):
    problem = village(extra, **settings)
    plan = problem.decode(problem.encode(SOUND))
    plan.write_inp(tmp_path / "plan.inp")
    return plan, tmp_path / "plan.inp"


def by_site(time):
    return np.array([0.1 if time < 43200 else 0.2, 0.4])


@pytest.mark.filterwarnings("ignore::UserWarning:wntr")
@pytest.mark.parametrize("clock", [0, 6])
def test_every_epanet_gives_an_export_the_reported_cost(clock, market, tmp_path):
    import wntr
    from wntr.epanet.toolkit import ENepanet

    times = f"[TIMES]\n Start ClockTime {clock}:00\n Pattern Start {clock // 2}:00\n"
    plan, path = sound_plan(
        tmp_path,
        times,
        start_date=DATE,
        tariff={"file": market, "column": "DK1"},
        pump_tariffs={"small": {"file": market, "column": "DK2", "add": 0.05}},
    )
    prices, cost = expected(DATE, minutes=15, clock=clock), plan.objectives["energy_cost"]
    assert min(prices) < 0
    right = plain_bill(lambda time: prices[time // 60] + np.array([0, 0.15]), path)
    assert cost == pytest.approx(right, rel=1e-6)
    assert reported_cost(path) == pytest.approx(cost, abs=0.006)

    text = path.read_text().replace("[END]", "[REPORT]\nEnergy Yes\n[END]")
    (old := tmp_path / "old.inp").write_text(text)
    epanet = ENepanet(version=2.2)
    epanet.ENopen(*(str(old.with_suffix(suffix)) for suffix in (".inp", ".rpt", ".out")))
    for step in (epanet.ENsolveH, epanet.ENsolveQ, epanet.ENreport, epanet.ENclose):
        step()
    total = old.with_suffix(".rpt").read_text().split("Total Cost:")[1].split()[0]
    assert float(total) == pytest.approx(cost, abs=0.006)
    model = wntr.network.WaterNetworkModel(str(path))
    assert min(model.get_pattern(model.options.energy.global_pattern).multipliers) == min(prices)
    assert model.get_link("small").energy_pattern


@pytest.mark.parametrize("layout", SITES)
def test_one_table_may_hold_every_pumps_tariff(layout, tmp_path):
    (table := tmp_path / "sites.csv").write_text(SITES[layout])
    plan, path = sound_plan(tmp_path, pump_tariffs=table)
    assert plan.objectives["energy_cost"] == pytest.approx(plain_bill(by_site, path), rel=1e-6)


def test_a_pump_without_a_tariff_keeps_the_networks_prices(tmp_path):
    own = "[ENERGY]\n Pump small Price 9\n Pump big Price 0.5\n"
    plan, path = sound_plan(tmp_path, own, pump_tariffs={"small": 0.4})
    factors = [1] * 6 + [2] * 10 + [4] * 3 + [2] * 3 + [1] * 2
    right = plain_bill(lambda time: np.array([0.5 * factors[time // 3600], 0.4]), path)
    assert plan.objectives["energy_cost"] == pytest.approx(right, rel=1e-6)


def test_each_site_pays_for_its_peak_within_its_hours(tmp_path):
    charges = [
        {"rate": 2, "pumps": ["big"], "hours": [["6:00", "12:00"], ["15:00", "22:00"]]},
        {"rate": 3, "pumps": "small", "hours": [["19:00", "7:00"]], "days": "Mon-Fri"},
        {"rate": 5, "hours": [["11:00", "13:00"]]},
        {"rate": 7, "days": "Sat-Sun"},
    ]
    plan, path = sound_plan(tmp_path, tariff=0.1, demand_charge=charges, start_date=DATE)
    time, _, power = plain_power(path)
    hour = time // 3600
    peaks = 3 * power[(hour >= 19) | (hour < 7), 1].max()  # big is off in all of its hours
    peaks += 5 * power[(hour >= 11) & (hour < 13)].sum(axis=1).max()
    energy = plain_bill(lambda _: 0.1, path)
    assert plan.objectives["energy_cost"] == pytest.approx(energy + peaks, rel=1e-6)
    assert reported_cost(path) == pytest.approx(energy, abs=0.006)
    assert "cost is that of the energy alone" in plan.verify().notes[0]
    assert "no demand charge by site or by hour" in path.read_text()


def test_a_bill_and_the_timetable_follow_the_clocks_when_they_change(tmp_path):
    settings = {"start_date": "2025-10-26", "timezone": "Europe/Berlin"}
    plan, path = sound_plan(tmp_path, tariff=[0.1] * 4 + [0.3] * 20, **settings)
    right = plain_bill(lambda time: 0.1 if time < 5 * 3600 else 0.3, path)
    assert plan.objectives["energy_cost"] == pytest.approx(right, rel=1e-6)
    assert plan.table["clock"][:5].tolist() == ["0:00", "1:00", "2:00", "2:00", "3:00"]


def test_carbon_and_energy_are_sums_over_the_run(tmp_path):
    grams = [100 + 7 * (k % 40) for k in range(288)]
    plan, path = sound_plan(tmp_path, carbon={"values": grams, "unit": "g/kWh"})
    right = plain_bill(lambda time: grams[time // 300] / 1000, path)
    assert plan.objectives["carbon"] == pytest.approx(right, rel=1e-6)
    assert plan.objectives["energy"] == pytest.approx(plain_bill(lambda _: 1, path), rel=1e-6)


def test_a_stored_result_needs_no_file_and_holds_only_its_prices(market, tmp_path, monkeypatch):
    case = write_case(tmp_path, 'tariff = { file = "market.csv", add = 0.1 }\ncarbon = 0.2')
    monkeypatch.chdir(tmp_path.parent)
    words = ["run", str(case), "--algorithm", "nsga2", "--evaluations", "30"]
    words += ["--set", f"start_date={DATE}", "--out", str(tmp_path / "out")]
    refusal = CliRunner().invoke(app, words).exception
    assert "set tariff.column" in str(refusal)
    done = CliRunner().invoke(app, [*words, "--set", "tariff.column=DK1"], catch_exceptions=False)
    prices = [price + 0.1 for price in expected(DATE, minutes=15)[::15]]
    line = (
        f"Prices: 'DK1 (EUR/MWh)' of market.csv, from {DATE} 0:00 to 2025-06-11 0:00 (clock "
        f"UTC+02:00), read as EUR/MWh, plus 0.1 a kWh; lowest {min(prices):.4g}, highest "
        f"{max(prices):.4g} EUR a kWh."
    )
    assert line in done.output
    assert "Energy cost (EUR)" in done.output

    market.unlink()
    text = (tmp_path / "out" / "result.json").read_text()
    assert json.loads(text)["case"]["settings"]["tariff"]["values"] == pytest.approx(prices)
    assert str(tmp_path) not in text
    result = Result.load(tmp_path / "out")
    assert line in result.summary()
    assert not result.changed
    assert result.problem.baselines()["present"].objectives == result.baselines["present"]
    with pytest.raises(InputError, match="give its file again"):
        result.problem.replace(start_date="2025-06-11")


def test_a_problem_reads_its_file_again_for_another_day(market):
    problem = village(tariff={"file": market, "column": "DK1"}, start_date=DATE)
    other = problem.replace(max_switches=2).replace(start_date="2025-06-11")
    assert other.settings["tariff"]["values"] == pytest.approx(
        expected("2025-06-11", minutes=15)[::15]
    )
    assert other.model.day.billing.currency == "EUR"
    assert not other.replace(tariff=[0.1]).model.day.billing.sentences()


def test_tomorrow_is_stored_as_its_date():
    before = datetime.now(BERLIN).date()
    stored = village(start_date="tomorrow", timezone="Europe/Berlin").settings["start_date"]
    assert stored in {str(day + timedelta(1)) for day in (before, datetime.now(BERLIN).date())}


def test_a_currency_alone_does_not_make_a_saved_run_another(tmp_path):
    (table := tmp_path / "bill.csv").write_text("From,Price (p/kWh)\n0:00,10\n12:00,20")
    first, second = (
        wdsmoo.solve(village(tariff=tariff), "nsga2", evaluations=2, seed=1)
        for tariff in ([0.1, 0.2], table)
    )
    assert second.objectives["energy_cost"].unit == "GBP"
    assert second._fingerprint == first._fingerprint


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"objectives": ["carbon"]}, "needs intensities"),
        ({"start_date": "12/05/2024"}, "should be a date such as 2024-05-12"),
        ({"timezone": "Europe/Berln"}, "did you mean 'Europe/Berlin'"),
        ({"tariff": {"file": "x.csv", "colum": "SE3"}}, "did you mean 'column'"),
        ({"tariff": {"column": "SE3"}}, "needs either file"),
        ({"pump_tariffs": {"bigg": 0.1}}, "pump_tariffs: .*did you mean 'big'"),
        ({"demand_charge": {"rate": 1, "days": "Mon-Fri"}}, "needs start_date"),
        ({"demand_charge": [{"rate": 1, "hours": [["7:00", "25:00"]]}]}, "up to 24:00"),
        ({"demand_charge": [{"pumps": ["big"]}]}, "rate is missing"),
        (
            {
                "tariff": {"values": [0.1], "unit": "EUR/kWh"},
                "pump_tariffs": {"big": {"values": [10], "unit": "p/kWh"}},
            },
            "tariff is in EUR and pump_tariffs.big is in GBP",
        ),
    ],
)
def test_a_wrong_setting_is_refused(settings, words):
    with pytest.raises(InputError, match=words):
        village(text=VILLAGE, **settings)
