"""The check of imports and private names passes on the package, and can fail."""

import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
faults = runpy.run_path(str(ROOT / ".ci/architecture.py"))["faults"]


def test_the_package_has_no_circles_and_keeps_to_its_layers():
    assert faults(ROOT / "wdsmoo") == []


@pytest.mark.parametrize(
    ("low", "high", "words"),
    [
        ("if TYPE_CHECKING:\n    from pkg.high import A", "import pkg.low", "a circle"),
        ("def _hidden(): ...", "from pkg.low import _hidden", "imports _hidden"),
        ("class A:\n    def f(self): self._cache = 1", "thing._cache", "uses _cache of pkg.low"),
    ],
)
def test_each_kind_of_fault_is_found(low, high, words, tmp_path):
    (package := tmp_path / "pkg").mkdir()
    (package / "low.py").write_text(low)
    (package / "high.py").write_text(high)
    assert [words in fault for fault in faults(package)] == [True]
