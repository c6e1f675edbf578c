"""Steps that visit every point of a design. `compute` takes a batch of at most `BATCH` runs."""
