"""Compiled code that steps a block of runs. Python never calls these functions directly. In reading order:

block            The data that all of them share.
tableau          The coefficients of the Runge-Kutta pair.
loop             The loop over steps. Start at `solve`.
runs             The start of a run, the checks between its steps, and its end.
past             The ring buffer of past steps.
delayed_values   Reads that past at a lag.
discontinuities  The queue of times on which steps must land.
events           Finds where a `where`, `min`, `max`, `abs` or `floor` switches.
timetables       Pulses and the corners of data, whose times are known beforehand.
formulas         Evaluates outputs, and the values that pulses set.
stages           Compartments with a duration, and their cohorts.
failures         Ends a run that turns negative, blows up, stalls or comes near a capacity.
underflow        Values too small for a double.
sampler, summary The two observers, which are called after steps and keep what is wanted of a run.
output_ranges    Adds the outputs to the summary.

A row holds one number for each lane, and arithmetic on rows acts on all lanes at once (see `llvm.lanes`).
"""
