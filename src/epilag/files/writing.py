"""Writing a file whole or not at all, also when several processes write it at once.

Each writer fills a draft of its own, which then takes the file's place, so the last one to finish wins. A writer holds
a lock for as long as it lives. That is how the next one tells a killed writer's draft, and removes it.
"""

import glob
import os
import secrets
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

# Where files cannot be locked, a draft counts as abandoned once nothing was written to it for this many seconds.
_LONGEST_PAUSE = 24 * 3600


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Give a temporary path to write, and put it in place of `path` once it is whole and on the disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    for other in path.parent.glob(f".{glob.escape(path.name)}.{'[0-9a-f]' * 8}.partial"):
        with suppress(OSError):  # it has just been finished, or it is another user's
            if _is_abandoned(other):
                _remove(other)
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        # The lock is taken before the draft exists, so no live draft is ever seen without it.
        with _lock_file(draft).open("wb") as lock:
            with suppress(OSError):
                _lock(lock)
            yield draft
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            draft.replace(path)
    finally:
        _remove(draft)


def _lock_file(draft: Path) -> Path:
    """A file beside the draft, since on Windows shares a lock on the draft itself would bar writing to it."""
    return draft.with_suffix(".lock")


def _lock(file: BinaryIO) -> None:
    """Raises BlockingIOError if another holds the lock, and another OSError where there are no locks."""
    if sys.platform == "win32":
        raise OSError("no locks")
    import fcntl

    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _is_abandoned(draft: Path) -> bool:
    try:
        with _lock_file(draft).open("r+b") as lock:
            _lock(lock)
    except FileNotFoundError:
        return True
    except BlockingIOError:
        return False
    except OSError:
        return time.time() - draft.stat().st_mtime > _LONGEST_PAUSE
    return True


def _remove(draft: Path) -> None:
    draft.unlink(missing_ok=True)
    _lock_file(draft).unlink(missing_ok=True)
