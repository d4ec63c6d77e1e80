import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pump_village import VILLAGE, write_case

import wdsmoo
from wdsmoo import InputError
from wdsmoo.cases import list_cases
from wdsmoo.studies import Study

PUMPS = 'problem = "pump-scheduling"\nnetwork = "village.inp"\n'
SIZING = PUMPS.replace("pump-scheduling", "pipe-sizing") + "catalogue = [[100, 5]]\n"
RESPONSE = PUMPS.replace("pump-scheduling", "contamination-response") + (
    'departure = 09:00:00\ndepot = "works"\nhydrants = ["farm"]\n'
    'scenarios = [{ node = "ridge", start = "07:00:00", duration = "1:00", mass_rate = 9 }]\n'
)


@pytest.mark.parametrize("name", list_cases())
def test_a_bundled_case_builds_and_says_where_it_is_from(name):
    about, problem = list_cases()[name], wdsmoo.get_problem(name)
    assert all(about[key] for key in ("title", "source", "changes"))
    assert problem.kind == about["problem"]
    rebuilt = type(problem)(problem.network, **json.loads(json.dumps(problem.settings)))
    assert rebuilt.settings == problem.settings


def test_paths_are_relative_to_the_file_and_overrides_win(tmp_path):
    (tmp_path / "tariff.csv").write_text("0.1\n0.2\n")
    case = write_case(tmp_path, 'tariff = "tariff.csv"\nmax_switches = 1\nmin_run = 02:00:00')
    settings = wdsmoo.get_problem(case, max_switches=2).settings
    assert (settings["tariff"], settings["max_switches"], settings["min_run"]) == (
        [0.1, 0.2],
        2,
        "2:00",
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('network = "village.inp"', "'problem' is missing"),
        ('problem = "pump-schedule"', "did you mean 'pump-scheduling'"),
        ('problem = "pump-scheduling"', "'network' is missing"),
        ('problem = "pump-scheduling"\nnetwork = "town.inp"', "town.inp: no such file"),
        (
            'problem = "pump-scheduling"\nnetwork = "village.inp"\ntarif = [1]',
            "did you mean 'tariff'",
        ),
        ('problme = "pump-scheduling"', "unknown key 'problme'; did you mean 'problem'"),
        ('problem = "pipe-sizing"\nNetwork = "village.inp"', "did you mean 'network'"),
        ('problem = "pipe-sizing"\nnetwork = 5', "should be the path of an .inp file"),
        ('[case]\nproblem = "pipe-sizing"', r"should stand above \[case\]"),
        ('cases = ["hanoi"]', "is a study file"),
        (PUMPS + 'objectives = ["cost"]', "did you mean 'energy_cost'"),
        (PUMPS + 'pumps = ["bigg"]', "did you mean 'big'"),
        (PUMPS + 'rules = "strikt"', "did you mean 'strict'"),
        (PUMPS + "[about]\nmax_switches = 2", r"max_switches stands under \[about\]"),
        (PUMPS + r'tariff = "data\tariff.csv"', "in a Windows path, use /"),
        (SIZING + 'min_pressure = "20 m"', "should be a file, or a plain number"),
        (SIZING + 'min_pressure = "-5"', "greater than or equal to 0"),
        (
            RESPONSE.replace("mass_rate", "massrate"),
            "item 1, massrate: .* did you mean 'mass_rate'",
        ),
        (RESPONSE + 'pauses = "fre"', "did you mean 'free'"),
    ],
)
def test_a_bad_case_file_is_named_with_the_cause(text, words, tmp_path):
    case = write_case(tmp_path)
    case.write_text(text)
    with pytest.raises(InputError, match=f"village.toml: .*{words}"):
        wdsmoo.get_problem(case)


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean 'richmond'"):
        wdsmoo.get_problem("richmnod")


@pytest.mark.parametrize("typed", ["vilage.toml", "village.tmol", "village"])
def test_a_misspelt_file_gets_a_suggestion(typed, tmp_path):
    write_case(tmp_path)
    with pytest.raises(InputError, match="did you mean 'village"):
        wdsmoo.get_problem(tmp_path / typed)


def case_of(folder, text, network=VILLAGE):
    (folder / "village.inp").write_text(network)
    (folder / "village.toml").write_text(text, encoding="utf-8")
    return folder / "village.toml"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (r'tariff = "C:\Users\me\prices.csv"', "in a Windows path"),
        (r'tariff = "D:\prices.csv"', "in a Windows path"),
        ("rules = \u201cstrict\u201d", "straight quotes"),
        ("rules\u00a0= 'strict'", "no-break"),
        ("min_run = 9:00", "time in quotes"),
        ("duration = 24:00:00", "time in quotes"),
        ("min_pressure = 20,5", "decimals with a point"),
        ("tariff = [0,08, 0,12]", "decimals with a point"),
        ("tariff = [0,12, 0,24]", "decimals with a point"),
        ("min_pressure = 20 m", "the number alone"),
        ("rules = strict", "text in"),
        ("pumps = [big, small]", "text in"),
        ("pumps = [007]", "leading zero"),
        ('pumps = "big", "small"', "square brackets"),
        ('pumps = ["big" "small"]', "a comma or a ] is missing"),
        ("exact_switches = True", "lower case"),
        ("rules: 'strict'", "key = value"),
        ('network = "other.inp"', "already set"),
    ],
)
def test_a_slip_in_the_toml_gets_its_line_and_a_hint(line, words, tmp_path):
    with pytest.raises(InputError, match=f"village.toml, line 3: .*{words}") as caught:
        wdsmoo.get_problem(case_of(tmp_path, f"{PUMPS}{line}\nmax_switches = 2\n"))
    assert line in str(caught.value) or "0,12 could be" in str(caught.value)


def test_ids_may_be_numbers_wherever_they_stand(tmp_path):
    network = VILLAGE.replace("farm", "1.10").replace("green", "1.1").replace("ridge", "12")
    text = RESPONSE.replace('["farm"]', "[1.10, 1.1]").replace('"ridge"', "12.0")
    problem = wdsmoo.get_problem(case_of(tmp_path, text + "threshold = 1.10", network))
    assert problem.hydrants == ("1.10", "1.1")
    assert (problem.settings["departure"], problem.settings["threshold"]) == ("9:00", 1.1)
    assert (
        problem.settings["scenarios"][0] | {"node": "12", "start": "7:00"}
        == (problem.settings["scenarios"][0])
    )
    text = SIZING + "min_pressure = { 1.10 = 5, 1.1 = 6, 12 = 7 }"
    problem = wdsmoo.get_problem(case_of(tmp_path, text, network), max_pressure={12.0: 90})
    assert problem.settings["min_pressure"] == {"1.10": 5, "1.1": 6, "12": 7}
    assert problem.settings["max_pressure"] == {"12": 90}


def test_a_number_in_quotes_is_a_number_and_a_windows_path_works_anywhere(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "top.csv").write_text("farm,80")
    case = case_of(tmp_path, SIZING + "min_pressure = \"20\"\nmax_pressure = 'data\\top.csv'")
    found = wdsmoo.get_problem(case).settings
    assert (found["min_pressure"], found["max_pressure"]) == (20, {"farm": 80})


def test_a_network_stands_for_the_scheduling_of_its_pumps(tmp_path, caplog):
    path = case_of(tmp_path, "").with_suffix(".inp")
    assert wdsmoo.get_problem(path).settings == wdsmoo.get_problem(write_case(tmp_path)).settings
    assert wdsmoo.get_problem("epyt:Net1", tariff=[0.2]).settings["tariff"] == [0.2]
    assert not caplog.text
    assert wdsmoo.get_problem("epyt:Net1").settings["tariff"] == [1]
    assert "Net1.inp has no energy prices, so a kWh costs 1" in caplog.text
    assert wdsmoo.get_problem(path, problem="pipe-sizing", catalogue=[[99, 1]]).sizes == (99,)
    with pytest.raises(InputError, match=r"no pumps to schedule; .* 'wdsmoo init"):
        wdsmoo.get_problem("epyt:Hanoi")


VALUES = st.sampled_from(
    r"""0 -1 2 1.10 nan true 09:00:00 1979-05-27 9:00 "9:00" "" "20" "big" "ga" [ {} []
    "village.inp" "village.toml" "a\u0000.b" "epyt:" "~x/y.csv" "." "pipe-sizing" "LONG.csv"
    """.replace("LONG", "x" * 300).split()
)
KEYS = st.sampled_from(
    """problem network about objectives pumps tariff duration catalogue min_pressure scenarios node
    hydrants pauses travel_times cases algorithms seeds title name label settings parameters self
    """.split()  # noqa: SIM905
)
NESTED = st.recursive(
    VALUES,
    lambda inner: (
        st.lists(inner, max_size=2).map(lambda items: f"[{', '.join(items)}]")
        | st.dictionaries(KEYS, inner, max_size=2).map(
            lambda table: "{" + ", ".join(f"{key} = {item}" for key, item in table.items()) + "}"
        )
    ),
    max_leaves=4,
)
STUDY = 'cases = ["village.inp"]\nalgorithms = "ga"\nseeds = 1\n'


@settings(max_examples=150)
@given(st.sampled_from([PUMPS, SIZING, RESPONSE, STUDY]), KEYS, NESTED)
def test_any_case_or_study_file_builds_or_gives_our_error(tmp_path_factory, start, key, value):
    lines = [line for line in start.splitlines() if not line.startswith(f"{key} ")]
    path = case_of(tmp_path_factory.getbasetemp(), "\n".join([*lines, f"{key} = {value}"]))
    with suppress(InputError):
        assert Study.from_toml(path).cases if start == STUDY else wdsmoo.get_problem(path).n_var
