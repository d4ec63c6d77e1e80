"""Runs the `wdsmoo` command as a user would."""

import subprocess
import sys
import time


def start(*arguments, cwd, **options):
    command = [sys.executable, "-m", "wdsmoo", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, cwd=cwd, **pipes, **options)


def wdsmoo_command(*arguments, cwd):
    process = start(*arguments, cwd=cwd)
    output, errors = process.communicate(timeout=600)
    return subprocess.CompletedProcess(arguments, process.returncode, output, errors)


def wait_until(condition, seconds=240):
    """Poll for something that another process will do. The limit only guards against a hang."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
