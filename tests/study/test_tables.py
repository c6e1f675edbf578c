import json

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from epilag import InputError
from epilag.study import tables
from epilag.study.tables import read_aligned, read_points, read_provenance, read_table, spread, writing

ROWS = pd.DataFrame(
    {
        "point": np.arange(500).repeat(2),
        "value": np.random.default_rng(1).normal(size=1000),
        "kind": pd.Categorical(["b", None, "a", "a"] * 250, ["b", "unused", "a"]),
    }
)


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(tables, "ROW_GROUP", 64)
    monkeypatch.setattr(tables, "ALIGNED_ROWS", 120)


def write(path, rows, cut=10**6, provenance=None):
    with writing(path, provenance or {}) as writer:
        for start in range(0, max(len(rows), 1), cut):
            writer.write(rows[start : start + cut])
    return path


def test_a_file_does_not_show_how_its_rows_were_cut(tmp_path):
    files = [write(tmp_path / f"{cut}.parquet", ROWS, cut) for cut in (1, 37, 64, 1000)]
    assert len({file.read_bytes() for file in files}) == 1
    pd.testing.assert_frame_equal(pd.read_parquet(files[0]), ROWS)


def test_categories_that_depend_on_the_piece_are_all_kept(tmp_path):
    causes = [f"cause {number}" for number in range(300)]
    with writing(tmp_path / "t.parquet", {}) as writer:
        for piece in (causes[:1], causes[1:]):
            writer.write(pd.DataFrame({"status": pd.Categorical(piece)}))
    assert pd.read_parquet(tmp_path / "t.parquet")["status"].tolist() == causes


def test_a_note_is_kept_only_by_a_table_that_stays_empty(tmp_path):
    empty = ROWS[:0].copy()
    empty.attrs["note"] = "Why."
    assert pd.read_parquet(write(tmp_path / "empty.parquet", empty)).attrs == {"note": "Why."}
    assert read_table(tmp_path / "empty.parquet").attrs == {"note": "Why."}
    with writing(tmp_path / "later.parquet", {}) as writer:
        for piece in (empty, ROWS, empty):
            writer.write(piece)
    assert (tmp_path / "later.parquet").read_bytes() == write(tmp_path / "plain.parquet", ROWS).read_bytes()


def test_a_write_that_fails_leaves_the_old_table(tmp_path):
    path = write(tmp_path / "t.parquet", ROWS[:3])
    with pytest.raises(OSError, match="full"), writing(path, {}) as writer:
        writer.write(ROWS)
        raise OSError("full")
    assert list(tmp_path.iterdir()) == [path]
    assert len(pd.read_parquet(path)) == 3


def test_the_next_write_clears_what_a_killed_one_left(tmp_path):
    (tmp_path / ".t.parquet.0badc0de.partial").write_text("PAR1")
    path = write(tmp_path / "t.parquet", ROWS)
    assert list(tmp_path.iterdir()) == [path]


def test_points_are_read_across_row_groups(tmp_path):
    ids = np.array([0, 31, 32, 499])
    found = read_points(write(tmp_path / "t.parquet", ROWS), ids, ["value"])
    assert found["value"].tolist() == ROWS["value"][ROWS["point"].isin(ids)].tolist()


def test_tables_are_aligned_by_point_whatever_their_rows(tmp_path):
    frames = [ROWS, ROWS.query("point % 170 == 169"), ROWS[:0]]
    paths = {write(tmp_path / f"{number}.parquet", rows): ["value"] for number, rows in enumerate(frames)}
    pieces = list(read_aligned(paths, 500))
    assert len(pieces) > 5
    assert all(set(sparse["point"]) <= set(dense["point"]) for dense, sparse, _ in pieces)
    for rows, parts in zip(frames, zip(*pieces, strict=True), strict=True):
        assert pd.concat(parts)["value"].tolist() == rows["value"].tolist()


def test_provenance_is_json_in_the_files_metadata(tmp_path):
    path = write(tmp_path / "t.parquet", ROWS, provenance={"rtol": 1e-6})
    assert json.loads(pq.read_schema(path).metadata[b"epilag"]) == read_provenance(path) == {"format": 1, "rtol": 1e-6}


def test_a_cut_a_foreign_and_a_newer_file_are_refused(tmp_path):
    newer = write(tmp_path / "newer.parquet", ROWS, provenance={"format": 2})
    (tmp_path / "cut.parquet").write_bytes(newer.read_bytes()[:-100])
    ROWS.to_parquet(tmp_path / "foreign.parquet")
    for name, cause in {"newer": "Upgrade", "cut": "not a whole", "foreign": "no provenance"}.items():
        with pytest.raises(InputError, match=cause):
            read_provenance(tmp_path / f"{name}.parquet")


@pytest.mark.parametrize(("size", "count", "ids"), [(9, 3, [0, 4, 8]), (3, 20, [0, 1, 2]), (5, 1, [0]), (5, 0, [])])
def test_kept_points_are_spread_over_the_design(size, count, ids):
    assert spread(size, count).tolist() == ids
