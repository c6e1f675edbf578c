"""`epilag run`: Snakemake, started from any folder, with calm output.

launch      Starts Snakemake, and says how the run has ended
progress    Turns Snakemake's output into a progress bar
presence    Tells a live run from a killed one, so that a run can wait for the first and resume the second
"""
