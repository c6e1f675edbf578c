"""The solver: from a model and its parameter points to time series or summaries.

Read the folders in this order.

    driver/     Plain Python. From the arguments of `simulate` to runs, batches, threads and statuses.
    lowering/   Plain Python. From a model to generated functions, and to the tables that the compiled code reads.
    stepper/    Compiled code. The Runge-Kutta loop, the stored past, discontinuities, stages and failures.
    averages/   Compiled code. The means over distributed delays.
    stiff/      Compiled code. The implicit method, which takes over a run that is stiff.
    llvm/       What the compiled code is built on. It is needed only to change how code is compiled.

The stepper is the same for every model. Numba compiles it once on a machine, and it is cached as machine code that
loads without Numba. Only a model's own expressions are generated, as small LLVM functions that the stepper calls by
address. So a new model compiles in a fraction of a second. Parameters, delays and kernels are values at run time, and
one compilation serves a whole sweep. Generated code holds numbers and function names, and nothing that the user wrote.

A *run* is one point with one history. Each thread steps a *block* of 16 runs at once, one in each *lane* of the
processor's vectors. A lane has its own time, step and past, and takes the next run when its own ends. So a run's result
depends neither on its neighbours nor on the threads. docs/methods/simulation.md describes the numerical methods.
"""
