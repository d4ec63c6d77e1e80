import pytest
from pump_village import write_case

from wdsmoo import InputError
from wdsmoo.studies import Study


def study_of(folder, text):
    write_case(folder)
    (folder / "s.toml").write_text(text)
    return Study.from_toml(folder / "s.toml")


def test_networks_are_cases_and_every_path_is_relative_to_the_file(tmp_path):
    (tmp_path / "flat.csv").write_text("0.3\n")
    study = study_of(
        tmp_path,
        'algorithms = { name = "nsga2", settings = { tariff = "flat.csv", min_run = "2:00" } }\n'
        '[cases]\nown = "village.inp"\n7 = { name = "village.inp", tariff = "flat.csv" }',
    )
    assert study.cases == ["own", "7"]
    assert study.algorithms == ["nsga2(tariff=flat.csv, min_run=2:00)"]
    assert [problem.settings["tariff"] for problem in study._problems.values()] == [None, [0.3]]
    assert {tuple(job.problem.settings["tariff"]) for job in study._jobs.values()} == {(0.3,)}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('cases = ["hanoy"]', "did you mean 'hanoi'"),
        ('cases = ["vilage.toml"]', "did you mean 'village.toml'"),
        ('cases = [{ nmae = "hanoi" }]', "cases, item 1: unknown key 'nmae'; did you mean 'name'"),
        ('cases = [{ name = "hanoi", lable = "x" }]', "did you mean 'label'"),
        ('cases = [{ name = "village.inp", max_switch = 1 }]', "did you mean 'max_switches'"),
        (
            'cases = "hanoi"\nalgorithms = [{ name = "ga", setings = {} }]',
            "did you mean 'settings'",
        ),
        (
            'cases = "village.inp"\nalgorithms = { name = "nsga2", parameters = { popsize = 9 } }',
            "did you mean 'pop_size'",
        ),
        ('problem = "pipe-sizing"', "is a case file"),
        ('cases = "hanoi"\nseeds = 1_000_000_000_000', "the limit is 1,000"),
        (f"cases = {['hanoi'] * 101}\nseeds = 1000", "101,000 runs, and the limit is 100,000"),
    ],
)
def test_a_slip_in_a_study_file_is_explained(text, words, tmp_path):
    with pytest.raises(InputError, match=f"s.toml: .*{words}"):
        study_of(tmp_path, text)
