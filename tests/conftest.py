import itertools
import textwrap

import pytest

import epilag


@pytest.fixture(scope="session")
def model_from(tmp_path_factory):
    """Load a model from the text of its file."""
    folder, numbers = tmp_path_factory.mktemp("models"), itertools.count()

    def load(text):
        path = folder / f"model{next(numbers)}.yaml"
        path.write_text(textwrap.dedent(text), encoding="utf-8")
        return epilag.load_model(path)

    return load
