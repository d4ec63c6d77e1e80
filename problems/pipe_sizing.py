"""What does resilience cost on the Hanoi network? Writes its results to results/pipe-sizing."""

from pathlib import Path

import matplotlib.pyplot as plt

import wdsmoo
from wdsmoo.reporting import plot_design, plot_front

OUT = Path("results/pipe-sizing")

# For your own network: PipeSizing("town.inp", "sizes.csv", min_pressure=20, max_velocity=2)
problem = wdsmoo.get_problem("hanoi")

front = wdsmoo.solve(problem, "nsga2", evaluations=20_000, seed=1, out=OUT, overwrite=True)
print(front.summary())

# Local search gets closer to the cheap end of the front than a population does.
[cheapest] = wdsmoo.solve(problem.replace(objectives="cost"), "ils+", seed=1).plans.values()
least = cheapest.objectives["cost"]
print(f"\nLeast cost {least:,.0f}, with resilience {cheapest.objectives['resilience']:.3f}")

# The most resilient plan for a fifth more money.
affordable = front.front[front.front["cost"] <= 1.2 * least]
chosen = front.plans[affordable.sort_values("resilience")["plan"].iloc[-1]]
print(f"For 20% more: resilience {chosen.objectives['resilience']:.3f}, and it {chosen.verify()}")
print(chosen.bill_of_materials.to_string(index=False))

figure, axes = plt.subplots(1, 3, figsize=(17, 4.5), layout="constrained")
plot_front(front, axes[0])
plot_design(cheapest, axes[1]).set_title("Least cost")
plot_design(chosen, axes[2]).set_title("20% more")
figure.savefig(OUT / "study.png", dpi=110)
