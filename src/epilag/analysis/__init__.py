"""What can be computed about a model. Each folder that makes a table has its public function in `table.py`.

Read in this order:

    steady/        the model along its constant solutions, on which the next four are built
    equilibria/    every equilibrium, and the choice of the disease-free state
    threshold/     R0 and the growth rate
    spectrum/      the characteristic roots of an equilibrium, and its stability
    continuation/  branches of equilibria, with their thresholds, folds and Hopf points
    outcomes/      the fate of a simulated run
    sensitivity/   elasticities and rank correlations
"""
