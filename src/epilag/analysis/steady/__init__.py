"""A model along its constant solutions. R0, equilibria and roots are all built on this.

The algebra is done once for a model, and many points are then evaluated together. Arrays have a row for each
compartment or expression, and a column for each point. Read in this order:

- `rows`: the equations at rest, taken apart into terms. `parts` reads and replaces the parts of expressions.
- `parameter_cases`: points grouped by the special values, such as mu = 0, that change those terms.
- `columns`: how such expressions are evaluated. It uses `means` for the averages over kernels, which uses
  `kernel_intervals` and `quadrature`. `graph` evaluates the expressions of a large model.
- `transit`: what is on its way along a delayed term, and which sums of compartments are constant.
- `infection`: who is infected, and from which compartment they came.
- `conserved`: the conserved totals and their values, with and without infection.
- `counters`: compartments that only count, and are set aside.
- `status`: why a point has no result.
- `notation`: how a formula is printed.
"""
