import gc
import itertools
import textwrap

import pytest

import epilag
from epilag import InputError

gc.set_threshold(200_000)  # SymPy makes many objects and little garbage


@pytest.fixture(scope="session")
def model_from(tmp_path_factory):
    """Load a model from the text of its file."""
    folder, numbers = tmp_path_factory.mktemp("models"), itertools.count()

    def load(text):
        path = folder / f"model{next(numbers)}.yaml"
        path.write_text(textwrap.dedent(text), encoding="utf-8")
        return epilag.load_model(path)

    return load


SIR = """\
parameters: {beta: 0.5, gamma: 0.1, mu: 0.01, tau: 2}
definitions:
  F: beta*S*I(t - tau)
equations:
  S: mu - mu*S - F
  I: F - (gamma + mu)*I
new_infections: {I: F}
history: {S: 0.9, I: 0.1}
"""


@pytest.fixture
def sir():
    """The text of a clean model file."""
    return SIR


@pytest.fixture
def edited():
    """That text with each old piece replaced by the new one after it."""

    def edit(*pieces):
        text = SIR
        for old, new in zip(pieces[::2], pieces[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        return text

    return edit


@pytest.fixture
def refusal(model_from):
    """The error that the text of a model file is refused with."""

    def refuse(text):
        with pytest.raises(InputError) as caught:
            model_from(text)
        return caught.value

    return refuse
