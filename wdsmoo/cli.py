"""The `wdsmoo` command. Anything slow to import is imported by the command that needs it."""

import io
import logging
import os
import shlex
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

import wdsmoo
from wdsmoo.common.errors import InputError, NoPlanError
from wdsmoo.common.use_cases import USE_CASES

__all__ = ["main"]

FAILED, BAD_INPUT, NO_PLAN, INTERRUPTED = 1, 2, 3, 130

app = typer.Typer(
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
Case = Annotated[
    str,
    typer.Argument(
        metavar="CASE", help="A TOML case file, a bundled case's name, or an EPANET .inp file."
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Replace a key of the case, such as min_pressure=20. May be repeated.",
    ),
]
Algorithm = Annotated[str, typer.Option(metavar="NAME", help="See 'wdsmoo list'.")]
Evaluations = Annotated[
    int | None, typer.Option(metavar="N", help="The most distinct candidates to simulate.")
]
Seed = Annotated[int, typer.Option(metavar="N", help="The random seed.")]
Workers = Annotated[int, typer.Option(metavar="N", help="Local processes to work in.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to send the work to.")
]
Replace = Annotated[bool, typer.Option("--overwrite", help="Replace FILE if it exists.")]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"wdsmoo {wdsmoo.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Multi-objective optimisation of water distribution systems.

    Start with 'wdsmoo run net3-pumps', or with 'wdsmoo init' on a network of your own.
    """


@app.command("list")
def _list() -> None:
    """Show the bundled cases and the algorithms."""
    import textwrap

    from wdsmoo.algorithms.presets import presets
    from wdsmoo.cases import list_cases

    def entry(name: str, text: str) -> None:
        first = f"    {name:<22} "
        print(textwrap.fill(text, 100, initial_indent=first, subsequent_indent=" " * len(first)))

    cases = list_cases()
    for kind in USE_CASES:
        print(f"{kind}\n  Cases")
        for name, about in cases.items():
            if about["problem"] == kind:
                entry(name, about["title"])
                entry("", f"Source: {about['source']}")
                entry("", f"Changes: {about['changes']}")
        print("  Algorithms")
        for name, preset in presets(kind).items():
            entry(name, preset.summary)
        print()


@app.command("init")
def _init(
    network: Annotated[str, typer.Argument(metavar="NETWORK.inp", help="An EPANET file.")],
    problem: Annotated[
        str, typer.Option(metavar="NAME", help=f"One of {', '.join(USE_CASES)}.")
    ] = "pump-scheduling",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to write. [default: NETWORK.toml]")
    ] = None,
    overwrite: Replace = False,
) -> None:
    """Write a commented case file from what is in a network."""
    from wdsmoo.cases.starter import write_starter

    path = out or Path(f"{Path(network.removeprefix('epyt:')).stem}.toml")
    _check_free(path, overwrite)
    guessed = write_starter(network, problem, path)
    print(f"Wrote {path}.")
    if guessed:
        print(f"The network cannot tell {', '.join(guessed)}: edit what is marked PLACEHOLDER.")
    try:
        wdsmoo.get_problem(path)
    except InputError as error:
        raise InputError(f"the case needs an edit before it can run: {error}") from None
    print(f"Run it with: wdsmoo run {_for_shell(path)}")


@app.command("run")
def _run(
    case: Case,
    settings: Settings = None,
    algorithm: Algorithm = "auto",
    evaluations: Evaluations = None,
    seconds: Annotated[
        float | None, typer.Option(metavar="S", help="The longest time to search.")
    ] = None,
    seed: Seed = 1,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write. [default: results/CASE]")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace another run's files in DIR.")
    ] = False,
) -> None:
    """Search one case, and write its plans and a report.

    Given a network, it schedules the pumps. If no limit is set and no plan meets the default ones,
    it falls back to rules = "present".

    Exit status: 0 done, 2 bad input, 3 no plan that holds was found, 130 interrupted.
    """
    from wdsmoo.reporting.run_summary import summarise
    from wdsmoo.studies.solving import Interrupted, solve
    from wdsmoo.studies.storage.folders import new_folder

    problem, fallback = _with_fallback(case, settings, algorithm)
    status = 0
    with nullcontext(out) if out else new_folder(Path("results"), problem.case_name) as folder:
        try:
            result = solve(
                problem,
                algorithm,
                evaluations=evaluations,
                seconds=seconds,
                seed=seed,
                workers=workers,
                scheduler=scheduler,
                out=folder,
                overwrite=overwrite,
                progress=True,
                fallback=fallback,
            )
        except Interrupted as stop:
            result, status = stop.result, INTERRUPTED
    print(f"{summarise(result, simulate=True)}\n\nReport: {folder / 'report.html'}")
    raise typer.Exit(status or (0 if len(result) else NO_PLAN))


@app.command("study")
def _study(
    study: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.")],
    workers: Workers = 1,
    scheduler: Scheduler = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write. [default: results/STUDY]")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace saved runs that have changed since.")
    ] = False,
) -> None:
    """Compare algorithms over cases and seeds.

    The same command resumes an interrupted study.

    Exit status: 0 done, 1 some runs failed, 2 bad input, 3 no run found a plan, 130 interrupted.
    """
    from wdsmoo.studies import Study

    folder = out or Path("results", study.stem)
    try:
        result = Study.from_toml(study).run(
            folder, workers=workers, scheduler=scheduler, overwrite=overwrite, progress=True
        )
    except KeyboardInterrupt:
        print("wdsmoo: interrupted; the same command goes on from here", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None
    print(f"{result.summary()}\n\nReport: {folder / 'report.html'}")
    found = any(len(run) for run in result.results.values())
    raise typer.Exit(FAILED if result.failures else 0 if found else NO_PLAN)


@app.command("report")
def _report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's or a study's folder.")],
) -> None:
    """Draw a saved run or study again. No code in the folder is run."""
    from wdsmoo.studies import Result, StudyResult
    from wdsmoo.studies.storage.result_file import RESULT_FILE, STUDY_FILE
    from wdsmoo.studies.storage.study_folder import write_report

    if (folder / STUDY_FILE).exists():
        write_report(StudyResult.load(folder), folder)
    elif (folder / RESULT_FILE).exists():
        Result.load(folder).save(folder)
    else:
        raise InputError(f"{folder}: holds neither {RESULT_FILE} nor {STUDY_FILE}")
    print(f"Report: {folder / 'report.html'}")


@app.command("response-manual")
def _response_manual(
    case: Annotated[str, typer.Argument(metavar="CASE", help="A contamination-response case.")],
    settings: Settings = None,
    algorithm: Algorithm = "auto",
    evaluations: Evaluations = None,
    seed: Seed = 1,
    workers: Workers = 1,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The page to write.")] = Path(
        "manual.html"
    ),
    overwrite: Replace = False,
) -> None:
    """Write printable orders for each contamination scenario.

    Each scenario gets a search of its own, and --evaluations is the budget of each.
    """
    from wdsmoo.studies import write_response_manual

    problem = _problem(case, settings)
    litres = write_response_manual(
        problem,
        out,
        algorithm,
        evaluations=evaluations,
        seed=seed,
        workers=workers,
        overwrite=overwrite,
        progress=True,
    )
    print(f"{litres.round().to_string()}\n\nManual: {out}")


def _problem(case: str, settings: list[str] | None) -> Any:
    from wdsmoo.cases.toml import read_setting

    return wdsmoo.get_problem(case, **dict(map(read_setting, settings or [])))


def _with_fallback(case: str, settings: list[str] | None, algorithm: str) -> tuple[Any, Any]:
    from wdsmoo.cases.reader import is_network
    from wdsmoo.cases.toml import read_setting

    problem = _problem(case, settings)
    # The paper's two algorithms work on whole intervals.
    if not is_network(case) or problem.kind != "pump-scheduling" or algorithm in ("aco", "ga"):
        return problem, None
    from wdsmoo.problems.pumps.first_run import with_fallback

    return with_fallback(problem, dict(map(read_setting, settings or [])))


def _check_free(path: Path, overwrite: bool) -> None:
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path} exists; name another file with --out, or pass --overwrite")


def _for_shell(path: Path) -> str:
    return f'"{path}"' if os.name == "nt" else shlex.quote(str(path))


class _OnlyOnce(logging.Filter):
    """A problem that is built again with another setting would repeat its warnings."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        is_new = record.getMessage() not in self._said
        self._said.add(record.getMessage())
        return is_new


def main() -> None:
    warnings = logging.StreamHandler()
    warnings.setFormatter(logging.Formatter("wdsmoo: warning: %(message)s"))
    warnings.addFilter(_OnlyOnce())
    logging.getLogger("wdsmoo").addHandler(warnings)
    if isinstance(sys.stdout, io.TextIOWrapper):  # an ID may not be in the console's code page
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="wdsmoo")
    except InputError as error:
        print(f"wdsmoo: {error}", file=sys.stderr)
        sys.exit(NO_PLAN if isinstance(error, NoPlanError) else BAD_INPUT)
