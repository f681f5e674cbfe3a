"""Any proportions: folds of the matrix iteration, bounds, and many categories."""
