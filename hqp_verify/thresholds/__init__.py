"""The thresholds κ*: binary, symmetric, matching and general."""
