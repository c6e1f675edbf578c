"""Numba compilation with a disk cache that is safe to share.

Numba's own cache misses edits to a callee in another file, and two processes that add different entries to one
index can pair an entry with the wrong code. Here a folder belongs to one CPU type, one toolchain and one state of a
layer's source, and each function has one signature, so whoever writes an entry writes the same code.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from epilag.cache import cache_folder, source_digest

_MARKER = b"epilag.compiled"


def _with_cache(compile_function: Callable[[], Any], folder: Path) -> Any:
    """Run a Numba decorator with its cache in `folder`, leaving the user's own Numba settings as they were."""
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        return compile_function()
    finally:
        numba.config.CACHE_DIR = before


def entry(function: Callable[..., Any], marker: bytes = _MARKER) -> Any:
    """Compile a function that Python calls, always with the same argument types. It is cached and frees the GIL.

    The cache is renewed when a file beside the function's own changes, if that file mentions the marker.
    """
    home = Path(function.__code__.co_filename).parent
    decorate = numba.njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    return _with_cache(lambda: decorate(function), cache_folder() / f"{home.name}-{source_digest(home, marker)}")


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that only compiled code calls. Having no Python wrapper, it compiles faster."""
    return numba.extending.register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function)
