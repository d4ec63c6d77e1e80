import numpy as np
import pytest
from matplotlib.figure import Figure
from pump_village import SOUND, village
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from toy_problems import line

import wdsmoo
from wdsmoo import InputError, reporting
from wdsmoo.reporting.comparisons import attainment
from wdsmoo.reporting.runs import view
from wdsmoo.studies import Study, compare

RUN_PLOTS = [
    reporting.plot_front,
    reporting.plot_attainment,
    reporting.plot_convergence,
    reporting.plot_boxes,
]


@pytest.fixture
def ax():
    return Figure().subplots()


def drawn(ax, label):
    return next(line for line in ax.lines if line.get_label().startswith(label)).get_xydata()


def test_a_front_is_drawn_in_natural_sign_with_units_and_baselines(ax):
    result = wdsmoo.solve(village(objectives=["energy_cost", "min_idle"]), "aco", evaluations=40)
    reporting.plot_front(result, ax)
    assert ax.collections[0].get_offsets().tolist() == result.front.iloc[:, 1:].to_numpy().tolist()
    assert ax.get_ylabel() == "Shortest rest (h)"
    assert drawn(ax, "present")[0, 0] == result.baselines["present"]["energy_cost"]


def test_fronts_are_overlaid_and_the_knee_is_marked(ax):
    reporting.plot_front({"a": [[0, 10], [6, 1]], "b": [[2, 2], [10, 0], [7, 7]]}, ax)
    assert [len(dots.get_offsets()) for dots in ax.collections] == [2, 2]
    assert drawn(ax, "knee").tolist() == [[2, 2]]


@pytest.mark.parametrize("plot", RUN_PLOTS)
def test_plots_take_pymoos_results_and_save_in_each_format(plot, ax, tmp_path):
    problem = get_problem("zdt1", n_var=3)
    runs = [
        minimize(problem, NSGA2(pop_size=8), ("n_gen", 4), seed=s, save_history=True)
        for s in (1, 2)
    ]
    assert plot(runs, ax=ax) is ax
    assert ax.get_xlabel()
    assert ax.has_data()
    for suffix, mark in [("png", b"PNG"), ("svg", b"<svg"), ("pdf", b"%PDF")]:
        ax.figure.savefig(tmp_path / f"plot.{suffix}")
        assert mark in (tmp_path / f"plot.{suffix}").read_bytes()[:400]


@pytest.mark.parametrize("plot", RUN_PLOTS)
def test_plots_cope_with_runs_that_found_nothing(plot, ax):
    study = Study([line(feasible=False)], "nsga2", seeds=2, evaluations=5).run()
    plot(study, ax).figure.draw_without_rendering()
    assert ax.get_xlabel()


def test_attainment_surfaces_match_a_count_on_a_grid():
    rng = np.random.default_rng(1)
    fronts = [rng.integers(10, size=(3, 2)) for _ in range(4)] + [np.empty((0, 2))]
    grid = np.indices((10, 10)).reshape(2, -1).T

    def attained(points):
        return (points[None] <= grid[:, None]).all(axis=2).any(axis=1)

    counts = sum(attained(front) for front in fronts)
    for level in range(1, 6):
        assert (attained(attainment([view(F) for F in fronts], level)) == (counts >= level)).all()


def test_convergence_ends_at_the_median_of_the_final_scores(ax):
    study = Study([get_problem("sphere")], "ga", seeds=3, evaluations=100).run()
    curve = drawn(reporting.plot_convergence(study, ax), "ga")
    assert curve[-1].tolist() == [100, study.statistics["median"][0]]
    assert curve[0, 1] > curve[-1, 1]


def test_convergence_asks_for_a_history(ax):
    with pytest.raises(InputError, match="save_history"):
        reporting.plot_convergence(minimize(line(), NSGA2(pop_size=4), ("n_gen", 1)), ax)


def test_the_dominance_graph_leaves_out_implied_arrows():
    comparison = compare({"$a$": [1] * 30, "b": [2] * 30, "c": [3] * 30})
    graph, ranks = Figure().subplots(2)
    reporting.plot_dominance(comparison, graph)
    assert len(comparison.dominance) == 3
    assert sum(hasattr(text, "arrow_patch") for text in graph.texts) == 2
    labels = [
        text.get_text() for text in reporting.plot_critical_difference(comparison, ranks).texts
    ]
    assert r"\$a\$ (1.00) " in labels


def test_the_views_of_a_schedule_show_its_run():
    problem = village(min_pressure=20)
    plan = problem.decode(problem.encode(SOUND))
    bars, levels, pressure = Figure().subplots(3)
    reporting.plot_pump_schedule(plan, bars)
    spans = [path.get_extents().intervalx.tolist() for path in bars.collections[1].get_paths()]
    assert spans == [[0, 6], [12, 15], [22, 24]]
    curve = drawn(reporting.plot_tank_levels(plan, levels), "hill")
    assert curve[:, 1] == pytest.approx(plan.tank_levels["hill"] / 5 * 100)
    lowest = drawn(reporting.plot_lowest_pressure(plan, pressure), "node farm")
    assert lowest[0, 1] == plan.lowest_pressure["pressure"].min()


def test_a_distant_baseline_is_named_but_does_not_squeeze_the_front(ax):
    result = wdsmoo.solve(village(), "aco", evaluations=60)
    assert len(result) > 1
    result.baselines["present"]["energy_cost"] = 90_000
    reporting.plot_front(result, ax)
    assert ax.get_xlim()[1] < 1000
    assert any("off the plot, at 90,000" in text.get_text() for text in ax.get_legend().texts)


def test_present_operation_valves_and_limits_are_drawn_beside_a_plan():
    limits = {"tank_levels": {"hill": [1, 5]}, "unavailable": {"big": [["7:00", "9:30"]]}}
    problem = village(valves=["spur"], switch_step="0:30", end_levels={"hill": 2}, **limits)
    plan = problem.decode(problem.encode(SOUND | {"spur": "1" * 20 + "0" * 4}))
    bars, levels, pressure = Figure().subplots(3)
    reporting.plot_pump_schedule(plan, bars)
    spans = [
        [path.get_extents().intervalx.round(1).tolist() for path in one.get_paths()]
        for one in bars.collections
    ]
    assert [[0, 1.9], [7.1, 12.8], [16.5, 21.9]] in spans  # at present
    assert [[7, 9.5]] in spans
    assert [[0, 20]] in spans
    assert [label.get_text() for label in bars.get_yticklabels()] == ["big", "small", "spur"]
    end, present, _ = reporting.plot_tank_levels(plan, levels).lines
    assert end.get_xydata()[0] == pytest.approx([24, 40])
    assert present.get_ydata() == pytest.approx(plan.present.tank_levels["hill"] * 20)
    assert levels.collections[0].get_paths()[0].get_extents().intervaly == pytest.approx([0, 20])
    lowest = drawn(reporting.plot_lowest_pressure(plan, pressure), "at present")
    assert lowest[:, 1] == pytest.approx(plan.present.lowest_pressure["pressure"])
