"""Other processes to work in: local ones, or those of a Dask cluster."""

import os
import queue
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Protocol

from wdsmoo.common.errors import InputError
from wdsmoo.common.lazy import load

_CONNECT_SECONDS = 30  # Dask's own default; its client imports much within this time
_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class WorkerDied(RuntimeError):
    """The process that was doing a task ended without an answer."""


class Workers(Protocol):
    @property
    def size(self) -> int: ...

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]: ...

    def close(self) -> None: ...


@contextmanager
def open_workers(count: int, scheduler: str | None) -> Iterator[Workers | None]:
    """The workers that were asked for, or None if the work stays in this process."""
    if scheduler is not None and count > 1:
        raise InputError("give workers or a scheduler, not both: a cluster has its own workers")
    workers: Workers | None = None
    if scheduler is not None:
        workers = _Cluster(scheduler)
    elif count > 1:
        workers = _Local(count)
    try:
        yield workers
    finally:
        if workers:
            workers.close()


class _Local:
    """Fresh interpreters, started the same way on every system and without `__main__`.

    Each has a pool to itself, because a pool fails all its tasks when one of its processes dies.
    Their temporary files go in one folder, which is removed even if they are killed.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self._closed = False
        self._scratch = tempfile.TemporaryDirectory(prefix="wdsmoo-", ignore_cleanup_errors=True)
        self._pools = [self._start() for _ in range(size)]
        self._free: queue.SimpleQueue[int] = queue.SimpleQueue()
        for slot in range(size):
            self._free.put(slot)
        self._dispatch = ThreadPoolExecutor(size)

    def _start(self) -> Any:
        threads = {name: os.environ.get(name, "1") for name in _THREAD_COUNTS}
        arguments = (os.getpid(), self._scratch.name)
        pool = load("loky").ProcessPoolExecutor
        return pool(1, initializer=_serve, initargs=arguments, env=threads)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return self._dispatch.submit(self._call, function, arguments)

    def _call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        slot = self._free.get()
        try:
            return self._pools[slot].submit(function, *arguments).result()
        except BrokenExecutor:
            if not self._closed:
                self._pools[slot] = self._start()
            raise WorkerDied("its worker process died") from None
        finally:
            self._free.put(slot)

    def close(self) -> None:
        self._closed = True
        self._dispatch.shutdown(wait=False, cancel_futures=True)
        for pool in self._pools:
            pool.shutdown(kill_workers=True)
        self._dispatch.shutdown()
        self._scratch.cleanup()


def _serve(parent: int, scratch: str) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    import psutil

    def follow() -> None:
        try:
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tempfile.tempdir = scratch
    threading.Thread(target=follow, daemon=True).start()


class _Cluster:
    """A Dask cluster. Dask itself gives the task of a lost worker to another."""

    def __init__(self, address: str) -> None:
        try:
            connect = load("distributed").Client
        except ImportError:
            raise InputError("a scheduler needs Dask: install wdsmoo's 'cluster' extra") from None
        try:
            self._client = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address} ({error})") from None
        self._executor = self._client.get_executor(pure=False)
        self._size, self._counted = 1, -float("inf")

    @property
    def size(self) -> int:
        """Workers may come and go, so they are counted again every few seconds."""
        if time.monotonic() > self._counted + 5:
            self._size = max(1, sum(self._client.nthreads().values()))
            self._counted = time.monotonic()
        return self._size

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future: Future[Any] = self._executor.submit(function, *arguments)
        return future

    def close(self) -> None:
        self._executor.shutdown(wait=False)
        self._client.close()
