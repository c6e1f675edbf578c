"""The characteristic roots of an equilibrium, confirmed by the argument principle, and its stability.

Read in this order:

    table          `find_roots`
    stability      the verdict that the rightmost root gives, and the reason where there is no such root
    spectra        the rightmost roots of many equilibria, gathered from the diagonal blocks
    linearise      the characteristic matrix Δ(λ) of a model, symbolically; `switches` marks its kinks
    matrix         Δ in numbers; `leading_order` takes the limit of a slope that is 0/0
    kernels        the Laplace transforms in Δ; `panels` fits polynomials where there is no closed form
    blocks         Δ without the zero roots of conserved totals, cut into diagonal blocks
    compiled/      the search for the roots of one block
    companion      a second try for a block whose search stalls
    equation       det Δ(λ) = 0 as text and LaTeX

Hopf points, folds and thresholds are located in `analysis/continuation/bifurcations.py`.
"""
