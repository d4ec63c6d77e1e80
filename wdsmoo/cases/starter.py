"""Writes a first case file for a network: `wdsmoo init`. Each use case has a `starter`."""

import os
from importlib import import_module
from pathlib import Path

from wdsmoo.cases.reader import load_network, problem_class
from wdsmoo.common.errors import InputError
from wdsmoo.common.files import write_atomically
from wdsmoo.common.use_cases import USE_CASES
from wdsmoo.problems.starter_keys import Key, comment


def write_starter(source: str, kind: str, path: Path) -> list[str]:
    """Write the case of an .inp file or "epyt:NAME"; return the keys that hold placeholders."""
    problem_class(kind)
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path}: the name of a case file should end in .toml")
    network = load_network(source)
    keys: list[Key] = [
        Key("problem", kind),
        Key("network", _reference(source, path), "Paths are relative to this file."),
        *import_module(f"wdsmoo.problems.{USE_CASES[kind].module}.starter").keys(network),
    ]
    parts = ("junctions", "reservoirs", "tanks", "pipes", "pumps", "valves")
    counts = ", ".join(f"{part} {len(getattr(network, part)):,}" for part in parts)
    head = comment(f"A case for {network.name} ({counts}).") + comment(
        'Values are SI whatever the network\'s units, and times are "h:mm" from the start of the '
        "simulation. Remove the # before a key to use it."
    )
    write_atomically(path, "\n".join([head, *map(str, keys)]))
    return [key.name for key in keys if key.is_placeholder]


def _reference(source: str, case: Path) -> str:
    """How the case file names its network."""
    if source.startswith(("epyt:", "wdsmoo:")):
        return source
    file = Path(source).parent.resolve() / Path(source).name
    try:
        text = Path(os.path.relpath(file, case.parent.resolve())).as_posix()
    except ValueError:  # on another drive
        text = file.as_posix()
    if text != text.encode(errors="replace").decode():
        raise InputError(f"{source!r}: this name is not Unicode, so a case file cannot hold it")
    return text
