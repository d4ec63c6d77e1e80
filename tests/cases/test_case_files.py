import json

import pytest
from pump_village import write_case

import wdsmoo
from wdsmoo import InputError
from wdsmoo.cases import list_cases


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
        ("problem = pump-scheduling", "not valid TOML.*line 1"),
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
