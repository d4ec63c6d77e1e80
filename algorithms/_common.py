"""What the experiment scripts share: public data, the referee, and the parts of a page."""

import importlib.util
import os
import platform
import re
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from wdsmoo.hydraulics.library import epanet_build, epanet_version

ROOT = Path(__file__).parents[1]
SOURCES = {
    "networks": "WaterFutures' WaterBenchmarkHub repository, docs/static/benchmarks",
    "fronts": "MOEAFramework/RealWorldBenchmarks and the moocore repository",
    "referee.py": "the project's reference material",
}


def shared(name: str) -> Path:
    """A file under WDSMOO_DATA; exits with its source if it is missing."""
    path = Path(os.environ.get("WDSMOO_DATA", ROOT.parent / "shared"), name)
    if not path.exists():
        source = SOURCES[name.split("/")[0]]
        raise SystemExit(f"{path} is missing. It is from {source}; set WDSMOO_DATA to its folder.")
    return path


def shipped():
    """Each file by its package and name, without those that differ only in comments and blanks."""
    files = {}
    for package in ("epyt", "wntr"):
        for path in sorted(Path(find_spec(package).origin).parent.rglob("*.inp")):
            lines = (line.partition(b";")[0] for line in path.read_bytes().splitlines())
            files.setdefault(tuple(b" ".join(lines).split()), (f"{package}: {path.stem}", path))
    return list(files.values())


def referee() -> ModuleType:
    """The independent checker, as a module."""
    spec = importlib.util.spec_from_file_location("referee", shared("referee.py"))
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def machine() -> str:
    """One sentence on the hardware and the versions that a figure was measured with."""
    info = Path("/proc/cpuinfo")
    named = info.exists() and re.search(r"model name\s*: (.*)", info.read_text())
    cpu = named[1] if named else platform.processor()
    versions = ", ".join(f"{name} {version(name)}" for name in ("pymoo", "highspy"))
    python, epanet = platform.python_version(), f"{epanet_build()}'s EPANET {epanet_version()}"
    return f"{cpu}, {os.cpu_count()} cores; Python {python}, {epanet}, {versions}."


def table(header: list[str], rows: list[list[object]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def verdict(met: bool) -> str:
    """Whether a target was reached, as a table's cell."""
    return "met" if met else "**missed**"
