"""The output folder of one run."""

import os
from pathlib import Path

from wdsmoo import _fronts
from wdsmoo._errors import InputError
from wdsmoo._files import write_atomically
from wdsmoo._typing import PathLike
from wdsmoo.studies._result import Result
from wdsmoo.studies._storage import RESULT_FILE, STUDY_FILE, read_json, write_result

MOST_EXPORTS = 200
_TAKEN = (RESULT_FILE, "front.csv", "history.csv", "front.png", "report.html", "plans", STUDY_FILE)


def check_folder(folder: PathLike, fingerprint: str, overwrite: bool) -> None:
    """Refuse a folder that cannot be written, or where anything but the same run would be lost."""
    path = Path(folder)
    check_writable(path)
    taken = [name for name in _TAKEN if (path / name).exists()]
    if taken and not overwrite and _earlier(path).get("fingerprint") != fingerprint:
        raise InputError(
            f"{path} already holds {taken[0]} from other work; choose another folder, or ask to "
            "overwrite it (--overwrite, overwrite=True)"
        )


def check_writable(folder: Path) -> None:
    existing = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, so results cannot be written into it")
    if not os.access(existing, os.W_OK):
        raise InputError(f"{existing} is not writable; choose another output folder")


def write_outputs(result: Result, folder: PathLike, overwrite: bool) -> None:
    from wdsmoo.reporting._run_report import extra_files, run_pictures

    path = Path(folder)
    check_folder(path, result._fingerprint, overwrite)
    earlier = _earlier(path)
    same_run = earlier.get("fingerprint") == result._fingerprint
    if same_run and result.stopped == "interrupted" and earlier.get("stopped") != "interrupted":
        return  # the folder has this very run, finished
    stale = listed_files(path)
    plans = exported_plans(result)
    files = ["front.csv", "history.csv", "front.png", "report.html"]
    files += [f"plans/{name}.{kind}" for name in plans for kind in ("inp", "csv")]
    write_result(result, path, files)  # first, since all the rest can be made again from it
    write_tables(result, path)
    for name in plans:
        result.plans[name].write_inp(path / "plans" / f"{name}.inp")
        result.plans[name].write_csv(path / "plans" / f"{name}.csv")
    extras = extra_files(result, plans)
    for name, content in (extras | run_pictures(result, plans, list(extras))).items():
        write_atomically(path / name, content)
    if extras:
        write_result(result, path, [*files, *extras])
    remove_files(path, stale - {*files, *extras})


def listed_files(folder: Path) -> set[str]:
    """The files that the run saved in this folder calls its own."""
    files = _earlier(folder).get("files")
    return set(map(str, files)) if isinstance(files, list) else set()


def remove_files(folder: Path, names: set[str]) -> None:
    for name in names:
        old = (folder / name).resolve()
        if old.is_relative_to(folder.resolve()) and old.is_file():
            old.unlink()


def write_tables(result: Result, folder: Path) -> list[str]:
    tables = {"front.csv": result.front, "history.csv": result.history}
    for name, table in tables.items():
        write_atomically(folder / name, table.to_csv(index=False, lineterminator="\n"))
    return list(tables)


def exported_plans(result: Result) -> list[str]:
    """The names of the plans that get files: spread along the front, with its ends."""
    names = list(result.plans)
    return [names[k] for k in _fronts.spread(result.F, MOST_EXPORTS)] if names else []


def _earlier(folder: Path) -> dict[str, object]:
    try:
        return read_json(folder / RESULT_FILE)
    except InputError:
        return {}
