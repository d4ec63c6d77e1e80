"""One open EPANET project, in litres per second and metres, with every return code checked."""

import ctypes
import os
import re
import tempfile
import threading
import weakref
from pathlib import Path
from typing import Any, Self

import numpy as np

from wdsmoo._errors import InputError
from wdsmoo._typing import Floats
from wdsmoo.hydraulics import _codes as en
from wdsmoo.hydraulics._library import library, message

_OPENING = threading.Lock()  # EPANET's parser is not re-entrant
_MOST_FAULTS = 3
_KW_PER_HP = 0.7457


class EpanetError(RuntimeError):
    """A toolkit call failed. `code` is EPANET's error number."""

    def __init__(self, function: str, code: int) -> None:
        super().__init__(function, code)
        self.code = code

    def __str__(self) -> str:
        return f"EN_{self.args[0]} failed: {message(self.code)}"


class Project:
    """An EPANET handle on a network's text. Indices start at 1 in calls, and at 0 in arrays.

    EPANET reads only from a file, so opening passes through the system's temporary folder.
    Nothing is written after that. A project belongs to one thread at a time and does not pickle.
    """

    def __init__(self, text: str, name: str = "network") -> None:
        self._library = library()
        self._handle = ctypes.c_void_p()
        with _OPENING, tempfile.TemporaryDirectory(prefix="wdsmoo-") as folder:
            self._library.EN_createproject(ctypes.byref(self._handle))
            self.close = weakref.finalize(self, _release, self._handle)
            source = Path(folder, "network.inp")
            source.write_bytes(text.encode())
            code = _open(self._handle, source, os.devnull)
            if code >= en.FIRST_ERROR:
                self.close()
                raise InputError(_explain(source, name, code))
        self.address = np.uintp(self._handle.value or 0)
        self.call("setstatusreport", 0)
        self.call("setreport", "MESSAGES NO")
        self.file_flow_units = self.get_int("getflowunits")
        self.n_nodes = self.get_int("getcount", en.NODECOUNT)
        self.n_links = self.get_int("getcount", en.LINKCOUNT)
        self._convert_to_si()

    def _convert_to_si(self) -> None:
        self.call("setflowunits", en.LPS)
        self.call("setoption", en.PRESS_UNITS, float(en.METERS))
        if self.file_flow_units < en.LPS:
            # EPANET does not convert a constant-power pump: it would now read its hp as kW.
            power = self.link_values(en.PUMP_POWER)
            for k in np.flatnonzero(power):
                self.call("setlinkvalue", k + 1, en.PUMP_POWER, power[k] * _KW_PER_HP)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def call(self, function: str, *arguments: Any) -> int:
        """Call `EN_<function>`; return its warning code (0 for none) or raise `EpanetError`.

        Where EPANET takes a double, pass a float: an int is sent as a C int.
        """
        if not self.close.alive:
            raise RuntimeError("this EPANET project is closed")
        code: int = getattr(self._library, f"EN_{function}")(self._handle, *map(_to_c, arguments))
        if code >= en.FIRST_ERROR:
            raise EpanetError(function, code)
        return code

    def get(self, function: str, kinds: list[Any], *arguments: Any) -> list[Any]:
        """Call a function whose last arguments are results of the given ctypes."""
        results = [kind() for kind in kinds]
        self.call(function, *arguments, *map(ctypes.byref, results))
        return [result.value for result in results]

    def get_int(self, function: str, *arguments: Any) -> int:
        return int(self.get(function, [ctypes.c_int], *arguments)[0])

    def get_float(self, function: str, *arguments: Any) -> float:
        return float(self.get(function, [ctypes.c_double], *arguments)[0])

    def get_id(self, function: str, index: int) -> str:
        return str(self.get(function, [ctypes.c_char * 64], index)[0].decode(errors="replace"))

    def node_values(self, code: int) -> Floats:
        values = np.empty(self.n_nodes)
        self.call("getnodevalues", code, values)
        return values

    def link_values(self, code: int) -> Floats:
        values = np.empty(self.n_links)
        self.call("getlinkvalues", code, values)
        return values

    def time(self, code: int) -> int:
        return int(self.get("gettimeparam", [ctypes.c_long], code)[0])

    def set_time(self, code: int, seconds: int) -> None:
        self.call("settimeparam", code, ctypes.c_long(seconds))

    def pattern(self, index: int) -> Floats:
        periods = range(1, self.get_int("getpatternlen", index) + 1)
        return np.array([self.get_float("getpatternvalue", index, k) for k in periods])

    def controls(self) -> list[tuple[Any, ...]]:
        """Each simple control's index, type, link, setting, node, and level or time."""
        kinds = [ctypes.c_int, ctypes.c_int, ctypes.c_double, ctypes.c_int, ctypes.c_double]
        indices = range(1, self.get_int("getcount", en.CONTROLCOUNT) + 1)
        return [(index, *self.get("getcontrol", kinds, index)) for index in indices]

    def required_pressure(self) -> float:
        """The m below which a pressure-driven junction quietly draws less; 0 if demand-driven."""
        kinds = [ctypes.c_int, *[ctypes.c_double] * 3]
        pressure_driven, _, required, _ = self.get("getdemandmodel", kinds)
        return float(required) if pressure_driven else 0.0

    def step(self, function: str) -> tuple[int, int]:
        """Call runH, nextH, runQ or nextQ; return its time in seconds and its warning code."""
        seconds = ctypes.c_long()
        code = self.call(function, ctypes.byref(seconds))
        return seconds.value, code


def _to_c(value: Any) -> Any:
    if isinstance(value, float):
        return ctypes.c_double(value)
    if isinstance(value, np.integer):
        return int(value)
    if isinstance(value, np.ndarray):
        return ctypes.c_void_p(value.ctypes.data)
    return value.encode() if isinstance(value, str) else value


def _open(handle: ctypes.c_void_p, source: Path, report: str | Path) -> int:
    return int(library().EN_open(handle, os.fsencode(source), os.fsencode(report), b""))


def _release(handle: ctypes.c_void_p) -> None:
    library().EN_close(handle)  # deleting alone leaves the files of a failed open unclosed
    library().EN_deleteproject(handle)


def _explain(source: Path, name: str, code: int) -> str:
    """Open the file again with a report, the only place where EPANET names the faulty lines."""
    handle, report = ctypes.c_void_p(), source.with_suffix(".rpt")
    library().EN_createproject(ctypes.byref(handle))
    _open(handle, source, report)
    _release(handle)
    lines = [line.split() for line in source.read_bytes().decode().split("\n")]
    found = re.findall(
        r"Error (?!200)(\d+): (?:Error \d+: )?(.*?)(?::[ ]*\n(.*))?$",
        report.read_text(encoding="utf-8", errors="replace"),
        flags=re.MULTILINE,
    )
    faults = []
    for number, cause, quoted in found[:_MOST_FAULTS]:
        words = quoted.split()
        # Of two equal lines, the later one is the duplicate that EPANET objects to.
        places = [k + 1 for k, line in enumerate(lines) if words and line == words]
        place = f", line {places[-1]}" if places else ""
        quote = f': "{" ".join(words)}"' if words else ""
        faults.append(f"{name}{place}: {' '.join(cause.split())} (EPANET error {number}){quote}")
    if len(found) > _MOST_FAULTS:
        faults.append(f"and {len(found) - _MOST_FAULTS} more errors")
    return "\n".join(faults) or f"{name}: {message(code)}"
