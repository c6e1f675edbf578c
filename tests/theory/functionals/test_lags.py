import numpy as np
import pytest

from epilag.model.points import resolve_points
from epilag.theory.functionals.lags import ORDER, Lags
from epilag.theory.papers.recognition import families_of

MODEL = """
    parameters: {{beta: 1}}
    delays: {{L: {kernel}}}
    definitions:
      F: beta*S*({force})
    equations: {{S: 1 - S - F, I: F - 2*I}}
    new_infections: {{I: F}}
    history: {{S: 1, I: 1}}
"""


@pytest.mark.parametrize(
    ("kernel", "force", "transform"),
    [
        ("{family: gamma, shape: 0.4, scale: 2}", "mean(I(t - L))", lambda z: (1 + 2 * z) ** -0.4),
        ("{family: gamma, shape: 40, scale: 0.1}", "mean(I(t - L))", lambda z: (1 + z / 10) ** -40),
        ("{family: uniform, min: 0, max: 2}", "mean(I(t - 1 - L))", lambda z: np.exp(-2 * z) * np.sinh(z) / z),
        ("{family: gamma, shape: 2, scale: 1}", "mean(exp(-L)*I(t - L))", lambda z: (1 + z / 2) ** -2),
        ("{family: gamma, shape: 2, scale: 1}", "3*mean(I(t - L)) + I", lambda z: (3 * (1 + z) ** -2 + 1) / 4),
        ("{family: gamma, shape: 2, scale: 1}", "mean(exp(-L))*I(t - 1) + I", lambda z: (np.exp(-z) + 4) / 5),
    ],
)
def test_a_coarse_rule_has_the_laplace_transform_of_the_distribution(model_from, kernel, force, transform):
    family = next(families_of(resolve_points(model_from(MODEL.format(kernel=kernel, force=force)), None)))
    rule = Lags.of(family.form.transmission, family.points, family.case.values).coarsened(4)
    assert len(rule.lags) <= 4 * ORDER
    assert (rule.weights > 0).all()
    for z in (0.2, 1 + 0.5j):
        assert rule.weights @ np.exp(-z * rule.lags) == pytest.approx(transform(z), rel=1e-7)
