"""Finds and loads an EPANET 2.3 library, without importing the package that ships it.

Importing EPyT takes most of a second and loads pyplot, and its `epanet` class writes and deletes
files beside the user's input, so only its shared library and its networks are used.
"""

import ctypes
import functools
import os
import sys
from importlib.util import find_spec
from pathlib import Path

from wdsmoo.common.errors import InputError

_OVERRIDE = "WDSMOO_EPANET"
_OLDEST = 20300
_FOLDER, _FILE = {
    "win32": ("win", "epanet2.dll"),
    "darwin": ("mac", "libepanet2.dylib"),
}.get(sys.platform, ("glnx", "libepanet2.so"))


def _package_folder(name: str) -> Path | None:
    spec = find_spec(name)
    return Path(spec.origin).parent if spec and spec.origin else None


def epyt_folder() -> Path:
    folder = _package_folder("epyt")
    if folder is None:
        raise ModuleNotFoundError("wdsmoo needs the epyt package, which is not installed")
    return folder


@functools.cache
def library() -> ctypes.CDLL:
    """The library that the environment names, or else EPyT's release in its fastest build.

    EPyT's Linux build is not optimised. That of owa-epanet gives the same numbers in under half
    the time, so it is taken where it is installed, unless it is another release of EPANET.
    """
    if named := os.environ.get(_OVERRIDE):
        return epyt_library() if named == "epyt" else _load(named)
    folder = _package_folder("epanet")
    try:
        optimised = _load(folder / _FILE) if folder else None
    except InputError:
        optimised = None
    try:
        usual = epyt_library()
    except InputError:
        if optimised:
            return optimised
        raise
    if optimised and _version_number(optimised) == _version_number(usual):
        return optimised
    return usual


def epyt_library() -> ctypes.CDLL:
    return _load(epyt_folder() / "libraries" / _FOLDER / _FILE)


def _load(path: Path | str) -> ctypes.CDLL:
    remedy = f"install owa-epanet, or set {_OVERRIDE} to an EPANET 2.3 library"
    try:
        loaded = ctypes.CDLL(str(path))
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


def epanet_build() -> str:
    """Whose build of EPANET is in use."""
    folders = Path(library()._name).parts
    return "EPyT" if "epyt" in folders else "owa-epanet" if "epanet" in folders else "other"


def message(code: int) -> str:
    """EPANET's own words for an error or warning code."""
    text = ctypes.create_string_buffer(256)
    library().EN_geterror(code, text, 255)
    return text.value.decode().removeprefix("WARNING: ").strip(" .") or f"code {code}"
