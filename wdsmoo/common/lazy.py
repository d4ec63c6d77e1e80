"""Imports that wait for first use, so that `import wdsmoo` stays quick, and that leave no mark."""

import logging
import os
import random
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from importlib import import_module
from typing import Any


def lazy_exports(
    package: str, **modules: str
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A module's `__getattr__` and `__dir__`, given the names in each module below it.

    A module's path has "__" for each dot, and its names are separated by spaces.
    """
    homes = {
        name: f"{package}.{module.replace('__', '.')}"
        for module, names in modules.items()
        for name in names.split()
    }

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(load(homes[name]), name)

    return find, lambda: sorted({*vars(sys.modules[package]), *homes})


def load(module: str) -> Any:
    """Import a module, and undo what that does to the caller's settings."""
    with nullcontext() if module in sys.modules else undisturbed():
        return import_module(module)


@contextmanager
def undisturbed() -> Iterator[None]:
    """Put back what libraries change for the whole process when they are first imported.

    NumPy and SciPy add warning filters, threadpoolctl sets an environment variable, rich draws
    from `random`, and Dask configures the loggers of other packages.
    """
    environment, state = dict(os.environ), random.getstate()
    loggers = [
        (logger, logger.level, list(logger.handlers), logger.propagate)
        for logger in (logging.root, *logging.root.manager.loggerDict.values())
        if isinstance(logger, logging.Logger)
    ]
    try:
        with warnings.catch_warnings():
            yield
    finally:
        for name in os.environ.keys() - environment.keys():
            del os.environ[name]
        os.environ.update(environment.items() - os.environ.items())
        random.setstate(state)
        for logger, level, handlers, propagate in loggers:
            logger.setLevel(level)
            logger.handlers, logger.propagate = handlers, propagate
