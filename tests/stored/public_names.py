"""Every public name with its arguments, and every command with its flags.

    python tests/stored/public_names.py

rewrites public-names.txt. A release may add lines to that file, and arguments at the end of a
line, but may take nothing away. At a release, copy it to public-names-VERSION.txt, which stays.
"""

import dataclasses
import inspect
import re
from importlib import import_module
from pathlib import Path

import typer

from wdsmoo.algorithms.presets import presets
from wdsmoo.cases import list_cases
from wdsmoo.cli import app
from wdsmoo.common.use_cases import USE_CASES

RECORD = Path(__file__).with_name("public-names.txt")
PACKAGES = ["", ".algorithms", ".cases", ".hydraulics", ".problems", ".reporting", ".studies"]
PACKAGES += [f".problems.{use.module}" for use in USE_CASES.values()]


def arguments(function):
    signature = inspect.signature(function)
    kept = [
        parameter.replace(annotation=parameter.empty)
        for parameter in signature.parameters.values()
        if parameter.name != "self" and not parameter.name.startswith("_")
    ]
    return str(inspect.Signature(kept))


def members(cls):
    """What our own classes among its bases define, or declare under "Attributes:"."""
    found = {}
    for base in reversed([base for base in cls.__mro__ if base.__module__.startswith("wdsmoo")]):
        attributes = (inspect.getdoc(base) or "").partition("Attributes:")[2].partition("\n\n")[0]
        listed = re.findall(r"(?m)^    (\w[\w, ]*):", attributes)
        names = [name for group in listed for name in group.split(", ")]
        names += (
            [field.name for field in dataclasses.fields(base)]
            if dataclasses.is_dataclass(base)
            else []
        )
        for name in (*names, *vars(base)):
            member = getattr(cls, name, None)
            found[name] = (
                arguments(member) if inspect.isfunction(member) or inspect.ismethod(member) else ""
            )
    return {name: text for name, text in sorted(found.items()) if not name.startswith("_")}


def exported():
    """Each public object under its shortest name."""
    found = {}
    for package in PACKAGES:
        module = import_module(f"wdsmoo{package}")
        for name in module.__all__:
            found.setdefault(getattr(module, name), f"wdsmoo{package}.{name}")
    return {name: thing for thing, name in found.items()}


def lines():
    for name, thing in exported().items():
        is_class = inspect.isclass(thing)
        built_by_users = not is_class or hasattr(thing.__init__, "__wrapped__")
        yield name + (arguments(thing) if built_by_users else "")
        if is_class:
            yield from (f"{name}.{key}{text}" for key, text in members(thing).items())
    for name, command in typer.main.get_command(app).commands.items():
        yield " ".join(["wdsmoo", name, *(parameter.opts[0] for parameter in command.params)])
    yield from (f"{kind}: {name}" for kind in USE_CASES for name in presets(kind))
    yield from (f"case {name}" for name in list_cases())


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in lines()), encoding="utf-8")
