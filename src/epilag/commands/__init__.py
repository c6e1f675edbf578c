"""The commands behind `epilag.cli`. Each module has a function of its own name, which may return an exit status."""
