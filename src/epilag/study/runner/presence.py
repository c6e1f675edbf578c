"""Who is running in a results folder.

Snakemake's lock keeps two runs apart, but it outlives a run that is killed, and does not say whose it is. So a run
leaves a note with its host and its processes, and touches it while it lives. The next run waits for a live one, and
removes the lock of a dead one.
"""

import json
import os
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from epilag.study.layout import WORK

HEARTBEAT = 5.0  # seconds
SILENCE = 120.0  # after which a run on another host counts as dead. It is well above the time that NFS caches for.
_POLL = 0.2


@dataclass
class Presence:
    note: Path
    follows_killed_run: bool = False
    keep_note: bool = False  # set if Snakemake alone was killed, so that the next run removes its lock

    def add(self, pid: int) -> None:
        """The run is alive for as long as this process is."""
        with suppress(psutil.Error), self.note.open("a") as file:
            print(json.dumps([socket.gethostname(), pid, psutil.Process(pid).create_time()]), file=file)


@contextmanager
def present_in(results: Path) -> Iterator[Presence]:
    """Wait until no other run is alive in the folder, and leave this run's note there."""
    presence, ended = Presence(results / WORK / "running"), threading.Event()
    presence.note.parent.mkdir(parents=True, exist_ok=True)
    while True:
        try:
            presence.note.touch(exist_ok=False)
            break
        except FileExistsError:
            presence.follows_killed_run = _outlive(presence.note, results)
    try:
        presence.add(os.getpid())
        presence.keep_note = presence.follows_killed_run
        threading.Thread(target=_beat, args=(presence.note, ended), daemon=True).start()
        yield presence
    finally:
        ended.set()
        if not presence.keep_note:
            presence.note.unlink(missing_ok=True)


def _beat(note: Path, ended: threading.Event) -> None:
    while not ended.wait(HEARTBEAT):
        with suppress(OSError):
            os.utime(note)


def _outlive(note: Path, results: Path) -> bool:
    """Wait until a note is gone. Returns whether its run was killed, so that the note had to be removed here."""
    seen, since, announced = None, time.monotonic(), False
    try:
        while True:
            with note.open() as file:
                beat, lines = os.fstat(file.fileno()).st_mtime_ns, file.read().splitlines()
            if beat != seen:
                seen, since = beat, time.monotonic()
            alive = _is_alive(lines)
            if alive is False or (alive is None and time.monotonic() - since > SILENCE):
                note.unlink()
                return True
            if not announced:
                doubt = "" if alive else f", or to stay silent for {SILENCE:.0f} s"
                print(
                    f"Another run is writing to {results}. Waiting for it to end{doubt}.", file=sys.stderr, flush=True
                )
                announced = True
            time.sleep(_POLL)
    except FileNotFoundError:
        return False


def _is_alive(lines: list[str]) -> bool | None:
    """None where the processes cannot be seen from here."""
    try:
        processes = [(pid, born) for host, pid, born in map(json.loads, lines) if host == socket.gethostname()]
    except ValueError:
        return None
    return any(_is_running(*process) for process in processes) if processes else None


def _is_running(pid: int, born: float) -> bool:
    """The time of birth tells a process from a later one with the same number."""
    try:
        process = psutil.Process(pid)
        return abs(process.create_time() - born) < 2 and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
