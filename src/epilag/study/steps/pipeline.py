"""The stages of the workflow: what each reads, what it writes and what it costs. The rules are made from this list."""

from dataclasses import dataclass
from enum import Enum, auto


class Scope(Enum):
    """What a stage's `compute` is called on."""

    ALL = auto()  # every point of a design, a batch at a time, in chunks
    KEPT = auto()  # the points that are kept whole
    STUDY = auto()  # a study's model, once
    RESULTS = auto()  # no one study


@dataclass(frozen=True)
class Stage:
    """One kind of job. A stage is given only the settings that it `reads`, and those make its cache key."""

    name: str
    scope: Scope
    tables: tuple[str, ...] = ()
    reads: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()  # the stages whose tables it reads
    asked_by: str = ""  # a setting without which the stage does not run
    page: str = ""  # the HTML file that it writes in place of tables
    seconds: float = 0.0  # a generous allowance for one point, or one run, from which the time limit follows
    priority: int = 0

    @property
    def module(self) -> str:
        if self.page:
            return "epilag.report.pages.index" if self.scope is Scope.RESULTS else "epilag.report.pages.study"
        folder = {"ALL": "every_point", "KEPT": "kept_points", "STUDY": "whole_study", "RESULTS": "all_studies"}
        return f"epilag.study.steps.{folder[self.scope.name]}.{self.name}"

    @property
    def files(self) -> tuple[str, ...]:
        return (self.page,) if self.page else tuple(f"{table}.parquet" for table in self.tables)

    @property
    def simulates(self) -> bool:
        return "rtol" in self.reads


# On a cold cache, two jobs that start together would compile the same code. So the claims, which use all of it, go
# first, beside the stages that use none. The long chain of a search comes next.
_FIRST, _UNCOMPILED, _LONG = 3, 2, 1
_SOLVER = ("t_end", "rtol", "histories")

_TABLES = (
    Stage("equilibria", Scope.ALL, ("parameters", "thresholds", "equilibria"), seconds=0.005),
    Stage("theorems", Scope.ALL, ("hypotheses", "theorems", "bounds"), seconds=0.002, priority=_UNCOMPILED),
    Stage("outcomes", Scope.ALL, ("outcomes",), _SOLVER, seconds=0.01),
    Stage("roots", Scope.KEPT, ("roots", "elasticities"), seconds=0.5),
    Stage("constants", Scope.KEPT, ("constants", "brackets"), seconds=0.05, priority=_UNCOMPILED),
    Stage("formulas", Scope.STUDY, ("formulas",), priority=_UNCOMPILED),
    Stage("functionals", Scope.KEPT, ("functionals",), ("t_end",), seconds=2),
    Stage("trajectories", Scope.KEPT, ("trajectories",), _SOLVER, seconds=0.5),
    Stage("boundaries", Scope.STUDY, ("boundaries", "branches", "chart"), ("boundaries",), asked_by="boundaries"),
    Stage("ranges", Scope.STUDY, ("ranges",), ("boundaries", *_SOLVER), asked_by="boundaries"),
    Stage("convergence", Scope.ALL, ("convergence",), _SOLVER, asked_by="search", seconds=0.1, priority=_LONG),
    Stage(
        "search",
        Scope.STUDY,
        ("search",),
        (*_SOLVER, "design"),
        ("equilibria", "convergence"),
        asked_by="search",
        priority=_LONG,
    ),
    Stage(
        "summary",
        Scope.STUDY,
        ("summary", "regions", "tightness", "disagreements", "multistable", "sensitivity"),
        reads=("labels", "design"),
        needs=("equilibria", "theorems", "outcomes"),
        seconds=5e-5,
    ),
)

# Each stage comes after those that it needs.
OF_A_STUDY = (
    *_TABLES,
    Stage(
        "report",
        Scope.STUDY,
        (),
        ("labels", "doubts"),
        tuple(s.name for s in _TABLES),
        page="report.html",
        seconds=5e-5,
    ),
)
OF_ALL_STUDIES = (
    Stage("claims", Scope.RESULTS, ("claims",), asked_by="claims", priority=_FIRST),
    Stage("overview", Scope.RESULTS, ("summary", "disagreements"), ("studies",), needs=("summary",)),
    Stage("index", Scope.RESULTS, (), ("studies",), needs=("report", "overview", "claims"), page="index.html"),
)
STAGES = {stage.name: stage for stage in (*OF_A_STUDY, *OF_ALL_STUDIES)}
