"""The tables, figures and page that go with a study."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd

from wdsmoo.common.csv_text import to_csv
from wdsmoo.common.text import visible
from wdsmoo.reporting import latex, markup, styling
from wdsmoo.reporting.comparisons import plot_attainment, plot_boxes, plot_convergence
from wdsmoo.reporting.front import plot_front
from wdsmoo.reporting.run_summary import aligned, corrections
from wdsmoo.reporting.significance import plot_critical_difference, plot_dominance

ALL_CASES = "all cases"
_TALL = ("front", "attainment", "convergence", "boxes")


def study_files(study: Any, stems: dict[str, str]) -> dict[str, str | bytes]:
    """Every file of the report by its relative path. `stems` gives each case's file name."""
    comparisons = _comparisons(study)
    pairs = {case or ALL_CASES: comparison.pairs for case, comparison in comparisons.items()}
    tests = pd.concat(pairs, names=["case"])
    tables = {"runs": study.runs, "summary": study.statistics, "tests": tests.reset_index("case")}
    files: dict[str, str | bytes] = {f"{name}.csv": to_csv(table) for name, table in tables.items()}
    sections = []
    for case, comparison in comparisons.items():
        pictures = _pictures(study, case, comparison)
        stem = "_all" if case is None else stems[case]
        files |= {f"figures/{stem}-{name}.png": picture for name, picture in pictures.items()}
        sections.append(
            {
                "title": case or ALL_CASES,
                "caption": _caption(study, case),
                "summary": summary_rows(study, case) if case else None,
                "verdict": str(comparison),
                "pairs": _pair_rows(comparison),
                "pictures": {name: markup.data_url(picture) for name, picture in pictures.items()},
            }
        )
    page = markup.render(
        "study.html",
        title=study.title,
        sections=sections,
        failures=_failures(study),
        corrections=_corrections(study),
        versions=_versions(study),
    )
    return files | {"tables.tex": latex_tables(study), "report.html": page}


def _versions(study: Any) -> dict[str, str]:
    """Those that made the runs, which need not be those that draw them."""
    found: dict[str, dict[str, None]] = {}
    for result in study.results.values():
        for name, number in result.versions.items():
            found.setdefault(name, {})[number] = None
    return {name: " and ".join(numbers) for name, numbers in found.items()}


def _comparisons(study: Any) -> dict[str | None, Any]:
    """By case, and under None for all of them together."""
    overall = [None] if len(study.cases) > 1 and len(study.algorithms) > 1 else []
    return {case: study.compare(case) for case in [*study.cases, *overall]}


@styling.report_look()
def _pictures(study: Any, case: str | None, comparison: Any) -> dict[str, bytes]:
    plots: dict[str, Callable[..., Any]] = {}
    if case is not None and any(key[0] == case for key in study.results):
        count = len(study.cases[case])
        plots |= {"front": plot_front} if count > 1 else {}
        plots |= {"attainment": plot_attainment} if count == 2 else {}
        plots |= {"convergence": plot_convergence, "boxes": plot_boxes}
    if comparison.test == "Friedman":
        plots |= {"critical-difference": plot_critical_difference, "dominance": plot_dominance}
    pictures = {}
    for name, plot in plots.items():
        figure = styling.new_figure(6.4, 4 if name in _TALL else 2.8)
        plot(study, figure.subplots(), case=case)
        pictures[name] = markup.png(figure, dpi=130)
    return pictures


def _caption(study: Any, case: str | None) -> str:
    if case is None:
        return "All cases together, with a block for each case and seed."
    kind = study.measure(case)[1]
    budgets = [result.budget for key, result in study.results.items() if key[0] == case]
    limits = [f"{n:,g} {unit}" for unit, n in budgets[0].items() if n] if budgets else []
    budget = f", each of at most {' or '.join(limits)}" if limits else ""
    sense = "higher" if kind.maximised else "lower"
    return f"{kind.axis_label} ({sense} is better) over {len(study.seeds)} runs{budget}."


def summary_rows(study: Any, case: str) -> list[list[str]]:
    """One case's summary as text, its header first."""
    kind, several = study.measure(case)[1], len(study.cases[case]) > 1

    def shown(value: float) -> str:
        return "none" if math.isinf(value) else f"{value:.4f}" if several else kind.format(value)

    header = ["algorithm", "feasible", "best", "median", "worst", "deviation", "mean rank"]
    rows = [[*header, *(["median IGD+"] if several else []), "median time (s)"]]
    for row in study.statistics[study.statistics["case"] == case].itertuples():
        deviation = shown(row.deviation) if several else f"{row.deviation:,.1f}"
        if not several and row.deviation < 100:
            deviation = f"{row.deviation:.3g}"
        rows.append(
            [
                row.algorithm,
                f"{row.feasible} of {row.runs}",
                *map(shown, (row.best, row.median, row.worst)),
                "-" if math.isnan(row.deviation) else deviation,
                f"{row.mean_rank:.2f}",
                *([shown(row.median_igd_plus)] if several else []),
                "-" if math.isnan(row.median_seconds) else f"{row.median_seconds:.1f}",
            ]
        )
    return rows


def _pair_rows(comparison: Any) -> list[list[str]]:
    rows = [
        [row.better, row.worse, f"{row.p_value:.2g}", "yes" if row.significant else "no"]
        for row in comparison.pairs.itertuples()
    ]
    return [["ranked better", "ranked worse", "p", "significant"], *rows] if rows else []


def summarise_study(study: Any) -> str:
    """The tables and verdicts as plain text."""
    parts = []
    for case, comparison in _comparisons(study).items():
        table = aligned(summary_rows(study, case)) if case else []
        heading = f"{case}: {_caption(study, case)}" if case else _caption(study, case)
        parts.append("\n".join([visible(heading), *table, visible(comparison)]))
    parts += [f"Failed: {visible(line)}" for line in _failures(study)]
    return "\n\n".join(parts + [visible(line) for line in _corrections(study)])


def _corrections(study: Any) -> list[str]:
    """The statistics keep the saved figures, so say which of those have changed since."""
    return [
        f"{algorithm} on {case}, seed {seed}: {line}"
        for (case, algorithm, seed), result in study.results.items()
        for line in corrections(result)
    ]


def _failures(study: Any) -> list[str]:
    return [
        f"{algorithm} on {case}, seed {seed}: {' '.join(why.split())}"
        for (case, algorithm, seed), why in study.failures.items()
    ]


def latex_tables(study: Any) -> str:
    tables = []
    for case, comparison in _comparisons(study).items():
        if case:
            tables.append((summary_rows(study, case), f"{case}: {_caption(study, case)}"))
        if len(comparison.pairs):
            tables.append((_pair_rows(comparison), f"{case or ALL_CASES}: {comparison}"))
    return latex.document([latex.table(rows, caption) for rows, caption in tables])
