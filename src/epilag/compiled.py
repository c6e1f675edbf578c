"""How the analyses compile with Numba, with a disk cache that is safe to share.

Numba's own cache misses edits to a callee in another file, and two processes that add different entries to one
index can pair an entry with the wrong code. Here a cache folder belongs to one CPU type, one toolchain and one state
of the source, and each function has one signature, so whoever writes an entry writes the same code.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numba

from epilag.cache import cache_folder, source_digest

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def entry(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, always with the same argument types. It is cached and frees the GIL.

    The cache is renewed when a file in the function's folder changes. So all the code that it calls must lie there.
    """
    home = Path(function.__code__.co_filename).parent
    with _settings(CACHE_DIR=str(cache_folder() / f"{home.parent.name}-{source_digest(home, Path(__file__))}")):
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that only compiled code calls. Having no Python wrapper, it compiles faster."""
    return numba.extending.register_jitable(**_OPTIONS)(function)


def routine(function: Callable[..., Any]) -> Any:
    """Like `inner`, for a function that makes and keeps no array. It runs faster, as it counts no references."""
    return numba.extending.register_jitable(_nrt=False, **_OPTIONS)(function)


def light_optimisation() -> Any:
    """A context. What compiles in it skips the optimisations that take longest, and gain nothing on short loops."""
    return _settings(OPT=type(numba.config.OPT)(1), LOOP_VECTORIZE=0)


@contextmanager
def _settings(**values: Any) -> Iterator[None]:
    """Change Numba's settings for a moment, and leave the user's own as they were."""
    before = {name: getattr(numba.config, name) for name in values}
    vars(numba.config).update(values)
    try:
        yield
    finally:
        vars(numba.config).update(before)
