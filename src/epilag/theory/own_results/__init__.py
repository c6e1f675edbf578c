"""The source `epilag`: our own results on what the papers leave open. No journal has refereed them.

docs/open-problems.md has the proofs. Read the parts in this order.

base            what the results share
fixed_period    Theorem A, on the system of Raji-allah and Talibi Alaoui
waning          Theorems B and C, on that of Enatsu et al., and so on that of Liu and Zhang
density_births  Theorem D, on that of Song, Ma and Takeuchi
"""

from epilag.theory.families.family import Family
from epilag.theory.own_results.density_births import DensityBirths
from epilag.theory.own_results.fixed_period import FixedPeriod
from epilag.theory.own_results.waning import Waning

OWN_RESULTS: tuple[type[Family], ...] = (FixedPeriod, Waning, DensityBirths)
