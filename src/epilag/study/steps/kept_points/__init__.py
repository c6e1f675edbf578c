"""Steps that look closely at the few kept points. `compute` takes a batch of at most `BATCH` runs."""
