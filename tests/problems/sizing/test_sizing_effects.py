"""The linear model against EPANET, for one change at a time."""

import numpy as np
import pytest
from sizing_networks import loop, section

import wdsmoo
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.sizing import linear_kernel
from wdsmoo.hydraulics.sizing.linear import Linearised, Quantities, Terms
from wdsmoo.problems import PipeSizing
from wdsmoo.problems.sizing.effects import Effects
from wdsmoo.problems.sizing.linearisation import pipe_resistances
from wdsmoo.problems.sizing.offer import nearby

CLOSE = [[125, 1], [150, 2], [175, 3], [200, 4]]
NO_LOOP = " 4 B C 400 150 120 Open\n", ""
VALVE = (" 5 C D", " 5 V D"), (" A 10 0", " A 10 0\n V 10 0"), section("VALVES", "v C V 200 PRV 12")


def one_at_a_time(problem, x):
    """The effects at `x`, and each option's number with its design."""
    offer = nearby(problem.model.options, x, np.arange(len(x)), 1)
    changes = zip(offer.variable, offer.choice, strict=True)
    designs = {
        k: np.where(np.arange(len(x)) == v, c, x) for k, (v, c) in enumerate(changes) if c != x[v]
    }
    return Effects(problem.model, x, offer), designs


def test_the_factor_and_its_selected_inverse_are_numpys():
    grid = wdsmoo.get_problem("town-100").model.grid
    layout, rng, count = grid.layout, np.random.default_rng(1), len(grid.network.junctions)
    conductance, nodes = rng.uniform(0.1, 10, len(layout.start)), np.eye(len(grid.place))
    incidence = (nodes[layout.start] - nodes[layout.end])[:, :count]
    inverse = np.linalg.inv(incidence.T * conductance @ incidence)
    factor = linear_kernel.factorise(layout, conductance, np.zeros(len(nodes)))
    linear_kernel.solve(layout, factor, nodes)
    np.testing.assert_allclose(nodes[:count, :count], inverse, atol=1e-10)
    np.testing.assert_allclose(factor.inverse_diagonal[:count], inverse.diagonal())
    np.testing.assert_allclose(factor.inverse_lower[:-1], inverse[layout.row, layout.column])


@pytest.mark.parametrize(
    ("edits", "settings", "error"),
    [
        ([NO_LOOP, ("2.5 Open", "0 Open")], {}, 1e-3),
        ([], {}, 0.2),
        ([("H-W", "D-W"), (" 120", " 0.1")], {}, 0.2),
        ([], {"groups": [[1, 5], [2, 4]]}, 0.2),
        (
            [],
            {"existing": {"pipes": [1, 3], "new_roughness": 130, "options": ["keep", "duplicate"]}},
            0.2,
        ),
        ([*VALVE, (" R 60", " R 90")], {}, 0.2),
    ],
)
def test_heads_and_flows_follow_one_change(edits, settings, error):
    problem = loop(*edits, catalogue=CLOSE, **settings)
    x = np.ones(problem.n_var, dtype=int)
    effects, designs = one_at_a_time(problem, x)
    linear, before = effects.linearisations[0], effects.run.periods[1]
    nodes = problem.network.junctions
    heads, _ = linear.effects(
        linear.at(before), Quantities(len(nodes), Terms(nodes, nodes, np.ones(len(nodes))))
    )
    for option, y in designs.items():
        rise = (problem.model.periods(y)[1].head - before.head)[nodes]
        assert np.abs(heads[option] - rise).max() <= error * np.abs(rise).max() + 2e-3


def test_on_branches_the_linear_heads_and_their_prices_are_exact():
    problem, x, y = loop(NO_LOOP), np.array([3, 2, 2, 2]), np.array([2, 1, 2, 0])
    model, options = problem.model, problem.model.options
    before, after = model.periods(x)[1], model.periods(y)[1]
    linear = Linearised(
        model.grid, pipe_resistances(options.simulator, options.design(x), before.flow), before
    )
    start, end = problem.network.link_ends.T
    rise = after.head - before.head
    assert linear.head_changes(options.pipes, rise[start] - rise[end]) == pytest.approx(rise)
    # A pipe's loss costs what the heads of all the junctions behind it are worth.
    assert linear.head_prices(np.array([1.0, 2, 4, 8, 0])) == pytest.approx([15, 2, 12, 8])


@pytest.mark.parametrize(
    ("edits", "settings"),
    [
        ([], {"max_velocity": 1.9, "min_pressure": 0}),
        ([], {"fire_flow": {"flow": 4, "min_pressure": 1}, "min_pressure": 0}),
        ([], {"loadings": {"name": "out", "closed": 4, "min_pressure": 8}, "min_pressure": 0}),
        ([(old, new.replace("PRV 12", "PRV 24")) for old, new in VALVE], {"min_pressure": 0.5}),
    ],
)
def test_the_rows_say_which_single_changes_hold(edits, settings):
    problem, x = loop(*edits, catalogue=[[80, 1], *CLOSE], **settings), np.array([3, 1, 2, 1, 1])
    effects, designs = one_at_a_time(problem, x)
    rows, held = effects.rows(), [problem.holds(y) for y in designs.values()]
    assert [(rows.table[option] <= rows.room).all() for option in designs] == held
    assert 0 < sum(held) < len(held)


@pytest.mark.parametrize("duration", ["8:00", "18:00"])
def test_a_tanks_last_level_follows_one_change_also_where_it_switches_a_pump(duration):
    sizes = [[size, size] for size in (400, 420, 440)]
    problem = PipeSizing(
        Network.from_epyt("Net1"), sizes, pipes=[10, 11], tanks="recover", duration=duration
    )
    x = np.ones(2, dtype=int)
    effects, designs = one_at_a_time(problem, x)
    periods = effects.run.periods
    assert (periods[-1].flow[-1] == 0) == (duration == "18:00")
    predicted = effects.tanks.level_changes(len(periods))[list(designs), 0]
    true = [problem.model.periods(y)[-1].head[-1] - periods[-1].head[-1] for y in designs.values()]
    np.testing.assert_allclose(predicted, true, rtol=0.3, atol=2e-3)
