"""`wdsmoo run` with its defaults on four networks, with every plan checked by the referee.

    python algorithms/pumps_fronts.py

Writes reports/pumps-fronts.md. It takes about five minutes.
"""

import tempfile
from pathlib import Path

from _common import machine, referee, shared, table, write_report

import wdsmoo
from wdsmoo.problems import PumpScheduling


def measure(problem):
    with tempfile.TemporaryDirectory() as folder:
        result = wdsmoo.solve(problem, out=folder, progress=True)
        limit, check = problem.settings["min_pressure"], referee().pumps
        seen = [
            check(str(Path(folder, "plans", f"{name}.inp")), 60, limit) for name in result.plans
        ]
    ours = list(zip(result.front["energy_cost"], result.front["switches"], seen, strict=True))
    agreed = sum(other["holds"] and other["switches"] == count for _, count, other in ours)
    gap = max((abs(other["energy_cost"] / cost - 1) for cost, _, other in ours), default=0)
    present, faults = result.baselines["present"], result.baseline_failures["present"]
    now = f"{present['energy_cost']:,.1f} ({present['switches']:g})"
    if faults:
        now = faults[0] if "stops" in faults[0] else f"{now}; {faults[0]}"
    return [
        result.case,
        f"{result.evaluations:,}",
        f"{result.seconds:.0f}",
        "; ".join(f"{cost:,.1f} ({count})" for cost, count, _ in ours),
        now,
        f"{agreed} of {len(seen)}",
        f"{gap:.0e}",
    ]


def main():
    problems = [PumpScheduling(shared("networks/van_zyl.inp"))]
    problems += map(wdsmoo.get_problem, ("net3-pumps", "richmond-skeleton", "richmond"))
    header = ["Case", "Evaluations", "Seconds", "Front: cost (switches)", "Present operation"]
    header += ["Confirmed", "Largest relative gap in cost"]
    rows = [measure(problem) for problem in problems]
    write_report(
        "pumps-fronts.md",
        f"""
# Pump fronts with the defaults

`python algorithms/pumps_fronts.py`. {machine()}

One run of `auto` each, with seed 1, the strict rules and the default budget. "Confirmed" counts the
exported plans that hold, with the same switches, when the independent referee simulates them at a
one-minute step.

{table(header, rows)}
""",
    )


if __name__ == "__main__":
    main()
