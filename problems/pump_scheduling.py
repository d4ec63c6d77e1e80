"""Energy cost against pump switches: a short Pareto study to copy.

python problems/pump_scheduling.py [FOLDER]
"""

import sys
from pathlib import Path

import wdsmoo
from wdsmoo.hydraulics import Network
from wdsmoo.problems import PumpScheduling
from wdsmoo.reporting import plot_front, plot_pump_schedule

out = Path(sys.argv[1] if len(sys.argv) > 1 else "results/pump-study")

# For your own network, give the path of its .inp file instead.
problem = PumpScheduling(
    Network.from_epyt("Net1"),
    tariff=[0.06] * 7 + [0.12] * 9 + [0.24] * 4 + [0.12] * 4,  # per kWh, by the hour from midnight
    max_switches=4,
    min_run="2:00",
    min_pressure=30,
)
results = [wdsmoo.solve(problem, name, evaluations=600, seed=1) for name in ("auto", "nsga2")]
print(results[0].summary())

cheapest = next(iter(results[0].plans.values()))
print(cheapest.totals)
cheapest.write_inp(out / "cheapest.inp")
plot_front(results).figure.savefig(out / "front.png")
plot_pump_schedule(cheapest).figure.savefig(out / "cheapest.png")
