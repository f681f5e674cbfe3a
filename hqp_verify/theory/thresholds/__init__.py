"""The thresholds κ*, above which state evolution succeeds.

Start at `solve.py`. A call becomes a `ThresholdProblem`, and the table there picks its solver.
"""
