"""Contaminated volume against makespan, with pymoo's NSGA-II.

    python problems/contamination_response.py

For your own town, pass a case file to `get_problem`.
"""

from pathlib import Path

import matplotlib.pyplot as plt
from pymoo.algorithms.moo.nsga2 import NSGA2

import wdsmoo
from wdsmoo.reporting import plot_consumption, plot_front, plot_response_map, plot_response_timeline

problem = wdsmoo.get_problem("net3-response", objectives=["volume", "makespan"])
result = wdsmoo.solve(problem, NSGA2(pop_size=20, **problem.operators()), evaluations=200, seed=1)
print(result.summary())

safest = min(result.plans.values(), key=lambda plan: plan.objectives["volume"])
print(safest.table.to_string(index=False))

figure, axes = plt.subplots(2, 2, figsize=(12, 9), layout="constrained")
plot_front(result, axes[0, 0])
plot_response_map(safest, axes[0, 1])
plot_response_timeline(safest, axes[1, 0])
plot_consumption(safest, axes[1, 1])

folder = Path("results", "contamination-response")
safest.write_inp(folder / "safest.inp")
figure.savefig(folder / "study.png", dpi=130)
print(f"Saved in {folder}")
