"""Compiling the loops that numpy cannot express. Importing this module imports numba."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """``numba.njit`` without the GIL, keeping the function's type.

    The machine code is cached in ``NUMBA_CACHE_DIR``, beside the source or in the user's cache
    folder. If none of these can be written, each process compiles for itself. A shared temporary
    folder is no substitute, since another account could put code there.
    """
    jitted = cast(Any, numba).njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError, AttributeError):  # Nowhere to write, or NUMBA_DISABLE_JIT is set.
        jitted.enable_caching()
    return cast(Function, jitted)


def cache_folder() -> Path | None:
    """Where machine code is kept between runs; None if it is compiled anew in each."""
    path = cast(Any, compiled(cache_folder)).stats.cache_path
    return Path(path) if path else None
