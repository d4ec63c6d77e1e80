"""The `wdsmoo` command. Anything slow to import is imported by the command that needs it."""

import itertools
import re
import sys
from pathlib import Path
from typing import Annotated

import typer

import wdsmoo
from wdsmoo._errors import InputError

BAD_INPUT, NO_PLAN, INTERRUPTED = 2, 3, 130

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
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
    case: Annotated[str, typer.Argument(help="A bundled case's name, or a TOML case file.")],
    algorithm: Annotated[str, typer.Option(metavar="NAME", help="See 'wdsmoo list'.")] = "auto",
    evaluations: Annotated[
        int | None, typer.Option(metavar="N", help="The most distinct candidates to simulate.")
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(metavar="S", help="The longest time to search.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The random seed.")] = 1,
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
