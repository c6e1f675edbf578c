"""The former home of `theory_tables`."""

from epilag.theory.tables.theorems import theory_tables

__all__ = ["theory_tables"]
