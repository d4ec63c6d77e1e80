"""IDs and titles stay text in every format."""

import csv
import html
import re
import shutil
import subprocess

import matplotlib
import pandas as pd
import pytest
from hamlet import KINDS, copy_cases
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import RendererAgg
from toy_problems import line

import wdsmoo
from wdsmoo.common.csv_text import to_csv
from wdsmoo.reporting import font_fallback, markup, plot_front, styling
from wdsmoo.studies import Result, Study
from wdsmoo.studies.storage.outputs import _NAMES

pytestmark = pytest.mark.filterwarnings("error:Glyph")
IDS = {
    "duty": "=1+1",
    "spare": r"$\nil$",
    "hill": "_tank",
    "mill": "<u>&amp",
    "chapel": "@SUM(A1,2)",
    "forge": "水源é",
    "works": "../con",
    "high": "-A1$^$",
    "back": "<script>",
}
LABELS = ["=1+1", "_a$^$ \\b {50%} #~&", '[/bold] "é" <u>|--', "*\x1b[2J\n:smile:"]
FORMULA = re.compile(r"\s*[=+@]|\s*-(?![\d.]|inf)")


def read_back(text):
    """The cells as they were, by the rule in the manual."""
    rows = list(csv.reader(text.removeprefix("\ufeff").splitlines(keepends=True)))
    return [[re.sub(r"^'(?='*\s*[=+\-@])", "", cell) for cell in row] for row in rows]


@pytest.fixture
def drawn(monkeypatch):
    """Each text as the renderer gets it, with whether it is to be set as maths."""
    texts, draw = {}, RendererAgg.draw_text

    def note(self, gc, x, y, text, prop, angle, ismath=False, mtext=None):
        texts[text] = ismath
        draw(self, gc, x, y, text, prop, angle, ismath, mtext)

    monkeypatch.setattr(RendererAgg, "draw_text", note)
    return texts


@pytest.mark.parametrize(
    ("kind", "in_table", "in_pictures"),
    [
        ("pumps", ["duty", "spare"], ["duty", "spare", "hill"]),
        ("response", ["chapel", "forge", "high", "back"], ["chapel", "high", "back"]),
        ("sizing", ["hill", "mill", "chapel", "forge", "high", "back"], []),
    ],
    ids=KINDS,
)
def test_ids_stay_text_in_all_that_a_run_writes(
    kind, in_table, in_pictures, drawn, tmp_path, monkeypatch
):
    monkeypatch.setattr("wdsmoo.reporting.run_report._MOST_DRAWN", 1)
    copy_cases(tmp_path, IDS)
    case, out = (tmp_path / f"{kind}.toml").rename(tmp_path / "$^$ & co.toml"), tmp_path / "out"
    with matplotlib.rc_context({"text.usetex": True, "savefig.bbox": "tight"}):  # a user's own
        result = wdsmoo.solve(case, "nsga2", evaluations=20, out=out)
    name, plan = next(iter(Result.load(out).plans.items()))

    text = (out / "plans" / f"{name}.csv").read_text(encoding="utf-8")
    assert not any(FORMULA.match(cell) for row in csv.reader(text.splitlines()) for cell in row)
    assert {cell for row in read_back(text) for cell in row} >= {IDS[old] for old in in_table}
    assert set(IDS.values()) <= set(plan.to_inp().split())

    for page in (path.read_text(encoding="utf-8") for path in out.glob("*.html")):
        assert "<u>" not in page
        assert page.count("<script>") == page.count("</script>")
        assert any(IDS[old] in html.unescape(page) for old in in_table)

    assert not any(drawn.values())
    for label in ["$^$ & co", *(IDS[old] for old in in_pictures)]:
        assert any(label in text for text in drawn)
    assert {path.name for path in out.iterdir()} <= set(_NAMES)  # those tried before the search
    assert result.summary().startswith("$^$ & co, ")


@pytest.fixture(scope="module")
def study():
    algorithms = dict.fromkeys(LABELS, "nsga2")
    return Study({LABELS[1]: line()}, algorithms, seeds=5, evaluations=6).run()


def test_labels_stay_text_in_all_that_a_study_writes(study, drawn, tmp_path):
    study.save(tmp_path)
    for name in ("runs.csv", "summary.csv", "tests.csv"):
        text = (tmp_path / name).read_text(encoding="utf-8")
        assert not any(
            FORMULA.match(cell) for row in csv.reader([*text.split("\n")]) for cell in row
        )
        assert {cell for row in read_back(text) for cell in row} >= set(LABELS)
    assert "<u>" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert len(list((tmp_path / "figures").iterdir())) == 6
    assert not any(drawn.values())
    assert f" {LABELS[1]}" in drawn  # in a legend, which would hide it without the space


def test_the_terminal_gets_neither_markup_nor_control_codes(study, capsys):
    Study({"a": line()}, "nsga2", seeds=1, evaluations=3, title=" ".join(LABELS)).run(progress=True)
    for text in (capsys.readouterr().err, study.summary()):
        assert LABELS[2] in text
        assert "*<U+001B>[2J<U+000A>:smile:" in text


def test_to_latex_has_the_summary_and_the_tests(study):
    summary, tests = re.findall(r"\\midrule\n(.*?)\\bottomrule", study.to_latex(), re.S)
    rows = [row.split(" & ") for row in summary.splitlines()]
    assert rows[1][0] == r"\_a\$\textasciicircum{}\$ \textbackslash{}b \{50\%\} \#" + (
        r"\textasciitilde{}\&"
    )
    assert [float(row[3]) for row in rows] == pytest.approx(study.statistics["median"], abs=1e-4)
    assert len(tests.splitlines()) == 6


def test_the_latex_tables_compile(study, tmp_path):
    found = shutil.which("kpsewhich") and subprocess.run(["kpsewhich", "booktabs.sty"], check=False)
    if not found or found.returncode or not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex and booktabs")
    (tmp_path / "tables.tex").write_text(study.to_latex(), encoding="utf-8")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{tables}\end{document}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert done.returncode == 0, done.stdout


@settings(max_examples=60)
@given(st.lists(st.text("=+-@' 1.e,\"\né", min_size=1), min_size=2, max_size=4))
def test_any_text_reads_back_from_a_csv_file(cells):
    table = pd.DataFrame([[cell, -1.5] for cell in cells[1:]], columns=[cells[0], "number"])
    assert read_back(to_csv(table)) == [[cells[0], "number"], *([c, "-1.5"] for c in cells[1:])]


def test_a_csv_file_keeps_numbers_and_tells_excel_of_its_accents():
    table = pd.DataFrame({"id": ["-5", "-5+1", None], "n": [-2, 0, 1]})
    assert to_csv(table) == "id,n\n-5,-2\n'-5+1,0\n,1\n"
    assert to_csv(pd.DataFrame({"é": []})).encode().startswith(b"\xef\xbb\xbf")


def test_a_character_that_the_font_lacks_is_shown_by_its_code(drawn):
    figure = styling.new_figure()
    plot_front({"水é": [[0, 1]]}, figure.subplots())
    markup.png(figure)
    assert "<U+6C34>é" in drawn


def test_a_report_takes_such_a_character_from_another_installed_font(monkeypatch):
    monkeypatch.setattr(
        font_fallback, "_BROAD", ("No such font", "STIXGeneral")
    )  # matplotlib ships it
    assert styling.plain("⌚") == "<U+231A>"
    with styling.report_look():
        figure = styling.new_figure()
        assert figure.suptitle(styling.plain("⌚")).get_text() == "⌚"
        markup.png(figure)
