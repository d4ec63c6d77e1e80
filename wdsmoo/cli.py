"""The `wdsmoo` command. Anything slow to import is imported by the command that needs it."""

import itertools
import re
import sys
from pathlib import Path
from typing import Annotated

import typer

import wdsmoo
from wdsmoo._errors import InputError

FAILED, BAD_INPUT, NO_PLAN, INTERRUPTED = 1, 2, 3, 130

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
Case = Annotated[str, typer.Argument(help="A bundled case's name, or a TOML case file.")]
Algorithm = Annotated[str, typer.Option(metavar="NAME", help="See 'wdsmoo list'.")]
Evaluations = Annotated[
    int | None, typer.Option(metavar="N", help="The most distinct candidates to simulate.")
]
Seed = Annotated[int, typer.Option(metavar="N", help="The random seed.")]
Workers = Annotated[int, typer.Option(metavar="N", help="Local processes to work in.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to send the work to.")
]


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
    """Multi-objective optimisation of water distribution systems."""


@app.command("list")
def _list() -> None:
    """Show the bundled cases and the algorithms for each use case."""
    import textwrap

    from wdsmoo._use_cases import USE_CASES
    from wdsmoo.algorithms._presets import presets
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


@app.command("run")
def _run(
    case: Case,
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
    """Search one case, and write its front, its plans and a report.

    Exit status: 0 done, 2 bad input, 3 no plan that holds was found, 130 interrupted.
    """
    from wdsmoo.studies._solve import Interrupted, solve

    problem = wdsmoo.get_problem(case)
    folder = out or _new_folder(Path(case).stem)
    status = 0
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
        )
    except Interrupted as stop:
        result, status = stop.result, INTERRUPTED
    finally:
        if out is None:
            _remove_if_empty(folder, folder.parent)
    print(f"{result.summary()}\n\nReport: {folder / 'report.html'}")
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
    """Compare algorithms over cases and seeds. The same command resumes an interrupted study.

    Exit status: 0 done, 1 some runs failed, 2 bad input, 3 no run found a plan, 130 interrupted.
    """
    from wdsmoo.reporting._study_report import summarise_study
    from wdsmoo.studies import Study

    folder = out or Path("results", study.stem)
    try:
        result = Study.from_toml(study).run(
            folder, workers=workers, scheduler=scheduler, overwrite=overwrite, progress=True
        )
    except KeyboardInterrupt:
        print("wdsmoo: interrupted; the same command goes on from here", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None
    print(f"{summarise_study(result)}\n\nReport: {folder / 'report.html'}")
    found = any(len(run) for run in result.results.values())
    raise typer.Exit(FAILED if result.failures else 0 if found else NO_PLAN)


@app.command("report")
def _report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's or a study's folder.")],
) -> None:
    """Draw a saved run or study again. No code in the folder is run."""
    from wdsmoo.studies import Result, StudyResult
    from wdsmoo.studies._storage import RESULT_FILE, STUDY_FILE
    from wdsmoo.studies._study_folder import write_report

    if (folder / STUDY_FILE).exists():
        write_report(StudyResult.load(folder), folder)
    elif (folder / RESULT_FILE).exists():
        Result.load(folder).save(folder)
    else:
        raise InputError(f"{folder}: holds neither {RESULT_FILE} nor {STUDY_FILE}")
    print(f"Report: {folder / 'report.html'}")


@app.command("manual")
def _manual(
    case: Case,
    algorithm: Algorithm = "auto",
    evaluations: Evaluations = None,
    seed: Seed = 1,
    workers: Workers = 1,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The page to write.")] = Path(
        "manual.html"
    ),
) -> None:
    """Write a contamination case's response manual, with a search for each scenario."""
    from wdsmoo.studies import write_manual

    litres = write_manual(
        case, out, algorithm, evaluations=evaluations, seed=seed, workers=workers, progress=True
    )
    print(f"{litres.round().to_string()}\n\nManual: {out}")


def _new_folder(name: str) -> Path:
    """Claim `results/NAME`, or the first of `NAME-2`, `NAME-3`, ... that no run has claimed."""
    stem = re.sub(r"[^\w.+-]", "_", name)
    for count in itertools.count(1):
        folder = Path("results", stem if count == 1 else f"{stem}-{count}")
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            continue
        except OSError as error:
            raise InputError(f"cannot make {folder}: {error.strerror}; use --out") from None
        break
    return folder


def _remove_if_empty(*folders: Path) -> None:
    for folder in folders:
        if folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()


def main() -> None:
    try:
        app(prog_name="wdsmoo")
    except InputError as error:
        print(f"wdsmoo: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
