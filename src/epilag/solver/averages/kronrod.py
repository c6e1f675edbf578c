"""The 15-point Gauss-Kronrod rule on [0, 1], and the layout of a kernel's panels."""

import numpy as np
from numpy.polynomial import legendre

from epilag.solver.llvm.structs import LANES

POINTS = 15
_ADDED = np.array([0.9914553711208126392, 0.8648644233597690728, 0.5860872354676911303, 0.2077849550078984676])
_GAUSS_NODES, _GAUSS_WEIGHTS = legendre.leggauss(7)
_CENTRED = np.sort(np.concatenate([_ADDED, -_ADDED, _GAUSS_NODES]))

ABSCISSAS = (_CENTRED + 1) / 2
WEIGHTS = np.linalg.solve(legendre.legvander(_CENTRED, POINTS - 1).T, np.eye(POINTS)[0])

# Multiplied into the terms of the rule, this gives its difference from the 7-point Gauss rule within it.
DISCREPANCY = np.ones(POINTS)
DISCREPANCY[1::2] -= _GAUSS_WEIGHTS / 2 / WEIGHTS[1::2]

# The three as rows of lanes. The spare lane has no weight, and looks just beyond the cell.
ABSCISSA_ROW, WEIGHT_ROW, DISCREPANCY_ROW = range(3)
RULE_ROWS = np.pad([ABSCISSAS, WEIGHTS, DISCREPANCY], ((0, 0), (0, LANES - POINTS)))
RULE_ROWS[ABSCISSA_ROW, POINTS:] = 1.001

# A panel holds its ends, the kernel's mass from its lower end on, and the mass at each abscissa. One whose ends are
# equal is an atom, with its mass at the first abscissa.
LOWER, UPPER, TAIL, MASSES = range(4)
PANEL_WIDTH = MASSES + POINTS
