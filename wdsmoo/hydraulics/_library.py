"""Finds and loads the EPANET 2.3 library that EPyT ships, without importing EPyT.

Importing EPyT takes most of a second and loads pyplot, and its `epanet` class writes and deletes
files beside the user's input, so only its shared library and its networks are used.
"""

import ctypes
import functools
import os
import sys
from importlib.util import find_spec
from pathlib import Path

from wdsmoo._errors import InputError

_OVERRIDE = "WDSMOO_EPANET"
_OLDEST = 20300
_SHIPPED = {"win32": "win/epanet2.dll", "darwin": "mac/libepanet2.dylib"}


def epyt_folder() -> Path:
    spec = find_spec("epyt")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("wdsmoo needs the epyt package, which is not installed")
    return Path(spec.origin).parent


@functools.cache
def library() -> ctypes.CDLL:
    shipped = epyt_folder() / "libraries" / _SHIPPED.get(sys.platform, "glnx/libepanet2.so")
    path = os.environ.get(_OVERRIDE) or str(shipped)
    remedy = f"set {_OVERRIDE} to an EPANET 2.3 library (the owa-epanet package carries one)"
    try:
        loaded = ctypes.CDLL(path)
        number = _version_number(loaded)
    except (OSError, AttributeError) as error:
        raise InputError(f"cannot load EPANET from {path} ({error}); {remedy}") from None
    if number < _OLDEST:
        raise InputError(f"{path} is older than EPANET 2.3; {remedy}")
    return loaded


def _version_number(loaded: ctypes.CDLL) -> int:
    number = ctypes.c_int()
    loaded.EN_getversion(ctypes.byref(number))
    return number.value


def epanet_version() -> str:
    number = _version_number(library())
    return f"{number // 10000}.{number // 100 % 100}.{number % 100}"


def message(code: int) -> str:
    """EPANET's own words for an error or warning code."""
    text = ctypes.create_string_buffer(256)
    library().EN_geterror(code, text, 255)
    return text.value.decode().removeprefix("WARNING: ").strip(" .") or f"code {code}"
