"""The ways in which a study's cases and algorithms may be written."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from wdsmoo._errors import InputError
from wdsmoo.cases import get_problem
from wdsmoo.problems._base import WaterProblem
from wdsmoo.studies._solve import algorithm_label, named_problem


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


def _by_label(entries: Any, what: str, read: Any) -> dict[str, Any]:
    if isinstance(entries, Mapping) and "name" not in entries:
        labelled = [(str(label), entry) for label, entry in entries.items()]
    else:
        labelled = [("", e) for e in (entries if isinstance(entries, list | tuple) else [entries])]
    if not labelled:
        raise InputError(f"{what}s is empty")
    found: dict[str, Any] = {}
    for given, entry in labelled:
        table = dict(entry) if isinstance(entry, Mapping) else {"name": entry}
        if "name" not in table:
            raise InputError(f"the {what} {table} has no 'name'")
        label = str(table.pop("label", given))
        usual, value = read(table.pop("name"), table)
        if (label or usual) in found:
            raise InputError(f"two {what}s are called {label or usual!r}; give each a label")
        found[label or usual] = value
    return found


def _case(name: Any, overrides: dict[str, Any]) -> tuple[str, Any]:
    if isinstance(name, WaterProblem) and overrides:
        return name._case_name, name.replace(**overrides)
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
    shown = ", ".join(
        f"{key}={value if isinstance(value, str | int | float) else type(value).__name__}"
        for key, value in (parameters | settings).items()
    )
    return algorithm_label(name) + (f"({shown})" if shown else ""), Method(
        name, parameters, settings
    )
