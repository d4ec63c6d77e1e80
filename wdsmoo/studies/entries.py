"""The ways in which a study's cases and algorithms may be written."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

from wdsmoo.cases import get_problem
from wdsmoo.cases.reader import anchored, beside
from wdsmoo.common.errors import InputError, closest, missing_key, unknown
from wdsmoo.problems.base import WaterProblem
from wdsmoo.studies.solving import algorithm_label, named_problem

_OWN_KEYS = ("name", "label", "parameters", "settings")


@dataclass(frozen=True)
class Method:
    """An algorithm, its parameters, and the settings of the problem that go with it."""

    algorithm: Any
    parameters: dict[str, Any]
    settings: dict[str, Any]


def read_cases(entries: Any) -> dict[str, Any]:
    return _by_label(entries, "case", _case)


def read_algorithms(entries: Any) -> dict[str, Method]:
    return _by_label(entries, "algorithm", _method)


def labelled(entries: Any) -> list[tuple[str, Any]]:
    """One entry, a list, or a dictionary by label, as pairs of any such label and the entry."""
    if isinstance(entries, Mapping) and "name" not in entries:
        return [(str(label), entry) for label, entry in entries.items()]
    return [("", entry) for entry in (entries if isinstance(entries, list | tuple) else [entries])]


def _by_label(entries: Any, what: str, read: Any) -> dict[str, Any]:
    if not labelled(entries):
        raise InputError(f"{what}s is empty")
    found: dict[str, Any] = {}
    for given, entry in labelled(entries):
        table = dict(entry) if isinstance(entry, Mapping) else {"name": entry}
        where = f"{what}s, {given or f'item {len(found) + 1}'}"
        if "name" not in table:
            raise InputError(f"{where}: {missing_key('name', table, f'it names the {what}')}")
        for key in table:
            if key not in _OWN_KEYS and closest(key, _OWN_KEYS, cutoff=0.8):
                raise unknown("key", key, _OWN_KEYS, where)
        label = str(table.pop("label", given))
        usual, value = read(table.pop("name"), table)
        if (label or usual) in found:
            raise InputError(f"two {what}s are called {label or usual!r}; give each a label")
        found[label or usual] = value
    return found


def _case(name: Any, overrides: dict[str, Any]) -> tuple[str, Any]:
    if isinstance(name, WaterProblem) and overrides:
        return name.case_name, name.replace(**overrides)
    if overrides and not hasattr(name, "n_var"):
        return named_problem(get_problem(name, **overrides))
    if overrides:
        raise InputError(f"a plain pymoo problem has no setting {next(iter(overrides))!r}")
    return named_problem(name)


def _method(name: Any, table: dict[str, Any]) -> tuple[str, Method]:
    nested = {key: table.pop(key, {}) for key in ("parameters", "settings")}
    for key, value in nested.items():
        if not isinstance(value, Mapping):
            raise InputError(f"algorithm {name!r}: {key} should be a table, but is {value!r}")
    parameters, settings = table | dict(nested["parameters"]), dict(nested["settings"])
    shown = ", ".join(f"{key}={_shown(value)}" for key, value in (parameters | settings).items())
    label = algorithm_label(name) + (f"({shown})" if shown else "")
    return label, Method(name, parameters, settings)


def _shown(value: object) -> object:
    if isinstance(value, PurePath):
        return value.name
    return value if isinstance(value, str | int | float) else type(value).__name__


def with_paths(keys: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The keys of a study file, with the paths in them made relative to its `folder`."""

    def case(table: dict[str, Any]) -> dict[str, Any]:
        name = table["name"]
        if not isinstance(name, str):
            raise InputError(f"a case's name should be text, but is {name!r}")
        if Path(name).suffix:
            name = beside(folder, "cases", name)
        return anchored(table, name, folder) | {"name": name}

    def algorithm(table: dict[str, Any]) -> dict[str, Any]:
        settings = table.get("settings")
        if not isinstance(settings, dict):
            return table
        texts = {key: text for key, text in settings.items() if isinstance(text, str)}
        files = {k: beside(folder, k, t) for k, t in texts.items() if Path(t).suffix[1:2].isalpha()}
        return table | {"settings": settings | files}

    changes = {"cases": case, "algorithms": algorithm}
    return keys | {key: _each(keys[key], changes[key]) for key in changes if key in keys}


def _each(entries: Any, change: Callable[[dict[str, Any]], dict[str, Any]]) -> Any:
    """The entries as a list of tables, each of which has been through `change`."""

    def one(entry: Any) -> dict[str, Any]:
        table = entry if isinstance(entry, dict) else {"name": entry}
        return change(table) if "name" in table else table

    return [{"label": label} | one(entry) for label, entry in labelled(entries)]
