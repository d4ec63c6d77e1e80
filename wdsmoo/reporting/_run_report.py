"""The pictures and the page that go with one run."""

from importlib import import_module
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from wdsmoo._use_cases import USE_CASES
from wdsmoo.reporting import _html, _style, _summary
from wdsmoo.reporting._front import plot_front

_MOST_DRAWN = 24  # plans; each picture takes a moment to draw and about 100 kB


def _views(result: Any) -> Any:
    return import_module(f"wdsmoo.reporting._{USE_CASES[result.problem.kind].module}")


def extra_files(result: Any, exported: list[str]) -> dict[str, str | bytes]:
    """Output files that only this use case has."""
    if not exported or not hasattr(_views(result), "extra_files"):
        return {}
    plans = {name: result.plans[name] for name in exported}
    return dict(_views(result).extra_files(result.problem, plans))


def run_pictures(result: Any, exported: list[str], extras: list[str]) -> dict[str, str | bytes]:
    """`front.png` and `report.html`."""
    figure = _style.new_figure()
    ax = plot_front(result, figure.subplots())
    ax.set_title(_style.plain(result.case), loc="left")
    picture = _html.png(figure, dpi=150)
    names = list(result.front["plan"])
    drawn = set(_summary.sample(result, _MOST_DRAWN).tolist()) if exported else set()
    listed = sorted({*map(names.index, exported), *drawn})
    places = _places(result, ax)
    plans = [_plan_section(result, names[k], k in drawn, exported) | places[k] for k in listed]
    rows = _summary.front_rows(result, listed or _summary.sample(result, _MOST_DRAWN))
    page = _html.render(
        "run.html",
        title=result.case,
        headline=_summary.headline(result),
        remarks=_summary.remarks(result),
        front=_html.data_url(picture),
        header=_summary.front_header(result),
        rows=rows,
        plans=plans,
        total=len(result),
        first=next((row[0] for row in rows if "knee" in row[-1]), rows[0][0] if rows else ""),
        extras=extras,
        versions=result.versions,
    )
    return {"front.png": picture, "report.html": page}


def _places(result: Any, ax: Axes) -> list[dict[str, float]]:
    """Where each plan is in the picture, as percentages from its top left corner."""
    values = result.front.iloc[:, 1:3].to_numpy(dtype=float)
    points = values if values.shape[1] == 2 else np.c_[values, np.zeros(len(values))]
    shares = (ax.transData + ax.figure.transFigure.inverted()).transform(points)
    return [{"left": 100 * x, "top": 100 * (1 - y)} for x, y in shares]


def _plan_section(result: Any, name: str, draw: bool, exported: list[str]) -> dict[str, Any]:
    plan, views = result.plans[name], _views(result)
    kinds = result.problem._OBJECTIVES
    values = [(kinds[key], value) for key, value in plan.objectives.items() if key in kinds]
    return {
        "name": name,
        "objectives": [(kind.axis_label, kind.format(value)) for kind, value in values],
        "picture": _html.data_url(_html.png(views.plan_figure(plan))) if draw else None,
        "tables": {title: _html.cells(table) for title, table in views.plan_tables(plan).items()},
        "has_files": name in exported,
    }
