import networkx as nx
import numpy as np
import pytest

import wdsmoo
from wdsmoo import InputError
from wdsmoo.cases import generate_town
from wdsmoo.hydraulics import Simulator


@pytest.mark.parametrize(
    ("pipes", "meshedness", "reservoirs", "demand_nodes"),
    [(100, 0.2, 1, 73), (499, 0.15, 3, 385), (1009, 0.1, 8, 835)],  # rows of the paper's Table 2
)
def test_a_town_has_the_size_and_meshedness_of_table_2(pipes, meshedness, reservoirs, demand_nodes):
    town = generate_town(pipes, meshedness=meshedness, reservoirs=reservoirs)
    graph = nx.Graph(town.link_ends.tolist())
    assert nx.is_connected(graph)
    assert nx.is_planar(graph)
    assert (graph.number_of_edges(), len(town.reservoirs)) == (pipes, reservoirs)
    loops = len(nx.cycle_basis(graph))
    assert loops / (2 * len(graph) - 5) == pytest.approx(meshedness, abs=0.005)
    assert len(town.junctions) == pytest.approx(demand_nodes, rel=0.02)


def test_a_town_has_five_demand_categories_over_24_periods():
    demand = Simulator(generate_town(20)).run().demand.filter(like="J")
    assert len(demand) == 24
    assert len(np.unique((demand / demand.mean()).round(4), axis=1).T) == 5


def test_the_seed_decides_the_town():
    first, again, other = (generate_town(60, seed=seed) for seed in (1, 1, 2))
    assert first.text == again.text
    assert not np.array_equal(first.lengths, other.lengths)


@pytest.mark.parametrize("case", ["town-100", "town-500", "town-1000"])
def test_bundled_towns_can_be_solved(case):
    problem = wdsmoo.get_problem(case)
    assert (problem.n_var, len(problem.sizes)) == (int(case[5:]), 16)
    assert problem.evaluate(problem.xu)[1][0] == 0


@pytest.mark.parametrize("options", [{"pipes": 3}, {"meshedness": 0.6}, {"reservoirs": 50}])
def test_impossible_towns_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        generate_town(**options)
