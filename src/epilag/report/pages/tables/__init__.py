"""The tables that a report prints. A study of one point gets its rows, and a larger one gets counts and ranges.

In the order of the page: `analyses`, `theory`, `failures` and `provenance`. `columns` makes their headings.
"""
