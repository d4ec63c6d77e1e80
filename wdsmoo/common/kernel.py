"""The one way in which a function is compiled."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from wdsmoo.common.errors import warn

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F, **options: Any) -> F:
    """Compile on first use, keep the result on disk, and release the GIL. `options` are numba's."""
    try:
        return cast(F, numba.njit(cache=True, nogil=True, **options)(function))
    except RuntimeError:  # numba has found no folder to write in
        _warn_of_no_cache()
        return cast(F, numba.njit(nogil=True, **options)(function))


@functools.cache
def _warn_of_no_cache() -> None:
    warn(
        "neither the installation nor the home folder is writable, so every run compiles its "
        "kernels again; set NUMBA_CACHE_DIR to a folder to keep them in"
    )
