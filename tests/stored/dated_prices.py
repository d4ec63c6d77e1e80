"""Write the stored sample of a run with dated prices, carbon and a demand charge by site.

    python tests/stored/dated_prices.py

Once a release has had it, it is never written again. Its price file is not kept, since a stored
result must need none.
"""

import shutil
import tempfile
from pathlib import Path

import wdsmoo

HERE = Path(__file__).parent

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        prices, run = Path(folder, "prices.csv"), Path(folder, "run")
        rows = (f"2025-10-{25 + h // 24}T{h % 24:02}:00Z,{h * 37 % 101 - 15}\n" for h in range(72))
        prices.write_text("Time,Price (EUR/MWh)\n" + "".join(rows))
        problem = wdsmoo.get_problem(
            HERE / "format-1" / "pumps.toml",
            objectives=["energy_cost", "carbon"],
            start_date="2025-10-26",
            timezone="Europe/Berlin",
            tariff={"file": prices, "add": 0.01},
            carbon={"values": [400, 150, 300], "unit": "g/kWh"},
            demand_charge=[{"rate": 0.2, "hours": [["16:00", "19:00"]]}],
        )
        wdsmoo.solve(problem, "nsga2", evaluations=60, seed=1, out=run)
        for name in ("result.json", "front.csv"):
            shutil.copy(run / name, HERE / "dated-prices")
