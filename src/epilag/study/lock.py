"""One live run in a results folder. The lock is the kernel's, so it ends with its holder, even one that is killed."""

import fcntl
import os
import sys
from pathlib import Path

from epilag.errors import InputError
from epilag.study.layout import WORK

# Names the folder whose lock a launcher holds on behalf of the Snakemake that it started.
HELD = "EPILAG_HELD"


def hold_folder(results: Path, wait: bool) -> int:
    """Take the folder, and return the file descriptor that holds it for as long as it is open."""
    (results / WORK).mkdir(parents=True, exist_ok=True)
    descriptor = os.open(results / WORK / "lock", os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        if not wait:
            os.close(descriptor)
            raise InputError("another run is writing here. Start this one when it has ended.", results) from None
        print(f"Another run is writing to {results}. Waiting for it to end.", file=sys.stderr, flush=True)
        fcntl.flock(descriptor, fcntl.LOCK_EX)
    except OSError as error:
        # Some cluster file systems are mounted without locks.
        print(f"{results} cannot be reserved ({error.strerror}). Start no second run in it.", file=sys.stderr)
    return descriptor


def is_held_by_launcher(results: Path) -> bool:
    return os.environ.get(HELD) == str(results.resolve())
