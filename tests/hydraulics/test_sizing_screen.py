import numpy as np
import pytest
from sizing_networks import loop, section

import wdsmoo
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.sizing import kernel
from wdsmoo.hydraulics.sizing.arithmetic import raise_to_power
from wdsmoo.hydraulics.sizing.headloss import head_loss
from wdsmoo.problems import PipeSizing

LONG = ("Duration 3:00", "Duration 47:00")  # long enough to be worth screening


def plain_newton_step(layout, pipes, demand, flow, head):
    """The gradient method with dense matrices: the twin of `kernel.newton_step`."""
    incidence = np.eye(len(head))[layout.start] - np.eye(len(head))[layout.end]
    friction, minor = pipes.friction * np.abs(flow) ** 0.852, pipes.minor * np.abs(flow)
    loss, drop = (friction + minor) * flow, incidence @ head
    slope = friction + minor + (0.852 * friction + minor) * np.sqrt(np.abs(drop / loss))
    free, zeros = incidence[:, : len(demand)], np.zeros((len(demand),) * 2)
    jacobian = np.block([[np.diag(slope), -free], [free.T, zeros]])
    step = np.linalg.solve(jacobian, -np.r_[loss - drop, free.T @ flow + demand])
    return flow + step[: len(flow)], head[: len(demand)] + step[len(flow) :]


@pytest.fixture
def town():
    return wdsmoo.get_problem("town-100")


def test_the_kernel_matches_its_plain_twin_and_never_errs_by_more_than_its_bound(town):
    screen = town.model.quick_check.checks[0].screen
    x = np.random.default_rng(1).integers(4, 12, town.n_var)
    kernel.choose_sizes(screen._pipes, town.model.options.pipes, screen._options, x)
    model = screen._layout, screen._pipes, screen._demands[0]
    state, errors, found = kernel.State(*(values[0] for values in screen._states)), [], []
    for _ in range(25):
        expected = np.r_[plain_newton_step(*model, state.flow, state.head)]
        kernel.newton_step(*model, state, state)
        np.testing.assert_allclose(np.r_[state.flow, state.head[:-1]], expected, 1e-6, 1e-6)
        errors.append(kernel.verdict_and_error(screen._pipes, screen._limits, state, 0)[1])
        found.append(np.r_[state.head, state.drop])
    assert errors[0] > 1 > 1e-8 > errors[-1]
    assert (np.abs(found - found[-1]).max(axis=1) <= np.array(errors) + 1e-9).all()


def test_the_quick_power_is_numpys():
    values = np.r_[0, 1, -2, np.nextafter(2, 0), -np.geomspace(1e-40, 1e12, 5000)]
    raise_to_power(values, powers := np.empty_like(values))
    np.testing.assert_allclose(powers, np.abs(values) ** 0.852, rtol=1e-14)


def test_the_screen_agrees_with_epanet_along_a_search_near_the_limits(town):
    rng, x, answers = np.random.default_rng(1), wdsmoo.solve(town, evaluations=50).X[0], []
    for _ in range(150):
        moved = np.clip(x + rng.choice([-1, 0, 1], 100, p=[0.01, 0.98, 0.01]), 0, 15)
        answers.append(town.model.quick_check.checks[0].screen.decide(moved, 1e-5))
        assert answers[-1] == (town.evaluate(moved)[1][0] == 0)
        x = moved if answers[-1] else x
    assert 30 < sum(answers) < 120


@pytest.mark.parametrize("name", ["KL", "example", "Jilin including water quality"])
def test_the_screen_finds_epanets_least_pressure_on_shipped_networks(name):
    network, sizes = Network.from_epyt(name), [[500, 1], [700, 2], [900, 3]]
    x = np.random.default_rng(1).integers(0, 3, len(network.pipes))
    least = PipeSizing(network, sizes, min_pressure=0).decode(x).spare_pressure.min()
    for shift, expected in (-1e-3, True), (0, None), (1e-3, False):
        problem = PipeSizing(network, sizes, min_pressure=least + shift)
        assert problem.model.quick_check.checks[0].screen.decide(x, 2e-4) is expected


def test_the_screen_follows_minor_losses_maxima_and_a_varying_source():
    level = (" R 60", " R 60 level"), (" works 0.3", " level 1 0.95 1.05\n works 0.3")
    problem = loop(LONG, *level, ("2.5 Open", "40 Open"), max_pressure=52.9, max_velocity=1.5)
    X = np.random.default_rng(1).integers(0, 4, (150, 5))
    answers = [problem.model.quick_check.checks[0].screen.decide(x, 1e-5) for x in X]
    assert answers == (problem.evaluate(X)[1][:, 0] == 0).tolist()
    assert any(answers)


@pytest.mark.parametrize(
    "edit",
    [
        ("H-W", "C-M"),
        ("0 Open ; the main", "0 CV"),
        ("400 150 120 Open", "400 150 120 Closed"),
        ("Units LPS", "Units LPS\n Demand Model PDA"),
        section("EMITTERS", "D 0.5"),
        section("LEAKAGE", "5 1 0"),
        section("CONTROLS", "LINK 2 CLOSED AT TIME 2"),
        section("RULES", "RULE 1", "IF SYSTEM TIME > 2", "THEN PIPE 2 STATUS IS CLOSED"),
        section("VALVES", "v B D 100 TCV 5"),
    ],
)
def test_what_the_screen_does_not_model_is_left_to_epanet(edit):
    assert loop(LONG).model.quick_check.checks[0].screen is not None
    assert loop(LONG, edit).model.quick_check.checks[0].screen is None


@pytest.mark.parametrize(("formula", "roughness"), [("H-W", 120), ("D-W", 0.1), ("C-M", 0.011)])
def test_head_losses_are_epanets(formula, roughness):
    problem = loop(("H-W", formula), (" 120", f" {roughness}"))
    x, pipes = np.array([2, 1, 1, 0, 1]), problem.network.pipes
    design, period = problem.model.options.design(x), problem.model.periods(x)[1]
    start, end = problem.network.link_ends.T
    loss = head_loss(
        problem.model.options.simulator, pipes, design.diameter, design.roughness, period.flow
    )
    np.testing.assert_allclose(loss, period.head[start] - period.head[end], rtol=1e-3)
