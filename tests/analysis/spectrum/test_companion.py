import numpy as np
import pandas as pd
import pytest

import epilag
from epilag.analysis.spectrum import spectra


@pytest.mark.parametrize("name", ["host_vector", "seir_latent", "sirs_fixed_immunity", "sir_general_incidence"])
def test_the_expanded_determinant_has_the_same_roots_and_no_false_ones(monkeypatch, name):
    model, random = epilag.load_model(name), np.random.default_rng(2)
    points = pd.DataFrame({key: value * random.uniform(0.5, 2, 12) for key, value in model.parameters.items()})
    direct = epilag.find_roots(model, points, count=4)
    monkeypatch.setattr(spectra, "_FIRST_BUDGET", 0)  # so every first search stalls at once
    expanded = epilag.find_roots(model, points, count=4)
    assert direct["real"].notna().all()
    np.testing.assert_allclose(expanded[["real", "imag"]], direct[["real", "imag"]], rtol=1e-8, atol=1e-12)
