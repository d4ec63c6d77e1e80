"""Two workers beside two independent processes, on a study and on one Richmond run.

    python algorithms/workers_throughput.py

Writes reports/workers-throughput.md. It needs two idle cores for about seven minutes.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from _common import machine, table, write_report

STUDY = 'cases = ["net3-pumps"]\nalgorithms = ["aco", "nsga2"]\nevaluations = 300\nseeds = {}\n'
RUN = ["run", "richmond"]


def seconds(folder, *commands):
    """Wall time for these `wdsmoo` commands, all started at once."""
    start = time.perf_counter()
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "wdsmoo", *command, "--out", tempfile.mkdtemp(dir=folder)],
            cwd=folder,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        for command in commands
    ]
    if any([process.wait() for process in processes]):  # noqa: C419 (wait for all)
        raise SystemExit(f"one of {commands} failed")
    return time.perf_counter() - start


def main():
    with tempfile.TemporaryDirectory() as folder:
        for name, seeds in [("all", [1, 2, 3, 4, 5, 6]), ("odd", [1, 3, 5]), ("even", [2, 4, 6])]:
            Path(folder, f"{name}.toml").write_text(STUDY.format(seeds))
        seconds(folder, ["run", "net3-pumps", "--evaluations", "64"])  # compiles the kernels
        halves = seconds(folder, ["study", "odd.toml"], ["study", "even.toml"])
        study = seconds(folder, ["study", "all.toml", "--workers", "2"])
        twice = seconds(folder, RUN, RUN)
        shared = seconds(folder, [*RUN, "--workers", "2"])
    rows = [
        [
            "A study of 12 runs on `net3-pumps`",
            f"{halves:.1f}, half each",
            f"{study:.1f}",
            f"{halves / study:.0%}",
        ],
        [
            f"`wdsmoo {' '.join(RUN)}`",
            f"{twice:.1f}, a whole run each",
            f"{shared:.1f}",
            f"{twice / 2 / shared:.0%}",
        ],
    ]
    header = ["Work", "Two independent processes (s)", "`--workers 2` (s)", "Throughput"]
    write_report(
        "workers-throughput.md",
        f"""
# Two workers

`python algorithms/workers_throughput.py`. {machine()}

Wall time of whole commands, with start-up, final checks and reports, measured once each. Throughput
is the work done a second with two workers, as a share of what the two processes do together.

{table(header, rows)}
""",
    )


if __name__ == "__main__":
    main()
