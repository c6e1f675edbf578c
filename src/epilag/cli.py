"""The command line. Each command is a module of `epilag.commands`, imported only when it runs."""

import argparse
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from epilag import __version__
from epilag.errors import InputError

BAD_INPUT = 2
_INTERRUPTED = 130
_MODEL = "a model file, a study file, or a name from `epilag models`"


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    gc.set_threshold(200_000)  # SymPy makes many objects and little garbage
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        options = vars(_parser().parse_args(arguments))
        name = options.pop("command")
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: print(f"note: {message}", file=sys.stderr)
            status = getattr(import_module(f"epilag.commands.{name}"), name)(**options)
        sys.stdout.flush()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT
    except BrokenPipeError:
        # The reader has had enough, as `head` does. Python would complain again as it closes the stream.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return _INTERRUPTED
    return status or 0


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: object) -> None:
        # An abbreviation that works today would be broken by tomorrow's flag.
        super().__init__(allow_abbrev=False, **options)  # type: ignore[arg-type]

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="epilag", description="Analyse and simulate delayed epidemic models.")
    parser.add_argument("--version", action="version", version=f"epilag {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")

    new = command("new", "write a commented model and study to start from")
    new.add_argument("name", metavar="NAME", help="the files are NAME.yaml and NAME_study.yaml")

    models = command("models", "list the catalogue, or print one of its model files")
    models.add_argument("name", metavar="NAME", nargs="?", help="the model to print")

    check = command("check", "validate model and study files without running them")
    check.add_argument("files", metavar="FILE", nargs="+", help=_MODEL)

    show = command("show", "analyse one parameter point in the terminal")
    _add_point(show)
    show.add_argument("--latex", action="store_true", help="print the formulas as LaTeX alone")

    prove = command("prove", "write the proof for one parameter point as LaTeX")
    _add_point(prove)
    _add_output(prove)

    simulate = command("simulate", "write one point's time series as CSV")
    _add_point(simulate)
    simulate.add_argument("--t-end", metavar="T", help="the last time (default: the study's, or 1000)")
    simulate.add_argument("--step", metavar="DT", help="the spacing of the output times (default: T/1000)")
    simulate.add_argument("--rtol", metavar="R", help="the relative tolerance (default: the study's, or 1e-6)")
    _add_output(simulate)

    run = command("run", "run studies to tables, figures and a report")
    run.add_argument("files", metavar="FILE", nargs="*", help=_MODEL)
    run.add_argument("--configfile", metavar="CONFIG", type=Path, help="a list of studies, in place of FILE")
    run.add_argument("--out", metavar="DIR", type=Path, help="default: results")
    run.add_argument("--cores", metavar="N", type=_cores, help="default: all")
    run.add_argument("--verbose", action="store_true", help="print Snakemake's output in place of the progress bar")
    run.add_argument("--profile", metavar="P", help="a Snakemake profile, such as one for a cluster")

    export = command("export", "write a table as CSV")
    export.add_argument("path", metavar="PATH", type=Path, help="a Parquet file, or a study's folder of results")
    export.add_argument("table", metavar="TABLE", nargs="?", help="with a folder: the table, such as outcomes")
    _add_output(export)

    verify = command("verify", "recompute a sample of finished results and compare")
    verify.add_argument("folder", metavar="DIR", type=Path, help="the results of one study, or of several")
    return parser


def _add_point(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", metavar="MODEL", help=_MODEL)
    command.add_argument(
        "--set", dest="settings", metavar="NAME=VALUE", action="append", default=[], help="override a parameter"
    )


def _add_output(command: argparse.ArgumentParser) -> None:
    command.add_argument("--out", metavar="FILE", type=Path, help="default: standard output")


def _cores(text: str) -> int | None:
    if text == "all":
        return None
    if not text.isdecimal() or not 1 <= int(text) <= 10**6:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number of 1 or more")
    return int(text)
