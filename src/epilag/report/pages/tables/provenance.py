"""Where a study's results come from: its parameters, its settings, and its files."""

from epilag.report.pages.markup import HtmlTable, link, with_symbols
from epilag.report.results import Results
from epilag.report.typesetting import number, symbol_html
from epilag.report.wording import counted, listed
from epilag.study.steps.pipeline import OF_A_STUDY
from epilag.study.study import Study
from epilag.study.tables import count_rows, read_provenance

_DESIGNS = {"grid": "on a grid", "sobol": "of a Sobol sequence", "lhs": "of a Latin hypercube", "table": "from a table"}


def describe_design(study: Study) -> str:
    design = study.design
    points = "one point" if design.kind == "single" else f"{counted(design.size, 'point')} {_DESIGNS[design.kind]}"
    runs = counted(1 + study.histories.count, "history", "histories")
    return f"{points}, {runs}{' each' * (design.size > 1)}, simulated up to $t$ = {number(study.t_end)}"


def parameter_table(results: Results) -> HtmlTable:
    model, ranges = results.model, results.study.design.ranges

    def use(name: str) -> str:
        if span := ranges.get(name):
            return f"from {number(span.min, 6)} to {number(span.max, 6)}" + ", on a logarithmic scale" * span.log
        inputs = sorted(symbol.name for symbol in model.formulas[name].free_symbols) if name in model.formulas else []
        return with_symbols(f"computed from {listed(f'${each}$' for each in inputs)}") if inputs else ""

    columns = {
        "Parameter": map(symbol_html, model.parameters),
        "Base value" if ranges else "Value": model.parameters.values(),
    }
    if any(meanings := [model.labels.get(name, "") for name in model.parameters]):
        columns["Meaning"] = meanings
    if any(uses := list(map(use, model.parameters))):
        columns["In this study"] = uses
    return HtmlTable.of("Parameters", columns, limit=len(model.parameters))


def settings_table(results: Results) -> HtmlTable:
    """From the metadata of a stored table, which is what was run whatever the study file now says."""
    made = read_provenance(results.path("outcomes"))
    design, histories = made["design"], made["histories"]
    seed = "" if design["seed"] is None else f", seed {design['seed']}"
    random = (
        f" and {histories['count']:,} {'hostile' if histories['hostile'] else 'random'}, seed {histories['seed']}"
        if histories
        else ""
    )
    facts = {
        "Model": f"{results.model.name}, hash {made['model_hash']}",
        "Design": f"{design['kind']}, {counted(design['size'], 'point')}{seed}, hash {design['fingerprint']}",
        "Histories": f"the model's own{random}",
        "End of a run": number(made["t_end"], 10),
        "Relative tolerance": number(made["rtol"], 10),
        "Software": ", ".join(
            f"{name} {version}" for name, version in {"epilag": made["version"], **made["libraries"]}.items()
        ),
        "Table format": str(made["format"]),
    }
    return HtmlTable.of("Settings", {"Setting": facts, "Value": facts.values()})


def file_table(results: Results) -> HtmlTable:
    tables = [table for step in OF_A_STUDY for table in step.tables if results.path(table).is_file()]
    columns = {
        "Table": [link(results.path(table).name, results.path(table).name) for table in tables],
        "Rows": [count_rows(results.path(table)) for table in tables],
        "Why it is empty": ["" if results.has(table) else results.note(table) for table in tables],
    }
    return HtmlTable.of(
        "Files", columns, "These files are in the same folder as this page. Open them with pandas.read_parquet."
    )
