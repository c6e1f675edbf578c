from typing import NamedTuple

import pytest

from epilag.cli import main


class Answer(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def epilag(capfd, tmp_path, monkeypatch):
    """Run a command in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")

    def run(*arguments):
        return Answer(main(list(arguments)), *capfd.readouterr())

    return run
