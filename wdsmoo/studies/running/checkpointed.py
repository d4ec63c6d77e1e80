"""Does a study's runs in stretches of a few seconds, each of which ends in a checkpoint."""

import hashlib
import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from typing import Any, NamedTuple

import cloudpickle

from wdsmoo.studies.result import Result
from wdsmoo.studies.running.finish import finish
from wdsmoo.studies.running.run import Run
from wdsmoo.studies.running.workers import WorkerDied, Workers
from wdsmoo.studies.study_tables import Key

_log = logging.getLogger("wdsmoo")
_ATTEMPTS = 2  # at one stretch, if its worker dies
_CHECKPOINT_SHARE = 0.03  # of the time, at most: stretches grow longer when their state is large
_held = threading.local()  # in a worker: the run it last paused, to spare it the unpickling


@dataclass
class PendingRun:
    """A run that is still to finish."""

    key: Key
    job: bytes  # pickled
    fingerprint: str
    state: bytes | None
    seconds: float  # of its next stretch
    progress: float = 0.0
    deaths: int = 0


class _Paused(NamedTuple):
    state: bytes
    progress: float
    seconds_to_freeze: float


def work_through(
    tasks: list[PendingRun], workers: Workers | None, paused: Callable[[PendingRun], None]
) -> Iterator[tuple[PendingRun, Result | str]]:
    """Yield each task as it ends, with its result or the reason why it has none."""
    waiting = deque(tasks)
    running: dict[Future[Any], PendingRun] = {}
    try:
        while waiting or running:
            while waiting and len(running) < (workers.size if workers else 1):
                task = waiting.popleft()
                arguments = (task.job, task.state, task.fingerprint, task.seconds)
                running[(workers.submit if workers else _at_once)(_advance, *arguments)] = task
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                task = running.pop(future)
                ending = _ending(task, future, paused)
                if ending is None:
                    waiting.appendleft(task)
                else:
                    task.state, task.progress = None, 1.0
                    yield task, ending
    finally:
        vars(_held).clear()


def _ending(
    task: PendingRun, future: Future[Any], paused: Callable[[PendingRun], None]
) -> Result | str | None:
    """None if the task goes on."""
    try:
        answer = future.result()
    except WorkerDied as death:
        task.deaths += 1
        return str(death) if task.deaths >= _ATTEMPTS else None
    except Exception as error:
        if isinstance(error.__cause__, KeyboardInterrupt):  # Ctrl-C inside compiled code
            raise error.__cause__ from None
        _log.debug("%s failed", task.key, exc_info=True)
        return f"{type(error).__name__}: {error}"
    if isinstance(answer, bytes):
        result: Result = cloudpickle.loads(answer)
        return result
    task.state, task.progress, task.deaths = answer.state, answer.progress, 0
    task.seconds = max(task.seconds, answer.seconds_to_freeze / _CHECKPOINT_SHARE)
    paused(task)
    return None


def _at_once(function: Callable[..., Any], *arguments: Any) -> Future[Any]:
    future: Future[Any] = Future()
    try:
        future.set_result(function(*arguments))
    except Exception as error:
        future.set_exception(error)
    return future


def _advance(job: bytes, state: bytes | None, fingerprint: str, seconds: float) -> bytes | _Paused:
    """In a worker: take the run a stretch further. Returns its pickled result if it has ended."""
    run = _taken_up(job, state)
    run.advance(seconds)
    if not run.stopped:
        start = time.perf_counter()
        try:
            state = run.freeze()
        except Exception:  # such as an algorithm with a live generator
            _log.warning("%s does not pickle, so its runs have no checkpoints", run.job.label)
            run.advance()
        else:
            _held.digest, _held.run = hashlib.sha256(state).digest(), run
            return _Paused(state, run.meter.progress, time.perf_counter() - start)
    return bytes(cloudpickle.dumps(finish(run, fingerprint)))


def _taken_up(job: bytes, state: bytes | None) -> Run:
    held = dict(vars(_held))
    vars(_held).clear()
    if state is not None and held.get("digest") == hashlib.sha256(state).digest():
        run: Run = held["run"]
        return run
    if state is not None:
        try:
            return Run.thaw(state)
        except Exception:
            _log.warning("a checkpoint cannot be read, so its run starts again")
    return Run(cloudpickle.loads(job))
