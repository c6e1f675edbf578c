"""Files of format 1 keep their meaning in every release.

The hashes and points are records of the first release. Stored tables carry the same hashes, so these may never change.
"""

from pathlib import Path

import pytest

from epilag import load_model
from epilag.study.load import load_study
from epilag.study.study import Histories

FILES = Path(__file__).parent / "format_1"


def test_a_model_keeps_its_mathematics():
    assert load_model(FILES / "model.yaml").digest == "556b96a236927287"


def test_a_study_keeps_its_defaults_and_its_points():
    study = load_study(FILES / "study.yaml")
    assert (study.t_end, study.rtol, study.histories, study.search) == (1000, 1e-6, Histories(2, 0, False), False)
    assert (study.model.digest, study.design.fingerprint) == ("98a11b6cdbab9ffb", "31bfa1bcbb2e7ef9")
    assert study.design.points()["h"].tolist() == pytest.approx([10.5868415648, 13.6061185693, 11.5958470749])


def test_the_source_that_a_table_stores_has_the_overrides_in_it(model_from):
    model = load_study(FILES / "study.yaml").model
    assert model_from(model.source).digest == model.digest
