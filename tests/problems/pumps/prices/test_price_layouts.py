"""One made-up market, written as publishers and spreadsheets write it, always reads the same."""

import csv
import io
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest
from price_files import by_minute, expected, periods
from pump_village import village
from table_files import save

ZONE = "Europe/Berlin"
DAYS = ["2025-06-10", "2025-03-30", "2025-10-26"]  # of 24, 23 and 25 hours
MONTHS = {3: "März", 6: "Juni", 10: "Okt."}


def comma(price):
    return f"{price:.2f}".replace(".", ",")


def utc(when):
    return when.astimezone(UTC)


def counted(start, minutes=60):
    """Its number among the periods of its date, from 1."""
    first = start.replace(hour=0, minute=0, fold=0)
    return (utc(start) - utc(first)) // timedelta(minutes=minutes) + 1


def serial(when):
    return (when.replace(tzinfo=None) - datetime(1899, 12, 30)) / timedelta(1)


# A header, a row from a period's start, end and price, the minutes in a period, and the keys.
LAYOUTS = {
    "iso offsets": (",price_eur_mwh", lambda a, b, p: f"{a},{p}", 60, {}),
    "no header": ("", lambda a, b, p: f"{a:%Y-%m-%d %H:%M},{p / 1000}", 60, {}),
    "z with milliseconds": (
        "price (EUR/kWh),startsAt",
        lambda a, b, p: f"{p / 1000},{utc(a):%Y-%m-%dT%H:%M:%S}.000Z",
        15,
        {},
    ),
    "five minutes": ("Time,EUR/MWh", lambda a, b, p: f"{a:%Y/%m/%d %H:%M},{p}", 5, {}),
    "epoch milliseconds": (
        "start_timestamp,end_timestamp,marketprice,unit",
        lambda a, b, p: f"{a.timestamp():.0f}000,{b.timestamp():.0f}000,{p},Eur/MWh",
        60,
        {},
    ),
    "range with marks": (
        "MTU,Area,Day-ahead Price (EUR/MWh)",
        lambda a, b, p: f"{a:%d/%m/%Y %H:%M:%S (%Z)} - {b:%d/%m/%Y %H:%M:%S (%Z)},BZN|NL,{p}",
        15,
        {},
    ),
    "iso interval": (
        "interval,€/MWh",
        lambda a, b, p: f"{utc(a):%Y-%m-%dT%H:%MZ}/{utc(b):%Y-%m-%dT%H:%MZ},{p}",
        60,
        {},
    ),
    "one date with a range": (
        "Zeitraum;Preis in ct/kWh",
        lambda a, b, p: f"{a:%d.%m.%y %H:%M}-{b:%H:%M};{p / 10:.4f}".replace(".", ",").replace(
            ",", ".", 2
        ),
        60,
        {},
    ),
    "date and range": (
        "Elspot Prices in EUR/MWh\nData was last updated 01-11-2025\n;Hours;SE2;SE3",
        lambda a, b, p: f"{a:%d-%m-%Y};{a:%H}\u00a0-\u00a0{b:%H};1,00;{comma(p)}",
        60,
        {"column": "SE3"},
    ),
    "date, from and to": (
        "Datum;von;Zeitzone von;bis;Zeitzone bis;Spotmarktpreis in ct/kWh",
        lambda a, b, p: f"{utc(a):%d.%m.%Y;%H:%M};UTC;{utc(b):%H:%M};UTC;{p / 10:.3f}".replace(
            ".", ","
        ).replace(",", ".", 2),
        60,
        {},
    ),
    "counted hours": (
        "Data;Ora;PUN",
        lambda a, b, p: f"{a:%Y%m%d};{counted(a)};{comma(p)}",
        60,
        {"unit": "EUR/MWh"},
    ),
    "year, month, day and hour": (
        "Año;Mes;Día;Hora;Precio (€/MWh)",
        lambda a, b, p: f"{a:%Y;%m;%d};{counted(a)};{comma(p)}",
        60,
        {},
    ),
    "hours from 0": ("Date,Hour,Price $/MWh", lambda a, b, p: f"{a:%d-%b-%y},{a.hour},{p}", 60, {}),
    "settlement periods": (
        "SettlementDate,SettlementPeriod,Volume (MWh),Price (£/MWh)",
        lambda a, b, p: f"{a:%d %B %Y},{counted(a, 30)},900,{p}",
        30,
        {},
    ),
    "hour ending": (
        "Delivery Date,Hour Ending,Repeated Hour Flag,Settlement Point Price ($/MWh)",
        lambda a, b, p: f"{a:%m/%d/%Y},{a.hour + 1:02}:00,{'NY'[a.fold]},{p}",
        60,
        {},
    ),
    "hour and interval": (
        "Delivery Date,Delivery Hour,Delivery Interval,Price ($/MWh)",
        lambda a, b, p: f"{a:%m/%d/%Y},{a.hour + 1},{a.minute // 15 + 1},{p}",
        15,
        {},
    ),
    "interval ending": (
        "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE",
        lambda a, b, p: f"NSW1,{b:%Y/%m/%d %H:%M:%S},7000.5,{p},TRADE",
        30,
        {"unit": "AUD/MWh"},
    ),
    "ends by their range alone": ("t,€/MWh", lambda a, b, p: f"{b:%Y-%m-%d %H:%M},{p}", 60, {}),
    "inclusive ends": (
        "Début;Fin;Prix (€/MWh)",
        lambda a, b, p: f"{a:%d/%m/%Y %H:%M};{a:%d/%m/%Y %H}:59;{comma(p)}",
        60,
        {},
    ),
    "american clock": (
        "Start date;End date;Germany [€/MWh] Calculated resolutions",
        lambda a, b, p: f"{a:%b %d, %Y %I:%M %p};{b:%b %d, %Y %I:%M %p};{p}",
        60,
        {},
    ),
    "german months": (
        "Tag;Uhrzeit;Arbeitspreis\n;;€/MWh",
        lambda a, b, p: f"{a.day}. {MONTHS.get(a.month, 'Apr')} {a.year};{a:%H:%M} Uhr;{comma(p)}",
        60,
        {},
    ),
    "weekday first": (
        "When\tPrice (EUR/MWh)",
        lambda a, b, p: f"{a:%a %d/%m/%Y %H:%M}\t{p}",
        60,
        {},
    ),
    "unknown language": (
        "Alkaa;Päättyy;Sähkö (snt/kWh)",
        lambda a, b, p: f"{a:%d.%m.%Y %H.%M};{b:%d.%m.%Y %H.%M};{p / 10:.4f}",
        60,
        {"unit": "c/kWh"},
    ),
    "stacked": (
        "HourUTC,HourDK,PriceArea,SpotPriceEUR",
        lambda a, b, p: "\n".join(
            f"{utc(a):%Y-%m-%dT%H:%M:%S},{a:%Y-%m-%dT%H:%M:%S},{area},{price}"
            for area, price in (("DK1", 50), ("DK2", p))
        ),
        60,
        {"where": {"PriceArea": "DK2"}},
    ),
    "stacked, by column": (
        "Country,Datetime (UTC),Datetime (Local),Price (EUR/MWhe)",
        lambda a, b, p: "\n".join(
            f"{area},{utc(a):%Y-%m-%d %H:%M},{a:%Y-%m-%d %H:%M},{price}"
            for area, price in (("Austria", p), ("Spain", 50))
        ),
        60,
        {"column": "austria"},
    ),
    "with a published time": (
        "Published,Date,Time,Price (EUR/MWh)",
        lambda a, b, p: f"{a - timedelta(1):%Y-%m-%d} 13:05,{a:%Y-%m-%d,%H%M},{p}",
        30,
        {},
    ),
    "no header, and the date in parts": (
        "MARGINALPDBC;",
        lambda a, b, p: f"{a:%Y;%m;%d};{counted(a)};1.5;{p};",
        60,
        {"column": "6", "unit": "EUR/MWh"},
    ),
    "fused headings": (
        "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,NODE,MW",
        lambda a, b, p: f"{utc(a):%FT%T}-00:00,{utc(b):%FT%T}-00:00,{a:%F},{counted(a)},N1,{p}",
        60,
        {"column": "MW", "unit": "$/MWh"},
    ),
    "value before time": (
        "id;name;geoid;value;datetime",
        lambda a, b, p: f"600;Mercado diario;3;{p};{a.isoformat()}",
        60,
        {"unit": "EUR/MWh"},
    ),
    "negatives as in accounts": (
        "Time Stamp,PTID,LBMP ($/MWHr)",
        lambda a, b, p: (
            f"{a:%m/%d/%Y %H:%M},61757,{p if p > 0 else (f'(${-p})', f'{-p}-')[a.hour % 2]}"
        ),
        60,
        {},
    ),
    "japanese": (
        "受渡日,時刻コード,売り入札量(kWh),システムプライス(円/kWh)",
        lambda a, b, p: f"{a:%Y/%m/%d},{counted(a, 30)},900,{p / 1000}",
        30,
        {},
    ),
    "excel's numbers": ("Time,Price (EUR/MWh)", lambda a, b, p: f"{serial(a):.6f},{p}", 60, {}),
    "no time at midnight": (
        "Time,Price (EUR/MWh)",
        lambda a, b, p: f"{a:%d/%m/%Y %H:%M},{p}".replace(" 00:00", ""),
        60,
        {},
    ),
    "a date on its first row only": (
        "Date,Time,Price (EUR/MWh)",
        lambda a, b, p: f"{a:%Y-%m-%d,%H:%M},{p}" if a.hour == 0 else f",{a:%H:%M},{p}",
        60,
        {},
    ),
}


def written(name, date, newest_first=False):
    header, row, minutes, _ = LAYOUTS[name]
    rows = [row(*period) for period in periods(date, 2, minutes)]
    return "\n".join([header, *rows[:: -1 if newest_first else 1]]).strip("\n") + "\n"


def check(path, name, date):
    minutes, keys = LAYOUTS[name][2:]
    assert by_minute(path, date, ZONE, **keys) == pytest.approx(expected(date, minutes=minutes))


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_reads_on_days_of_any_length_and_in_either_order(name, tmp_path):
    for date in DAYS[1:]:
        check(save(tmp_path, written(name, date)), name, date)
    if "first row" not in name:
        check(save(tmp_path, written(name, DAYS[2], newest_first=True)), name, DAYS[2])


def as_typed(cell):
    """What a spreadsheet makes of a cell that it recognises."""
    forms = ["%Y-%m-%d %H:%M", "%Y/%m/%d %H:%M:%S", "%d/%m/%Y %H:%M", "%Y-%m-%d", "%d.%m.%Y"]
    for form in [*forms, "%d/%m/%Y", "%d-%b-%y", "%H:%M"]:
        try:
            when = datetime.strptime(cell, form)
        except ValueError:
            continue
        return when.time() if form == "%H:%M" else when
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return cell or None


def saved_again(cell):
    if isinstance(cell, datetime):
        return f"{cell.month}/{cell.day}/{cell:%y} {cell.hour}:{cell:%M}"
    if isinstance(cell, time):
        return f"{cell:%I:%M:%S %p}".lstrip("0")
    return f"{cell:.15g}" if isinstance(cell, float) else cell or ""


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_reads_as_a_spreadsheet_saves_it_again(name, tmp_path):
    text = written(name, DAYS[0])
    separator = next((mark for mark in ";\t" if mark in text), ",")
    rows = [list(map(as_typed, row)) for row in csv.reader(text.splitlines(), delimiter=separator)]
    check(save(tmp_path, {"Notes": [["Year", 2025]], "Prices": rows}), name, DAYS[0])
    again, width = io.StringIO(), max(map(len, rows)) + 1
    padded = ([*map(saved_again, row), *[""] * (width - len(row))] for row in [*rows, [], []])
    csv.writer(again).writerows(padded)
    check(save(tmp_path, "\ufeff" + again.getvalue()), name, DAYS[0])


def test_hours_or_dates_may_run_across_the_sheet(tmp_path):
    hours = [f"Hour {name}" for name in [1, 2, "3A", "3B", *range(4, 25)]]
    by_date = {}
    for start, _, price in periods("2025-10-25", 3):
        by_date.setdefault(f"{start:%d.%m.%Y}", []).append(comma(price))
    rows = [
        [day, *(p if len(p) == 25 else [*p[:3], "", *p[3:]]), "9"] for day, p in by_date.items()
    ]
    lines = [["# Prices in EUR/MWh"], ["Delivery day", *hours, "Baseload"], *rows[::-1]]
    path = save(tmp_path, "\n".join(map(";".join, lines)))
    assert by_minute(path, "2025-10-25", ZONE, 49) == pytest.approx(expected("2025-10-25", 49))

    del by_date["26.10.2025"]
    rows = [[f"{k:02} - {k + 1:02}", *(p[k] for p in by_date.values())] for k in range(24)]
    lines = [["EUR/MWh"], ["", *by_date], *rows, ["Average", "1,0", "2,0"]]
    path = save(tmp_path, "\n".join(map(";".join, lines)))
    assert by_minute(path, "2025-10-27", ZONE) == pytest.approx(expected("2025-10-27"))


def test_the_step_may_change_within_a_series(tmp_path):
    rows = [*periods("2025-09-30", 1), *periods("2025-10-01", 1, 15)]
    path = save(tmp_path, "time,EUR/MWh\n" + "".join(f"{a},{p}\n" for a, _, p in rows))
    right = expected("2025-09-30") + expected("2025-10-01", minutes=15)
    assert by_minute(path, hours=48) == pytest.approx(right)


@pytest.mark.parametrize(
    ("rows", "right"),
    [
        ("2025-06-29,0.1\n2025-06-30,0.2\n2025-07-01,0.3\n2025-07-02,0.4", [0.2, 0.3]),
        ("2025-05-01,0.1\n2025-06-01,0.2\n2025-07-01,0.3", [0.2, 0.3]),
    ],
)
def test_a_price_may_hold_for_a_day_or_a_month(rows, right, tmp_path):
    path = save(tmp_path, "Date,Price\n" + rows)
    assert by_minute(path, "2025-06-30", hours=48)[::1440] == right


def test_a_layout_west_of_greenwich(tmp_path):
    zone, date = ZoneInfo("America/New_York"), "2025-11-02"
    rows = list(periods("2025-11-01", 3, zone=zone))
    for header, form in (("Time", "%Y-%m-%dT%H:%M%z"), ("Time (EPT)", "%m/%d/%Y %I:%M:%S %p")):
        text = f"{header},LMP ($/MWh)\n" + "".join(f"{a:{form}},{p}\n" for a, _, p in rows)
        assert by_minute(save(tmp_path, text), date) == pytest.approx(expected(date, zone=zone))
    chicago = by_minute(save(tmp_path, text), date, "America/Chicago")
    assert chicago[:1380] == pytest.approx(expected(date, zone=zone)[60:])


@pytest.mark.parametrize("heading", ["Hinta (snt/kWh)", "Cena (gr/kWh)"])
def test_finnish_and_polish_hundredths_are_known(heading, tmp_path):
    (path := tmp_path / "prices.csv").write_text(f"Time;{heading}\n0:00;7,5\n12:00;20\n")
    prices = village(tariff=path).model.day.prices[:, 0]
    assert prices == pytest.approx([0.075] * 12 + [0.2] * 12)
