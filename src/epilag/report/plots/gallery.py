"""The former name of `figures`, until the list of steps names that."""

from epilag.report.plots.figures import compute

__all__ = ["compute"]
