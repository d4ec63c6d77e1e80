"""Write the stored sample of a run with levels, speeds and a range of demand.

    python tests/stored/set_points.py

Once a release has had it, it is never written again. Its vectors keep their meaning only while the
periods, the trigger tanks and the steps of level are found as they were.
"""

import shutil
import tempfile
from pathlib import Path

import wdsmoo

HERE = Path(__file__).parent

if __name__ == "__main__":
    case = HERE / "format-1" / "pumps.toml"
    speeds = {wdsmoo.get_problem(case).pumps[0]: [0.9, 1.0]}
    keys = {"control": "levels", "speeds": speeds, "demand_range": [0.95, 1.05]}
    problem = wdsmoo.get_problem(case, tariff=[0.1, 0.3] * 4, **keys)
    with tempfile.TemporaryDirectory() as folder:
        wdsmoo.solve(problem, evaluations=100, seed=1, out=Path(folder, "run"))
        for name in ("result.json", "front.csv", "plans/plan-1.csv"):
            shutil.copy(Path(folder, "run", name), HERE / "set-points")
