"""Plain Python that turns a model into generated functions and tables. In reading order:

program      Puts it all together, and fills the structs of `stepper.block`.
constants    Whatever depends on parameters alone is computed before a run starts.
codegen      From SymPy expressions to LLVM functions.
kinks        Where an expression is not smooth, so that steps and panels can end there.
floors       Writes `mod`, `floor` and `ceil` with one function.
sliding      Writes out the rates of a compartment that a switch holds at 0.
zeros        Finds the kinks whose condition is not linear.
means        Takes each mean apart into a kernel, an integrand and the delayed values that it reads.
mean_tables  The generated functions and tables of the means.
panels       Cuts a kernel into intervals. Every formula of a kernel family comes from `model.kernels`.
formulas     The generated function and tables of outputs and pulses.
timetables   The times of pulses and the corners of data.
cohorts      Where and when a cohort from `initial` arrives.
structure    What the terms of the equations show: populations, and the groups that are rescaled near underflow.
capacities   Finds differences such as 1 - p, and writes the equations in them.
distances    Decides when such a difference needs a compartment of its own.
"""
