"""The map f and its iteration, state evolution (SE)."""
