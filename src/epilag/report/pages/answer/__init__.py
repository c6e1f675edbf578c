"""The sentences that open a report. In the order of the page: `persistence`, `warnings`, `level`, `proof`, `change`.

Each says no more than a table shows. They are plain text, in which `$beta$` marks a name to be printed as a symbol.
"""
