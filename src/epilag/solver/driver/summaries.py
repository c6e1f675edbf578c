"""The summary of a run, as Python reads it."""

from epilag.solver.stepper.summary import WINDOWS, Summary, summariser

__all__ = ["WINDOWS", "Summary", "summariser"]
