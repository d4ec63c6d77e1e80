"""What does resilience cost on the Hanoi network? A short Pareto study to copy.

python problems/pipe_sizing.py [FOLDER]
"""

import sys
from pathlib import Path

import wdsmoo
from wdsmoo.reporting import plot_design, plot_front

out = Path(sys.argv[1] if len(sys.argv) > 1 else "results/sizing-study")

# For your own network: PipeSizing("town.inp", "sizes.csv", min_pressure=20, max_velocity=2)
problem = wdsmoo.get_problem("hanoi")
results = [wdsmoo.solve(problem, name, evaluations=1200, seed=1) for name in ("auto", "nsga2")]
print(results[0].summary())

# The most resilient plan for a tenth more than the least cost.
front = results[0].front
affordable = front[front["cost"] <= 1.1 * front["cost"].min()]
chosen = results[0].plans[affordable["plan"].iloc[-1]]
print(chosen.bill_of_materials.to_string(index=False))
chosen.write_inp(out / "chosen.inp")
plot_front(results).figure.savefig(out / "front.png")
plot_design(chosen).figure.savefig(out / "chosen.png")
