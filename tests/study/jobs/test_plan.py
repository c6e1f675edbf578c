"""What reruns after each kind of change: the steps whose keys differ."""

from pathlib import Path

import pytest
import yaml

from epilag import InputError
from epilag.cli import main
from epilag.study.jobs import resources
from epilag.study.jobs.chunks import points_in, spans_of
from epilag.study.jobs.config import Config, read_config
from epilag.study.jobs.plan import OVERALL, make_plan
from epilag.study.steps.pipeline import OF_A_STUDY, STEPS

FILES = {
    "model.yaml": """\
description: A model
parameters: {beta: 0.5, gamma: 0.1}
delays: {lag: {family: table, file: lags.csv}}
equations:
  S: 0.01*(1 - S) - beta*S*mean(I(t - lag))
  I: beta*S*mean(I(t - lag)) - gamma*I
new_infections: {I: beta*S*mean(I(t - lag))}
history: {S: 0.9, I: 0.1}
""",
    "lags.csv": "lag,weight\n1,0.25\n2,0.75\n",
    "points.csv": "beta\n0.2\n0.3\n0.4\n",
    "first.yaml": """\
model: model.yaml
design: {table: points.csv}
t_end: 100
rtol: 1e-6
histories: {count: 2, seed: 1}
trajectories: 2
boundaries: {beta: [0, 1]}
""",
    "second.yaml": "model: sir_vertical\n",
}

PAGES = {"plots", "report", "index"}
DIGESTS = {"summary", "overview", *PAGES}
SIMULATIONS = {"outcomes", "trajectories", "ranges"}
KEPT = {"roots", "constants", "functionals", "trajectories"}
OF_POINTS = {"parameters", "equilibria", "theorems", "proof", "outcomes", *KEPT}
EVERYTHING = {"model", "formulas", "boundaries", *SIMULATIONS, *OF_POINTS, *DIGESTS}


def plan_of(folder, files=FILES, **settings):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text)
    return make_plan(Config((folder / "first.yaml", folder / "second.yaml"), folder / "results", **settings))


@pytest.mark.parametrize(
    ("file", "old", "new", "rerun"),
    [
        ("first.yaml", "t_end", "# a comment\nt_end", set()),
        ("first.yaml", "t_end: 100\nrtol: 1e-6", "rtol: 0.000001\nt_end: 1e2", set()),
        ("first.yaml", "t_end", "chunk_size: 1\nt_end", set()),
        ("model.yaml", "beta: 0.5, gamma: 0.1", "gamma: 0.1, beta: 0.5", set()),
        ("model.yaml", "beta*S*mean(I(t - lag)) - gamma*I", "-I*gamma + S*beta*mean(I(t - lag))  # same", set()),
        ("points.csv", "\n", "\r\n", set()),
        ("model.yaml", "A model", "The same model", {"proof", *DIGESTS}),
        ("model.yaml", "parameters", "unit: day\nlabels: {I: Infectious}\nparameters", PAGES),
        ("model.yaml", "0.01*(1", "0.02^1/2*(1", {"report", "index"}),
        ("first.yaml", "t_end: 100", "t_end: 200", {"functionals", *SIMULATIONS, *DIGESTS}),
        ("first.yaml", "rtol: 1e-6", "rtol: 1e-8", SIMULATIONS | DIGESTS),
        ("first.yaml", "seed: 1", "seed: 2", SIMULATIONS | DIGESTS),
        ("first.yaml", "trajectories: 2", "trajectories: 3", {*KEPT, *PAGES}),
        ("first.yaml", "[0, 1]", "[0, 2]", {"boundaries", "ranges", *PAGES}),
        ("first.yaml", "t_end", "search: true\nt_end", {"convergence", "search", *PAGES}),
        ("points.csv", "0.3", "0.35", OF_POINTS | DIGESTS),
        ("points.csv", "0.4\n", "", OF_POINTS | DIGESTS),
        ("lags.csv", "2,0.75", "3,0.75", EVERYTHING),
        ("model.yaml", "0.01*", "0.02*", EVERYTHING),
        ("first.yaml", "t_end", "parameters: {gamma: 0.2}\nt_end", EVERYTHING),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning:epilag.errors")
def test_a_change_reruns_what_depends_on_it_and_nothing_else(tmp_path, file, old, new, rerun):
    before = plan_of(tmp_path / "before").parts
    after = plan_of(tmp_path / "after", FILES | {file: FILES[file].replace(old, new)}).parts
    assert old in FILES[file]
    assert {
        step for name in ("first", OVERALL) for step, _ in after[name].keys.items() - before[name].keys.items()
    } == rerun
    assert after["second"] == before["second"]


@pytest.mark.parametrize(("chunk_size", "chunks"), [(1, [[0], [1], [2]]), (2, [[0, 1], [2]]), (3, [])])
def test_chunks_cover_the_design_once(tmp_path, chunk_size, chunks):
    part = plan_of(tmp_path, chunk_size=chunk_size).parts["first"]
    assert [list(points_in(span)) for span in spans_of(part.size, part.chunk_size)] == chunks


def test_resources_follow_the_chunk(tmp_path):
    study = "model: sir_vertical\ndesign: {sobol: {count: 1e7, ranges: {beta: [0, 1]}}}"
    part, outcomes = plan_of(tmp_path, FILES | {"second.yaml": study}).parts["second"], STEPS["outcomes"]
    for resource in (resources.threads, resources.megabytes, resources.minutes):
        assert resource(outcomes, part, "0-999") < resource(outcomes, part, "0-249999")
    assert max(resources.megabytes(step, part) for step in OF_A_STUDY) <= 2000


def test_too_many_chunks_are_refused_also_by_check(tmp_path, capsys):
    study = "model: sir_vertical\ndesign: {sobol: {count: 1e7, ranges: {beta: [0, 1]}}}\nchunk_size: 10"
    with pytest.raises(InputError, match=r"second\.yaml: chunk_size: .* larger chunk size"):
        plan_of(tmp_path, FILES | {"second.yaml": study})
    assert main(["check", str(tmp_path / "second.yaml")]) == 2
    assert "larger chunk size" in capsys.readouterr().err


def test_the_default_config_sweeps_each_papers_system(tmp_path):
    root = Path(__file__).parents[3]
    config = yaml.safe_load((root / "config" / "config.yaml").read_text()) | {"results": tmp_path}
    studies = make_plan(read_config(config, root)).studies
    assert studies.keys() == {path.stem for path in (root / "config" / "studies").glob("*.yaml")}
    for name in ("sirs_waning", "sir_density_births", "sir_vertical", "sir_general_incidence", "sir_fixed_period"):
        assert (studies[name].model.name, studies[name].design.size >= 2000) == (name, True)


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        ({"chunksize": 5}, "Did you mean 'chunk_size'"),
        ({"chunk_size": 0}, "positive whole number"),
        ({"chunk_size": "2.5"}, "positive whole number"),
        ({"studies": []}, "list of study files"),
        ({"claims": "maybe"}, "neither true nor false"),
        ({"results": "out/{x}"}, "no braces"),
    ],
)
def test_a_wrong_config_is_refused(config, cause):
    with pytest.raises(InputError, match=cause):
        read_config({"studies": ["mine.yaml"]} | config)


def test_the_config_is_read_as_snakemake_hands_it_over():
    config = read_config({"studies": "mine.yaml", "chunk_size": "1e5", "claims": "true"})
    assert config == Config((Path("mine.yaml"),), chunk_size=100_000, claims=True)
