"""The package needs no folder but its output, and leaves the process that uses it as it was."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hamlet import copy_cases

import wdsmoo
from wdsmoo.studies import Result

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")


@pytest.fixture
def python(tmp_path):
    """Runs Python in `tmp_path / "locked"`, made read-only, and checks that no file stays behind.

    Root gives up its right to ignore permissions, for that process.
    """
    bound = []
    if os.geteuid() == 0:
        if not shutil.which("setpriv"):
            pytest.skip("root needs setpriv to be bound by permissions")
        bound = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    locked, temporary = tmp_path / "locked", tmp_path / "temporary"
    locked.mkdir()
    temporary.mkdir()

    def run(*arguments, **variables):
        before = set(locked.rglob("*"))
        for path in (locked, *before):
            path.chmod(0o555)
        assert subprocess.run([*bound, "touch", locked / "proof"], check=False).returncode
        changed = os.environ | {"TMPDIR": temporary} | variables
        done = subprocess.run(
            [*bound, sys.executable, *map(str, arguments)],
            cwd=locked,
            env={name: str(value) for name, value in changed.items() if value is not None},
            capture_output=True,
            text=True,
            check=False,
        )
        assert not list(temporary.iterdir())
        return done

    return run


def test_every_algorithm_works_from_a_read_only_directory_and_changes_no_setting(python, tmp_path):
    done = python(Path(__file__).with_name("guest.py"), tmp_path, KMP_DUPLICATE_LIB_OK=None)
    assert done.stdout == "unchanged\n", done.stderr


def test_a_run_works_with_a_read_only_installation_and_home(python, tmp_path):
    locked = tmp_path / "locked"
    copy_cases(locked)
    source = Path(wdsmoo.__file__).parent
    shutil.copytree(source, locked / "wdsmoo", ignore=shutil.ignore_patterns("*.nb?"))
    places = dict.fromkeys(["NUMBA_CACHE_DIR", "MPLCONFIGDIR", "XDG_CACHE_HOME", "XDG_CONFIG_HOME"])
    command = ["-m", "wdsmoo", "run", "pumps.toml", "--algorithm", "aco", "--evaluations", 10]

    refused = python(*command)
    assert refused.returncode == 2
    assert "Permission denied" in refused.stderr
    assert "--out" in refused.stderr

    done = python(*command, "--out", tmp_path / "out", HOME=locked, **places)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("set NUMBA_CACHE_DIR") == 1
    assert len(Result.load(tmp_path / "out")) > 0
    assert (tmp_path / "out" / "front.png").exists()
