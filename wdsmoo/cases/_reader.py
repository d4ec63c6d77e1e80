"""Turns a case file, or the name of a bundled one, into a problem."""

from __future__ import annotations

import os
import tomllib
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wdsmoo import problems
from wdsmoo._errors import InputError, unknown
from wdsmoo._files import read_text
from wdsmoo._use_cases import USE_CASES

if TYPE_CHECKING:
    from wdsmoo._typing import PathLike
    from wdsmoo.hydraulics import Network
    from wdsmoo.problems._base import WaterProblem

_BUNDLED = Path(__file__).parent / "bundled"


def list_cases() -> dict[str, dict[str, str]]:
    """The bundled cases by name, each with its `problem`, `title`, `source` and `changes`."""
    cases = {path.stem: read_toml(path) for path in sorted(_BUNDLED.glob("*.toml"))}
    return {name: {"problem": case["problem"], **case["about"]} for name, case in cases.items()}


def get_problem(name_or_toml_path: PathLike, /, **overrides: Any) -> Any:
    """Build the problem of a bundled case or a case file.

    `overrides` replace the case's keys. A path among them is relative to the working directory.
    """
    path = _locate(name_or_toml_path)
    case = read_toml(path)
    try:
        problem = _build(case, path.parent, overrides)
    except InputError as error:
        raise InputError(f"{name_or_toml_path}: {error}") from None
    problem._case_name = path.stem
    return problem


def read_toml(path: PathLike) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def problem_class(kind: object) -> type[WaterProblem]:
    if not isinstance(kind, str) or kind not in USE_CASES:
        raise unknown("problem", kind, USE_CASES)
    found: type[WaterProblem] = getattr(problems, USE_CASES[kind].problem)
    return found


def _locate(case: PathLike) -> Path:
    path = Path(case)
    bundled = {file.stem: file for file in sorted(_BUNDLED.glob("*.toml"))}
    if isinstance(case, str) and case in bundled:
        return bundled[case]
    if path.suffix.lower() == ".inp" and path.is_file():
        raise InputError(
            f"{case} is a network, not a case. Write a .toml file with "
            f'problem = "pump-scheduling" and network = "{path.name}", and run that'
        )
    if path.suffix or path.is_file():
        return path
    raise unknown("case", os.fspath(case), bundled)


def _build(case: dict[str, Any], folder: Path, overrides: dict[str, Any]) -> WaterProblem:
    case.pop("about", None)
    if "problem" not in case:
        raise InputError(f"the key 'problem' is missing; choose from {', '.join(USE_CASES)}")
    build: Any = problem_class(case.pop("problem"))
    case = _with_paths(case, build, folder) | overrides
    if "network" not in case:
        raise InputError("the key 'network' is missing; it names the EPANET .inp file")
    if isinstance(case["network"], str):
        case["network"] = _network(case["network"], build.kind)
    problem: WaterProblem = build(**case)
    return problem


def anchored(overrides: dict[str, Any], case: PathLike, folder: Path) -> dict[str, Any]:
    """Overrides for a case, with the paths among them made relative to `folder`."""
    return _with_paths(overrides, problem_class(read_toml(_locate(case)).get("problem")), folder)


def _with_paths(keys: dict[str, Any], build: type[WaterProblem], folder: Path) -> dict[str, Any]:
    def is_path(key: str, value: Any) -> bool:
        named = key == "network" or key in build._PATH_SETTINGS
        return named and isinstance(value, str) and not value.startswith(("epyt:", "wdsmoo:"))

    return {key: folder / value if is_path(key, value) else value for key, value in keys.items()}


def _network(reference: str, kind: str) -> Network | str:
    """Resolve "epyt:NAME" and "wdsmoo:NAME"; leave a path as it is."""
    from wdsmoo.hydraulics import Network

    scheme, _, name = reference.partition(":")
    if scheme == "epyt":
        return Network.from_epyt(name)
    if scheme == "wdsmoo":
        builders = import_module(f"wdsmoo.cases._networks.{USE_CASES[kind].module}").NETWORKS
        if name not in builders:
            raise unknown("bundled network", name, builders)
        network: Network = builders[name]()
        return network
    return reference
