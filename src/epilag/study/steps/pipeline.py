"""The list of steps: what each is called on, reads and writes. Each has a rule of the same name in workflow/rules/."""

from dataclasses import dataclass
from enum import Enum

from epilag.study.layout import ARGUMENT_FILE, CAPTIONS_FILE, MODEL_FILE, PROOF_FILE


class Scope(Enum):
    """What a step's `compute` is called on. The value is the folder of its module."""

    EVERY_POINT = "every_point"
    KEPT_POINTS = "kept_points"
    WHOLE_STUDY = "whole_study"
    ALL_STUDIES = "all_studies"


@dataclass(frozen=True)
class Step:
    """One kind of job. It is given only the settings that it `reads`, so no other setting can make it stale."""

    name: str
    scope: Scope
    tables: tuple[str, ...] = ()
    reads: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()  # the steps whose files it reads, apart from `model`
    asked_by: str = ""  # a setting without which the step does not run
    seconds: float = 0.0  # a generous allowance for one point, or one run, from which the time limit follows
    text_files: tuple[str, ...] = ()  # what it writes in place of tables
    home: str = ""  # its module, if that is not in this package

    @property
    def module(self) -> str:
        return self.home or f"epilag.study.steps.{self.scope.value}.{self.name}"

    @property
    def files(self) -> tuple[str, ...]:
        return self.text_files or tuple(f"{table}.parquet" for table in self.tables)

    @property
    def is_chunked(self) -> bool:
        return self.scope is Scope.EVERY_POINT and "parameters" in self.needs

    @property
    def simulates(self) -> bool:
        return "rtol" in self.reads


_EVERY, _KEPT, _STUDY, _ALL = Scope
_SOLVER = ("t_end", "rtol", "histories")
_POINTS = ("parameters",)

_TABLES = (
    Step("parameters", _EVERY, ("parameters",), seconds=5e-5),
    Step("equilibria", _EVERY, ("thresholds", "equilibria"), (), _POINTS, seconds=0.005),
    Step("theorems", _EVERY, ("hypotheses", "theorems", "bounds"), (), _POINTS, seconds=0.002),
    Step("outcomes", _EVERY, ("outcomes",), _SOLVER, _POINTS, seconds=0.01),
    Step("roots", _KEPT, ("roots", "elasticities"), (), _POINTS, seconds=0.5),
    Step("constants", _KEPT, ("constants", "brackets"), (), _POINTS, seconds=0.05),
    Step("formulas", _STUDY, ("formulas",)),
    Step("functionals", _KEPT, ("functionals",), ("t_end",), _POINTS, seconds=2),
    Step("trajectories", _KEPT, ("trajectories",), _SOLVER, _POINTS, seconds=0.5),
    Step("boundaries", _STUDY, ("boundaries", "branches", "chart"), ("boundaries",), asked_by="boundaries"),
    Step("ranges", _STUDY, ("ranges",), ("boundaries", *_SOLVER), asked_by="boundaries"),
    Step("convergence", _EVERY, ("convergence",), _SOLVER, _POINTS, asked_by="search", seconds=0.1),
    Step("search", _STUDY, ("search",), (*_SOLVER, "design"), (*_POINTS, "convergence"), asked_by="search"),
    Step(
        "summary",
        _STUDY,
        ("summary", "regions", "tightness", "disagreements", "multistable", "sensitivity"),
        reads=("labels", "design"),
        needs=(*_POINTS, "equilibria", "theorems", "outcomes"),
        seconds=5e-5,
    ),
)
_EVERY_TABLE = tuple(step.name for step in _TABLES)

# Each step comes after those that it needs.
OF_A_STUDY = (
    Step("model", _STUDY, text_files=(MODEL_FILE,)),
    *_TABLES,
    Step(
        "proof",
        _STUDY,
        reads=("labels", "design"),
        text_files=(PROOF_FILE, ARGUMENT_FILE),
        home="epilag.report.proof",
    ),
    Step(
        "plots",
        _STUDY,
        reads=("axes",),
        needs=_EVERY_TABLE,
        seconds=5e-5,
        text_files=(CAPTIONS_FILE,),
        home="epilag.report.plots.figures",
    ),
    Step(
        "report",
        _STUDY,
        reads=("labels", "axes", "warnings"),
        needs=(*_EVERY_TABLE, "proof", "plots"),
        seconds=5e-5,
        text_files=("report.html",),
        home="epilag.report.pages.study",
    ),
)
OF_ALL_STUDIES = (
    Step("claims", _ALL, ("claims",), asked_by="claims"),
    Step("overview", _ALL, ("summary", "disagreements"), ("studies",), ("summary",)),
    Step(
        "index",
        _ALL,
        reads=("studies",),
        needs=("report", "overview", "claims"),
        text_files=("index.html",),
        home="epilag.report.pages.index",
    ),
)
STEPS = {step.name: step for step in (*OF_A_STUDY, *OF_ALL_STUDIES)}
