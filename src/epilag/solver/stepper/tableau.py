"""The Runge-Kutta pair of orders 5 and 4 from Tsitouras, "Runge-Kutta pairs of order 5(4) satisfying only the first
column simplifying assumption", with its dense output.

The last slope is taken at the solution, so it is also the first slope of the next step.
"""

import numpy as np

ORDER = 5
NODES = np.array([0, 0.161, 0.327, 0.9, 0.9800255409045097, 1, 1])
_ROWS = (
    (),
    (0.161,),
    (-0.008480655492356989, 0.335480655492357),
    (2.8971530571054935, -6.359448489975075, 4.3622954328695815),
    (5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525),
    (5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401, -0.028269050394068383),
    (0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, -3.290069515436081, 2.324710524099774),
)
MATRIX = np.array([np.pad(row, (0, len(NODES) - len(row))) for row in _ROWS])

# For each slope, its weight in the error estimate and in the dense output, which is the cubic Hermite interpolant
# plus h θ²(1 - θ)² Σ QUARTIC[j] k[j].
ERROR, QUARTIC = np.array(
    [
        (0.001780011052225777, -1.0530884977290216),
        (0.0008164344596567469, 0.1017),
        (-0.007880878010261995, 2.490627285651253),
        (0.1447110071732629, -16.548102889244902),
        (-0.5823571654525552, 47.37952196281928),
        (0.45808210592918697, -34.87065786149661),
        (-1 / 66, 2.5),
    ]
).T.copy()

TERMS = 5  # coefficients of the dense output
SLOPES = len(NODES)
LAST = SLOPES - 1
END = LAST - 1  # the first slope at the end of the step. The last shares its past values.
