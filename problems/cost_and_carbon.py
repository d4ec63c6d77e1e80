"""Energy cost against carbon: a short Pareto study to copy.

python problems/cost_and_carbon.py [FOLDER]
"""

import sys
from pathlib import Path

import wdsmoo
from wdsmoo.hydraulics import Network
from wdsmoo.problems import PumpScheduling
from wdsmoo.reporting import plot_front, plot_pump_schedule

out = Path(sys.argv[1] if len(sys.argv) > 1 else "results/carbon-study")

# Both series are made up: power is cheap at night, and clean while the sun shines. For your own,
# give each a file, such as tariff={"file": "prices.csv", "column": "SE3"}, and set start_date.
problem = PumpScheduling(
    Network.from_epyt("Net1"),
    objectives=["energy_cost", "carbon"],
    tariff={"values": [45, 40, 110, 95, 85, 105, 160, 70], "unit": "EUR/MWh", "add": 0.04},
    carbon={"values": [430, 440, 330, 170, 150, 260, 410, 420], "unit": "g/kWh"},
    min_pressure=30,
    switch_step="0:15",
)
result = wdsmoo.solve(problem, evaluations=80, seed=1)
print(result.summary())

cheapest, *_, cleanest = result.plans.values()
dearer = cleanest.objectives["energy_cost"] - cheapest.objectives["energy_cost"]
avoided = cheapest.objectives["carbon"] - cleanest.objectives["carbon"]
print(f"The cleanest plan avoids {avoided:.0f} kg, at {1000 * dearer / avoided:.0f} EUR a tonne.")
cleanest.write_inp(out / "cleanest.inp")
plot_front(result).figure.savefig(out / "front.png")
plot_pump_schedule(cleanest).figure.savefig(out / "cleanest.png")
