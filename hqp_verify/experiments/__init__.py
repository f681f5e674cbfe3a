"""AMP runs measured against state evolution, singly and in sweeps."""
