"""Where compiled code is kept. A folder belongs to one CPU type and one toolchain, so machines can share a cache."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from pathlib import Path

import llvmlite.binding as llvm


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
def processor() -> tuple[str, str]:
    """The name and the features of the CPU to compile for: this one, unless Numba's variables name another."""
    name = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
    try:
        features = "" if name == "generic" else llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell them on every system
        features = ""
    return name, os.environ.get("NUMBA_CPU_FEATURES", features)


@cache
def cache_folder() -> Path:
    """The first writable cache, in its folder for this CPU type and toolchain."""
    cpu, features = processor()
    toolchain = f"{version('numba')} {llvm.llvm_version_info} {sys.version}"
    target = hashlib.sha256(f"{cpu} {features} {toolchain}".encode()).hexdigest()[:12]
    folders = (root.absolute() / f"{cpu}-{target}" for root in _candidates())
    return next(filter(_writable, folders), None) or Path(tempfile.mkdtemp(prefix="epilag-"))


@cache
def source_digest(*paths: Path) -> str:
    """A hash of the files, and of the Python files under the folders."""
    files = (file for path in paths for file in (sorted(path.rglob("*.py")) if path.is_dir() else [path]))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]
