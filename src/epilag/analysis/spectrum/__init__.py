"""Characteristic roots at an equilibrium, confirmed by the argument principle.

`linearise` writes the characteristic matrix of a model symbolically, and `equation` prints it. `matrix`, `kernels` and
`panels` evaluate its parts at many equilibria, `blocks` divides out the false roots and splits it, `spectra`
gathers the roots of the blocks (with `companion` for hard ones), and `stability` gives the verdict. The compiled
modules (`transforms`, `determinant`, `winding`, `newton`, `search`) know no model: they find the roots of one block
from the arrays of `layout`.
"""
