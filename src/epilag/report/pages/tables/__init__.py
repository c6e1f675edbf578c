"""The tables that a report prints. A study of one point gets its rows, and a larger one their counts and ranges."""
