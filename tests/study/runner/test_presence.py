import json
import os
import socket
import subprocess
import sys
import threading

from epilag.study.runner import presence
from epilag.study.runner.launch import working_folder
from epilag.study.runner.presence import present_in


def leave_note(results, host, pid):
    (results / ".work").mkdir()
    (results / ".work" / "running").write_text(json.dumps([host, pid, 0.0]))


def test_a_run_that_ends_leaves_no_note(tmp_path):
    for _ in range(2):
        with present_in(tmp_path) as run:
            assert (run.note.exists(), run.follows_killed_run) == (True, False)


def test_a_dead_run_is_followed_at_once_though_its_number_is_in_use_again(tmp_path, capsys):
    leave_note(tmp_path, socket.gethostname(), os.getpid())
    with present_in(tmp_path) as run:
        assert run.follows_killed_run
    assert capsys.readouterr().err == ""


def test_a_run_on_another_host_is_followed_once_it_is_silent(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(presence, "SILENCE", 0.3)
    leave_note(tmp_path, "another host", 1)
    with present_in(tmp_path) as run:
        assert run.follows_killed_run
    assert "stay silent" in capsys.readouterr().err


def test_a_run_lives_as_long_as_its_snakemake(tmp_path):
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as child:
        leave_note(tmp_path, socket.gethostname(), 2**22 + 1)
        (note := tmp_path / ".work" / "running").write_text(note.read_text() + "\n")
        presence.Presence(note).add(child.pid)
        (ending := threading.Timer(0.5, child.communicate, [b"\n"])).start()
        with present_in(tmp_path):
            ending.join(0.2)
            assert child.poll() == 0


def test_snakemake_works_in_the_results_unless_the_user_runs_it_beside_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert working_folder(tmp_path / "results") == tmp_path / "results"
    (tmp_path / "Snakefile").touch()
    assert working_folder(tmp_path / "results" / "million") == tmp_path
    assert working_folder(tmp_path.parent / "elsewhere" / "results") == tmp_path.parent / "elsewhere" / "results"
