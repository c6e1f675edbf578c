"""A file is written whole, whoever else writes it or was killed while writing it."""

import errno
import fcntl
import os
import signal
import subprocess
import sys

import pytest

from epilag.files.writing import atomic

WRITER = """
import sys
from pathlib import Path
from epilag.files.writing import atomic

with atomic(Path(sys.argv[1])) as draft:
    draft.write_text("other")
    print(flush=True)
    input()
"""


def write(path, text):
    with atomic(path) as draft:
        draft.write_text(text)


@pytest.fixture
def other_writer(tmp_path):
    """A process that has written its draft of `file`, and goes on when it is sent a line."""
    command = [sys.executable, "-c", WRITER, str(tmp_path / "file")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        yield process


def test_a_failed_write_leaves_the_old_file_alone(tmp_path):
    write(tmp_path / "file", "old")
    with pytest.raises(ZeroDivisionError), atomic(tmp_path / "file") as draft:
        draft.write_text("half")
        draft.write_text(str(1 / 0))
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("file", "old")]


def test_a_live_writer_keeps_its_draft(tmp_path, other_writer):
    write(tmp_path / "file", "ours")
    other_writer.communicate(b"\n")
    assert other_writer.returncode == 0
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("file", "other")]


def test_the_draft_of_a_killed_writer_is_removed(tmp_path, other_writer):
    other_writer.send_signal(signal.SIGKILL)
    other_writer.wait()
    assert list(tmp_path.glob(".file.*.partial"))
    write(tmp_path / "file", "ours")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("file", "ours")]


def test_without_locks_only_an_old_draft_is_removed(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)
    for name in (".file.0badc0de.partial", ".file.0badc0de.lock"):
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (0, 0))
    with atomic(tmp_path / "file") as draft:
        draft.write_text("slow")
        write(tmp_path / "file", "quick")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("file", "slow")]
