"""The thresholds κ*. A call becomes a `Problem`, and the table in `solve.py` picks its solver."""
