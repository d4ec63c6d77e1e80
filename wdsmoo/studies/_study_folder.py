"""A study's folder: what is in it, and how it is kept safe from interruption and from mixing."""

import dataclasses
import hashlib
import re
from pathlib import Path
from typing import Any

from wdsmoo._errors import InputError
from wdsmoo._files import write_atomically
from wdsmoo._typing import PathLike
from wdsmoo.problems._base import Objective
from wdsmoo.studies._finish import versions
from wdsmoo.studies._outputs import check_writable, listed_files, remove_files, write_tables
from wdsmoo.studies._result import Result
from wdsmoo.studies._storage import (
    RESULT_FILE,
    STUDY_FILE,
    read_json,
    read_result,
    write_json,
    write_result,
)
from wdsmoo.studies._study_result import Key, StudyResult

_CHECKPOINT = "checkpoint.pickle"
_TAKEN = ("runs.csv", "summary.csv", "tests.csv", "tables.tex", "report.html", "figures", "runs")
_NOT_RUN = "it has not finished; run the study again to go on"


def safe_name(label: str) -> str:
    """A file name for a label, distinct for distinct labels even where case is ignored."""
    if re.fullmatch(r"[a-z0-9][a-z0-9_+-]{0,59}", label):
        return label
    stem = re.sub(r"[^A-Za-z0-9+]+", "-", label).strip("-")[:40]
    return f"{stem}_{hashlib.sha256(label.encode()).hexdigest()[:6]}"


class StudyFolder:
    """Only the process that runs the study writes here, so workers need no shared file system."""

    def __init__(self, path: PathLike, fingerprints: dict[Key, str]) -> None:
        self.path, self._fingerprints = Path(path), fingerprints
        self._problems: dict[str, Any] = {}

    def _run(self, key: Key) -> Path:
        case, algorithm, seed = key
        return self.path / "runs" / safe_name(case) / safe_name(algorithm) / f"seed-{seed}"

    def claim(self, overwrite: bool) -> dict[Key, Result]:
        """Make sure that nothing would be lost or mixed, and return the runs that are done."""
        check_writable(self.path)
        taken = [name for name in (*_TAKEN, RESULT_FILE) if (self.path / name).exists()]
        if taken and not overwrite and not (self.path / STUDY_FILE).exists():
            raise InputError(
                f"{self.path} already holds {taken[0]} from other work; choose another folder, or "
                "ask to overwrite it (--overwrite, overwrite=True)"
            )
        done, changed = self.finished()
        if changed and not overwrite:
            case, algorithm, seed = changed[0]
            raise InputError(
                f"{self.path} holds {len(changed)} runs whose case, parameters or budget have "
                f"changed since, such as {algorithm} on {case} with seed {seed}; choose another "
                "folder, or ask to replace those runs (--overwrite, overwrite=True)"
            )
        for leftover in self.path.glob("runs/*/*/*/.*.part"):
            leftover.unlink(missing_ok=True)
        return done

    def finished(self) -> tuple[dict[Key, Result], list[Key]]:
        """The saved results that are of these very jobs, and the keys of those that are not."""
        saved = [key for key in self._fingerprints if (self._run(key) / RESULT_FILE).exists()]
        results = {key: read_result(self._run(key), self._problems) for key in saved}
        same = {key: r for key, r in results.items() if r._fingerprint == self._fingerprints[key]}
        return same, [key for key in saved if key not in same]

    def _stamp(self, key: Key) -> bytes:
        """A checkpoint is only good for the same job under the same versions."""
        return f"{self._fingerprints[key]} {versions()}\n".encode()

    def read_checkpoint(self, key: Key) -> bytes | None:
        path = self._run(key) / _CHECKPOINT
        content = path.read_bytes() if path.exists() else b""
        stamp = self._stamp(key)
        return content.removeprefix(stamp) if content.startswith(stamp) else None

    def write_checkpoint(self, key: Key, state: bytes) -> None:
        write_atomically(self._run(key) / _CHECKPOINT, self._stamp(key) + state)

    def write_run(self, key: Key, result: Result) -> None:
        """`result.json` comes last: once it is there, the run is done."""
        remove_files(self._run(key), listed_files(self._run(key)))
        files = write_tables(result, self._run(key))
        write_result(result, self._run(key), files)
        (self._run(key) / _CHECKPOINT).unlink(missing_ok=True)

    def write_index(self, study: StudyResult) -> None:
        cases = {
            case: {name: dataclasses.asdict(kind) for name, kind in objectives.items()}
            for case, objectives in study.cases.items()
        }
        runs = [
            {"key": key, "fingerprint": fingerprint, "failure": study.failures.get(key)}
            for key, fingerprint in self._fingerprints.items()
        ]
        record: dict[str, Any] = {"title": study.title, "versions": versions(), "cases": cases}
        record |= {"algorithms": study.algorithms, "seeds": study.seeds, "runs": runs}
        write_json(self.path / STUDY_FILE, record)


def write_report(study: StudyResult, folder: PathLike) -> None:
    """Write the tables, the figures and the page: all that can be made again from the runs."""
    from wdsmoo.reporting._study_report import study_files

    stems = {case: safe_name(case) for case in study.cases}
    for name, content in study_files(study, stems, versions()).items():
        write_atomically(Path(folder, name), content)


def save_study(study: StudyResult, folder: PathLike, overwrite: bool) -> None:
    fingerprints = {key: result._fingerprint for key, result in study.results.items()}
    place = StudyFolder(folder, fingerprints | dict.fromkeys(study.failures, ""))
    place.claim(overwrite)
    place.write_index(study)
    for key, result in study.results.items():
        place.write_run(key, result)
    write_report(study, folder)


def read_study(folder: PathLike) -> StudyResult:
    path = Path(folder, STUDY_FILE)
    record = read_json(path)
    try:
        runs = {(str(r["key"][0]), str(r["key"][1]), int(r["key"][2])): r for r in record["runs"]}
        fingerprints = {key: run["fingerprint"] for key, run in runs.items()}
        cases = {
            case: {name: Objective(**fields) for name, fields in objectives.items()}
            for case, objectives in record["cases"].items()
        }
        title, algorithms, seeds = record["title"], record["algorithms"], record["seeds"]
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path}: is damaged ({type(error).__name__}: {error})") from None
    results = StudyFolder(folder, fingerprints).finished()[0]
    failures = {k: run.get("failure") or _NOT_RUN for k, run in runs.items() if k not in results}
    return StudyResult(title, cases, algorithms, seeds, results, failures)
