"""Plain Python that prepares runs, starts the compiled code and reads its results. In reading order:

series      `simulate`: checks the times, and builds the table.
ensemble    Every point with every history, cut into batches.
coverage    Refuses a run that its data do not cover.
histories   Random histories.
batch       Solves one batch: computes each run's constants, and repeats the runs that need more memory or a safeguard.
observers   What is kept of a run. The sampler keeps its values at given times.
summaries   The other observer, which keeps ranges, the peak and turning points for `classify_outcomes`.
memory      Allocates the block that one thread steps.
threads     Steps the blocks on several threads.
status      Says in words why a run failed.
"""
