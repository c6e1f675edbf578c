"""Make a job's files: compute them, or join their chunks."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epilag.study.jobs.plan import points_in
from epilag.study.layout import chunk_folder
from epilag.study.provenance import describe_inputs, describe_software
from epilag.study.steps import Pieces
from epilag.study.steps.pipeline import STAGES, Scope, Stage
from epilag.study.tables import read_pieces, read_provenance, spread, writing

if TYPE_CHECKING:
    from epilag.study.jobs.job import Job


def store(job: "Job") -> None:
    stage = job.stage
    if stage.scope is Scope.RESULTS:
        store_overall(stage, job.folder, job.current_plan().listed)
    elif stage.page:
        import_module(stage.module).compute(job.study, job.folder)
    elif stage.scope is Scope.ALL and job.part.spans and not job.span:
        _join_chunks(job)
    else:
        # The record includes the tolerances and seeds behind the tables that the stage reads.
        provenance = {"model_file": job.study.model.source}
        for name in (*stage.needs, stage.name):
            provenance |= describe_inputs(STAGES[name], job.study)
        folder = chunk_folder(job.folder, stage.name, job.key, job.span) if job.span else job.folder
        _write(stage, folder, provenance, _compute(job, provenance))


def store_overall(stage: Stage, results: Path, studies: Sequence[str]) -> None:
    """Make the files that stand beside the studies' folders."""
    made = import_module(stage.module).compute(*((results, studies) if stage.needs else ()))
    if not stage.page:
        _write(stage, results, {"studies": studies} if stage.needs else {}, made)


def _write(stage: Stage, folder: Path, provenance: Mapping[str, Any], pieces: Pieces) -> None:
    with ExitStack() as files:
        record = {**provenance, **describe_software()}
        writers = {
            table: files.enter_context(writing(folder / file, record | {"table": table}))
            for table, file in zip(stage.tables, stage.files, strict=True)
        }
        for table, piece in pieces:
            writers[table].write(piece)


def _compute(job: "Job", inputs: Mapping[str, Any]) -> Pieces:
    # A join has no use for the model, and so is spared the import of SymPy.
    from epilag.study.steps.batches import compute_batches, compute_once

    stage, part, study = job.stage, job.part, job.study
    if stage.scope is Scope.STUDY:
        yield from compute_once(stage, inputs, study.model, job.folder)
    else:
        every = points_in(job.span) if job.span else range(part.size)
        ids = spread(part.size, part.kept) if stage.scope is Scope.KEPT else every
        for done, pieces in compute_batches(stage, inputs, study.model, ids, study.design.at):
            yield from pieces
            job.report_progress(done, len(ids))
    job.current_plan()


def _join_chunks(job: "Job") -> None:
    chunks = [chunk_folder(job.folder, job.stage.name, job.key, span) for span in job.part.spans]
    for file in job.stage.files:
        with writing(job.folder / file, read_provenance(chunks[0] / file)) as writer:
            for done, chunk in enumerate(chunks, start=1):
                for piece in read_pieces(chunk / file):
                    writer.write(piece)
                job.report_progress(done, len(chunks), f"chunks of {file}")
            job.current_plan()
