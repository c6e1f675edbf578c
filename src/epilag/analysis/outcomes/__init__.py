"""What becomes of each simulated run.

Read in this order:

- `table` is `classify_outcomes`. It solves the runs and lays out the columns.
- `fates` decides whether a run dies out, settles or oscillates.
- `compiled/trends` makes the first guess, from the run's second half.
- `limits` finds the state toward which a run is moving, and its stability. This confirms the guess or rejects it.
"""
