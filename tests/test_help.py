"""`help()` on each public class: a signature to read, every argument, and an example that runs."""

import doctest
import inspect
import re

import pytest
from stored import public_names

CLASSES = {name: one for name, one in public_names.exported().items() if inspect.isclass(one)}
LONGEST_ARGUMENT = 100  # characters, with its type and default
each_class = pytest.mark.parametrize("cls", CLASSES.values(), ids=list(CLASSES))


def own_docstring(cls):
    return inspect.cleandoc(vars(cls)["__doc__"] or "")


def arguments(cls):
    """An exception that has no constructor of its own takes only its message."""
    if issubclass(cls, Exception) and "__init__" not in vars(cls):
        return []
    return [one for one in inspect.signature(cls).parameters.values() if one.name[0] != "_"]


def described(cls):
    """The names that have words after them, under "Args:" or "Attributes:"."""
    sections = re.findall(r"(?m)^(?:Args|Attributes):\n((?:    .*\n?)+)", own_docstring(cls))
    groups = re.findall(r"(?m)^    (\w+(?:, \w+)*): \S", "".join(sections))
    return {name for group in groups for name in group.split(", ")}


@each_class
def test_every_argument_is_described(cls):
    assert {one.name for one in arguments(cls)} - described(cls) == set()


@each_class
def test_the_signature_is_readable(cls):
    assert [one.name for one in arguments(cls) if len(str(one)) > LONGEST_ARGUMENT] == []


@each_class
def test_the_example_runs_and_prints_what_it_shows(cls, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(own_docstring(cls), {}, cls.__name__, None, 0)
    assert any(example.want for example in test.examples), "it has no example with an answer"
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(test, out=report.append)
    assert not outcome.failed, "".join(report)
