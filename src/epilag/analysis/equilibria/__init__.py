"""All the equilibria of a model, at many points at once. Read in this order:

- `table`: `find_equilibria`. `states` gives the same as arrays, for the other analyses.
- `subproblems`: the equations at rest, cut up by the branches of their switches and by `supports`, the sets of
  compartments that are not zero.
- `solving`: each subproblem goes to `algebraic/`, which can prove that its list is complete, or else to `numeric/`,
  which searches.
- `newton`: Newton's method, which polishes the roots of both. `roots` says which results are roots and which repeat.
- `index_sum`: the check that a searched list must pass.
- `disease_free`: the equilibria without infection. `disease_free_choice` picks the one at which R0 is taken.
- `system`: the equations with each conserved total in place of a redundant row, for continuation and sensitivity.
"""
