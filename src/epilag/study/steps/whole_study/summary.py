"""What the tables of a study say when they are read side by side, a few thousand points at a time."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epilag.analysis.sensitivity.table import rank_correlations
from epilag.model.model import Model
from epilag.model.points import resolve_points
from epilag.study.agreement import Comparison, run_columns
from epilag.study.prediction import Equilibria, telling_compartments
from epilag.study.steps import Pieces, noted
from epilag.study.steps.batches import stored_points
from epilag.study.tables import read_aligned, read_pieces, read_points
from epilag.theory.tables.infected_runs import covered_runs
from epilag.theory.tables.regions import classify_regions
from epilag.theory.tables.tightness import compare_bounds

RANKED_POINTS = 100_000


def compute(model: Model, folder: Path, labels: Mapping[str, str], design: Mapping[str, Any]) -> Pieces:
    counts, r0_min, r0_max = Counter[str](), np.nan, np.nan
    for comparison, tightness in _compare(model, folder, design):
        regions, multistable = comparison.by_point(), comparison.multistable()
        yield "regions", regions
        yield "tightness", noted(tightness, "No theorem gives a bound for these points.")
        yield "disagreements", noted(comparison.disagreements(), "No decided run disagrees with a prediction.")
        yield "multistable", noted(multistable, "At no point do two histories end in different states.")
        counts.update(
            dict(comparison.counts()),
            multistable=len(multistable),
            unpredicted=int((regions["predicted"] == "unknown").sum()),
            conflicts=int(regions["conflict"].sum()),
            bounds_violated=int((tightness["verdict"] == "violated").sum()),
        )
        r0_min, r0_max = np.fmin.reduce(comparison.r0, initial=r0_min), np.fmax.reduce(comparison.r0, initial=r0_max)

    compared = counts["threshold_agree"] + counts["threshold_disagree"]
    row: dict[str, Any] = {name: labels[name] for name in ("study", "model", "description")}
    row |= {"points": design["size"], "r0_min": r0_min, "r0_max": r0_max, **counts}
    row |= {"threshold_agreement": counts["threshold_agree"] / compared if compared else np.nan}
    yield "summary", pd.DataFrame([row])
    yield "sensitivity", noted(_sensitivity(folder, design), "Rank correlations need a design of many points.")


def _compare(model: Model, folder: Path, design: Mapping[str, Any]) -> Iterator[tuple[Comparison, pd.DataFrame]]:
    columns = {
        "outcomes": run_columns(model),
        "thresholds": ["r0"],
        "equilibria": ["kind", "stability", "frequency", "isolated", *telling_compartments(model)],
        "theorems": ["conclusion", "verdict"],
        "bounds": None,
    }
    tables = {folder / f"{table}.parquet": names for table, names in columns.items()}
    for runs, thresholds, equilibria, theorems, bounds in read_aligned(tables, design["size"]):
        ids = range(runs["point"].iloc[0], runs["point"].iloc[-1] + 1)
        r0 = thresholds.set_index("point")["r0"].reindex(ids).to_numpy(float)
        covered = covered_runs(resolve_points(model, stored_points(folder, design)(np.array(ids))), runs)
        regions = classify_regions(theorems, equilibria, runs[covered]).drop(columns="point")
        states = Equilibria.of(model, equilibria, ids)
        yield Comparison(model, ids, runs, r0, states, regions, covered), compare_bounds(bounds, runs[covered])


def _sensitivity(folder: Path, design: Mapping[str, Any]) -> pd.DataFrame:
    # The sample is random, as every n-th point of a grid or a Sobol sequence fills only a slice of the box.
    size = design["size"]
    ids = np.sort(np.random.default_rng(0).choice(size, min(size, RANKED_POINTS), replace=False))
    pieces = read_pieces(folder / "outcomes.parquet", ["point", "history", "fate", "prevalence", "peak"], ids)
    own = pd.concat(piece.to_pandas().query("history == 0") for piece in pieces).set_index("point")
    # How far an extinct run has fallen, and the last digits of a settled one, would otherwise be ranked as levels.
    mantissa, exponent = np.frexp(own["prevalence"].mask(own["fate"] == "extinct", 0.0))
    own["prevalence"] = np.ldexp(mantissa.round(3), exponent)
    own["r0"] = read_points(folder / "thresholds.parquet", ids, ["point", "r0"]).set_index("point")["r0"]
    # A parameter may be called r0 or peak, but no parameter's name starts with a space.
    columns = {f" {name}": own[name] for name in ("r0", "prevalence", "peak") if own[name].notna().any()}
    quantities = list(columns)
    columns |= dict(read_points(folder / "parameters.parquet", ids, ["point", *design["names"]]).items())
    table = rank_correlations(lambda name: columns[name].to_numpy(float), design["names"], quantities)
    return table.assign(quantity=table["quantity"].astype("str").str.strip())
