"""Proofs of thresholds that Coq checks. `definitions.v` and `lemmas.v` go into every file."""
