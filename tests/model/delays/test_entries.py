import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

from epilag import InputError, load_model
from epilag.model.expressions.evaluate import vectorise
from epilag.model.expressions.symbols import AGE
from epilag.model.points import resolve_points


def with_delay(entry, term="mean(x(t - L))"):
    return f"delays:\n  L: {entry}\nequations: {{x: -{term}}}\nhistory: {{x: 1}}\n"


@pytest.mark.parametrize(
    ("entry", "law"),
    [
        ("{family: uniform, min: 1, max: 4}", stats.uniform(1, 3)),
        ("{family: triangular, min: 1, mode: 2, max: 5}", stats.triang(0.25, 1, 4)),
        ("{family: triangular, min: 1, mode: 1, max: 5}", stats.triang(0, 1, 4)),
        ("{family: Gamma, shape: 2.5, scale: 2, max: inf}", stats.gamma(2.5, scale=2)),
        ("{family: gamma, shape: 1e5, scale: 1e-4}", stats.gamma(1e5, scale=1e-4)),
        ("{family: weibull, shape: 500, scale: 80}", stats.weibull_min(500, scale=80)),
        ("{family: weibull, shape: 1.5, scale: 2}", stats.weibull_min(1.5, scale=2)),
        ("{family: lognormal, meanlog: 1, sdlog: 0.5}", stats.lognorm(0.5, scale=np.e)),
        ("{family: custom, density: s*(4 - s)^2, max: 4}", stats.beta(2, 3, scale=4)),
    ],
)
def test_each_family_has_the_density_and_the_range_of_its_law(entry, law, model_from):
    kernel, lags = model_from(with_delay(entry)).kernels["L"], law.ppf([0.1, 0.3, 0.6, 0.9])
    ratios = vectorise([kernel.density], [AGE])(lags)[0] / law.pdf(lags)
    assert ratios == pytest.approx(ratios[0], rel=1e-9)
    assert (float(kernel.lower), float(kernel.upper)) == law.support()


@pytest.mark.parametrize("family", ["gamma", "weibull"])
def test_a_narrow_density_is_zero_far_out_and_does_not_overflow(family, model_from):
    kernel = model_from(with_delay(f"{{family: {family}, shape: 400, scale: 0.01}}")).kernels["L"]
    assert vectorise([kernel.density], [AGE])(np.array([0, 1e3, 1e12])).tolist() == [[0, 0, 0]]


@pytest.mark.parametrize(
    ("entry", "advice"),
    [
        ("5", "A single lag goes under `parameters`"),
        ("{shape: 2, scale: 1}", "'family' is missing"),
        ("{family: gama, shape: 2, scale: 1}", "Did you mean 'gamma'?"),
        ("{family: ｇａｍｍａ, shape: 2, scale: 1}", "Did you mean 'gamma'?"),
        ("{family: exponential, scale: 1}", "shape: 1"),
        ("{family: gamma, mean: 5, variance: 2}", "Give `mean` and `sd`"),
        ("{family: gamma, mean: 5, shape: 2}", "either shape and scale, or mean and sd"),
        ("{family: lognormal, mean: 5}", "the key 'sd' is missing"),
        ("{family: gamma, mean: 5, sd: -2}", "sd is not positive"),
        ("{family: gamma, mean: 5, sd: 0}", "sd is not positive"),
        ("{family: weibull, mean: 5, sd: 5000}", "sd/mean to be a fixed number"),
        ("{family: uniform, mean: 5, sd: 2}", "a uniform delay has no 'mean'"),
        ("{family: gamma, shape: 2}", "'scale' is missing"),
        ("{family: gamma, shape: 2, scale: 1, min: 1}", "has no 'min'"),
        ("{family: gamma, shape: 0, scale: 1}", "shape is not positive"),
        ("{family: uniform, min: -1, max: 1}", "min is negative"),
        ("{family: triangular, min: 0, mode: 3, max: 1}", "max is below mode"),
        ("{family: custom, density: 1 - s, max: 2}", "negative at s = 1"),
        ("{family: custom, density: 1}", "infinite mass"),
        ("{family: custom, density: 1/s, max: 1}", "infinite mass"),
        ("{family: custom, density: 0, max: 1}", "no mass"),
        ("{family: table, lags: [1, 2], weights: [1]}", "equal length"),
        ("{family: table, lags: [1, 2], weights: [0, 0]}", "add up to 0"),
        ("{family: table, file: absent.csv}", "there is no file"),
    ],
)
def test_a_faulty_delay(entry, advice, refusal):
    error = refusal(with_delay(entry))
    assert advice in str(error)
    assert error.line == 2


@pytest.mark.parametrize(
    ("term", "advice"),
    [
        ("x(t - L)", "outside mean"),
        ("mean(x(t - 1))", "mean holds no delay"),
        ("mean(x(t - L^2))", "not of the form a + b*L"),
        ("mean(x(t - 5 + L))", "falls as L grows"),
    ],
)
def test_a_misused_delay(term, advice, refusal):
    assert advice in str(refusal(with_delay("{family: uniform, min: 0, max: 1}", term)))


@pytest.fixture
def tabled(tmp_path):
    def load(table):
        (tmp_path / "lags.csv").write_text(table)
        (tmp_path / "model.yaml").write_text(with_delay("{family: table, file: lags.csv}"))
        return load_model(tmp_path / "model.yaml")

    return load


@pytest.mark.parametrize(
    "table",
    [
        "lag,weight\n1.5,1\n2,3\n",
        "1.5,1\n2,3\n",
        "Incubation\n1.5,1\n2,3\n",
        "1,5;0,25\n2;0,75\n",
        "Weight\tLag (days)\n3\t2\n1\t1.5\n",
        "Probability mass,Delay in days\n0.25,1.5\n0.75,2\n",
        "Serial interval\n\nx;y\n1,5;25%\n2;75%\n",
        ",lag,weight\n0,1.5,1\n1,2,3\n",
        "lag,weight\n1.5,1\n2,1\n2,2\n9,0\n",
    ],
)
def test_a_kernel_table_is_normalised_however_it_is_laid_out(table, tabled):
    assert tabled(table).kernels["L"].atoms == ((1.5, 0.25), (2, 0.75))


def test_the_source_of_a_model_needs_no_kernel_file(tabled, model_from):
    model = tabled("lag,weight\n0.1,1e-7\n2,3\n")
    assert model_from(model.source).digest == model.digest


@pytest.mark.parametrize(
    ("table", "line", "advice"),
    [
        ("lag,weight\n1,1\n-2,1\n", 3, "the lag -2 is negative"),
        ("lag,weight,sd\n1,1,1\n", 1, "two columns"),
        ("lag,cumulative share\n1,0.2\n2,1\n", 1, "adds up over the lags"),
        ("lag,density\n1,0.2\n2,0.1\n9,0.1\n", 1, "uneven lags"),
    ],
)
def test_a_faulty_kernel_table(table, line, advice, tabled):
    with pytest.raises(InputError, match=advice) as caught:
        tabled(table)
    assert (caught.value.file.name, caught.value.line) == ("lags.csv", line)


@pytest.mark.parametrize("family", ["gamma", "weibull", "lognormal"])
def test_a_delay_by_mean_and_sd_has_that_mean_and_sd(model_from, family):
    model = model_from(
        f"parameters: {{m: 5}}\ndelays: {{L: {{family: {family}, mean: m, sd: 0.4*m}}}}\n"
        "equations: {x: -mean(x(t - L))}\nhistory: {x: 1}\n"
    )
    density = vectorise([model.kernels["L"].density], [AGE, *model.symbols])
    mass, first, second = (quad(lambda s, n=n: s**n * density(s, 8.0)[0], 0, 400, points=[8, 30])[0] for n in range(3))
    assert (first / mass, second / mass) == pytest.approx((8, 8**2 + 3.2**2), rel=1e-8)
    assert model_from(model.source).digest == model.digest
    with pytest.raises(InputError, match="mean is not positive"):
        resolve_points(model, {"m": -1})
