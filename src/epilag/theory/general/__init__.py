"""Theorems for any model. Read the parts in this order.

terms, totals  a rate as a sum of terms; sums that are constant or converge
reader         the terms and totals of a model
normal_form    a model as signed terms, for each case of its points
shapes         signs, slopes and upper bounds of a term's function of the compartments
rungs/         from non-negativity to extinction and permanence
ladder         the rungs at the points of one case
volterra/      global stability by a Volterra functional
monotone       global stability of cooperative systems
bounds/        explicit bounds in the long run
source         the hypotheses and results in the tables
argument       the form in which a proof is written out
notation       expressions, matrices and numbers in LaTeX
explanation    the ladder in that form
"""
