import pandas as pd
import pytest

import epilag
from epilag.theory.counterexamples.convergence import Settings
from epilag.theory.counterexamples.findings import Sample, search
from epilag.theory.counterexamples.optimiser import Box


def test_a_stored_sample_is_summed_up_though_a_later_theorem_covers_its_point():
    # The total of Enatsu's system decays at the rate mu = 0.02, which is the rightmost root.
    run = {"point": 0, "history": 0, "status": "ok", "verdict": "converged", "damping": 0.5, "distance": 1e-9}
    sample = Sample(1, Box({}), 0, [pd.DataFrame([run])], lambda ids: pd.DataFrame({"beta": [0.06]}))
    (row,) = search(epilag.load_model("sirs_waning"), sample, Settings(100, 1e-6, None)).itertuples()
    assert (row.converged, row.abscissa) == (1, pytest.approx(-0.02))
