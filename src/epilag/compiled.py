"""Numba compilation with a disk cache that is safe to share.

Numba's own cache misses edits to a callee in another file, and two processes that add different entries to one
index can pair an entry with the wrong code. Here a folder belongs to one CPU type, one toolchain and one state of a
layer's source, and each function has one signature, so whoever writes an entry writes the same code.
"""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba

_MARKER = b"epilag.compiled"


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("EPILAG_CACHE"):
        yield Path(chosen)
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "epilag")  # noqa: PTH111
    if hasattr(os, "getuid"):
        # Cached code is run, so a folder in the shared temporary space counts only if it is ours alone.
        shared = Path(tempfile.gettempdir(), f"epilag-{os.getuid()}")
        if _writable(shared) and shared.lstat().st_uid == os.getuid() and not shared.lstat().st_mode & 0o022:
            yield shared


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def cache_folder() -> Path:
    """The first writable cache, in its folder for this CPU type and toolchain."""
    cpu = numba.config.CPU_NAME or llvm.get_host_cpu_name()
    features = numba.config.CPU_FEATURES or llvm.get_host_cpu_features().flatten()
    target = hashlib.sha256(f"{cpu} {features} {numba.__version__} {sys.version}".encode()).hexdigest()[:12]
    folders = (root.absolute() / f"{cpu}-{target}" for root in _candidates())
    return next(filter(_writable, folders), None) or Path(tempfile.mkdtemp(prefix="epilag-"))


@cache
def source_digest(folder: Path, marker: bytes = _MARKER) -> str:
    """A hash of the files in a folder that hold compiled code, which are those that mention the marker."""
    texts = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(text for text in texts if marker in text)).hexdigest()[:12]


def with_cache(compile_function: Callable[[], Any], folder: Path) -> Any:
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
    return with_cache(lambda: decorate(function), cache_folder() / f"{home.name}-{source_digest(home, marker)}")


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that only compiled code calls. Having no Python wrapper, it compiles faster."""
    return numba.extending.register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function)
