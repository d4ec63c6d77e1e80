"""The pictures and the page that go with one run."""

from importlib import import_module
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from wdsmoo.common import pareto
from wdsmoo.common.use_cases import USE_CASES
from wdsmoo.reporting import markup, plain_views, run_summary, savings, styling
from wdsmoo.reporting.front import plot_front

_MOST_DRAWN = 24  # plans; each picture takes a moment to draw and about 100 kB


def _views(result: Any) -> Any:
    if result.problem.kind is None:
        return plain_views
    return import_module(f"wdsmoo.reporting.{USE_CASES[result.problem.kind].module}.views")


def _drawn(result: Any) -> list[int]:
    views, count = _views(result), _MOST_DRAWN
    if hasattr(views, "most_drawn"):
        count = min(count, views.most_drawn(result.problem))
    return list(run_summary.sample(result, count).tolist())


class RunReport:
    """Takes the plans one at a time, so that their simulations need not be in memory together.

    Attributes:
        listed: the names of the plans that the page shows. `add` each before asking for `files`.
        extras: the output files that only this use case has.
    """

    def __init__(self, result: Any, exported: list[str]) -> None:
        self._result, self._exported = result, exported
        self._position = {name: k for k, name in enumerate(result.front["plan"])}
        self._drawn = set(_drawn(result)) if exported else set()
        self.listed = [n for n, k in self._position.items() if n in exported or k in self._drawn]
        self.extras: dict[str, str | bytes] = {}
        if exported and hasattr(_views(result), "extra_files"):
            plans = {name: result.plans[name] for name in exported}
            self.extras |= _views(result).extra_files(result.problem, plans)
        self._sections: dict[int, dict[str, Any]] = {}

    def add(self, name: str) -> None:
        k = self._position[name]
        self._sections[k] = _plan_section(self._result, name, k in self._drawn, self._exported)
        if k == pareto.knee(self._result.F):
            self._sections[k]["saving"] += run_summary.demand_margin(name, self._result.plans[name])

    def files(self) -> dict[str, str | bytes]:
        """The extras, `front.png` and `report.html`."""
        result = self._result
        picture, places = _front_picture(result)
        rows = run_summary.front_rows(
            result, self._sections or run_summary.sample(result, _MOST_DRAWN)
        )
        lead = run_summary.lead(result, simulate=bool(self._exported))
        # A page that leads with one plan's saving opens at that plan.
        led = [row[0] for row in rows if lead and lead[0].startswith(f"{row[0]} ")]
        knee = [row[0] for row in rows if "knee" in row[-1]]
        page = markup.render(
            "run.html",
            title=result.case,
            lead=lead,
            allowances=savings.allowance_rows(result.allowances),
            headline=run_summary.headline(result),
            remarks=run_summary.remarks(result),
            front=markup.data_url(picture),
            header=run_summary.front_header(result),
            rows=rows,
            plans=[section | places[k] for k, section in self._sections.items()],
            total=len(result),
            first=[*led, *knee, rows[0][0] if rows else ""][0],
            extras=list(self.extras),
            versions=result.versions,
        )
        return self.extras | {"front.png": picture, "report.html": page}


@styling.report_look()
def _front_picture(result: Any) -> tuple[bytes, list[dict[str, float]]]:
    figure = styling.new_figure()
    ax = plot_front(result, figure.subplots())
    _cross_out(result, ax)
    ax.set_title(styling.plain(result.case), loc="left")
    return markup.png(figure, dpi=150), _places(result, ax)


def _cross_out(result: Any, ax: Axes) -> None:
    """Mark the saved plans that do not hold today."""
    failed = [name for name, verdict in result.changed.items() if not verdict.holds]
    points = (
        result.front.set_index("plan")
        .filter(failed, axis=0)[list(result.objectives)[:2]]
        .to_numpy(dtype=float)
    )
    if len(points) and points.shape[1] == 2:
        style: dict[str, Any] = {"color": styling.RED, "markersize": 11, "markeredgewidth": 2}
        ax.plot(*points.T, "x", label="does not hold today", zorder=4, **style)
        ax.legend(fontsize="small")


@styling.report_look()
def _plan_picture(result: Any, plan: Any) -> str:
    return markup.data_url(markup.png(_views(result).plan_figure(plan)))


def _places(result: Any, ax: Axes) -> list[dict[str, float]]:
    """Where each plan is in the picture, as percentages from its top left corner."""
    values = result.front[list(result.objectives)[:2]].to_numpy(dtype=float)
    points = values if values.shape[1] == 2 else np.c_[values, np.zeros(len(values))]
    shares = (ax.transData + ax.figure.transFigure.inverted()).transform(points)
    return [{"left": 100 * x, "top": 100 * (1 - y)} for x, y in shares]


def _plan_section(result: Any, name: str, draw: bool, exported: list[str]) -> dict[str, Any]:
    plan, views = result.plans[name], _views(result)
    kinds = result.problem.model.measures.known
    values = [(kinds[key], value) for key, value in plan.objectives.items() if key in kinds]
    limits, saving = result.constraints, getattr(plan, "saving", None)
    return {
        "name": name,
        "saving": savings.lead(name, saving, run_summary.currency(result)) if saving else [],
        "constraints": [
            (str(limits[key]), f"{value:,.5g}") for key, value in plan.verify().constraints.items()
        ],
        "objectives": [(kind.axis_label, kind.format(value)) for kind, value in values],
        "verdict": "" if plan.verify().holds else str(plan.verify()),
        "is_changed": name in result.changed,
        "notes": plan.verify().notes,
        "picture": _plan_picture(result, plan) if draw else None,
        "tables": {title: markup.cells(table) for title, table in views.plan_tables(plan).items()},
        "has_files": name in exported,
    }
