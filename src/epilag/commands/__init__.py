"""The commands behind `epilag.cli`. Each has a module with a function of its name, which may return an exit status.

In the order of use: `new` (with `templates/`), `models`, `check`, `show`, `prove`, `simulate`, `run`, `export` and
`verify`. `options` reads values from the command line. `show` prints with `formulas`, `verdicts` and
`terminal`.
"""
