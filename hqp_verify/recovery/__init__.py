"""Decoding a user's own design: AMP, an exact fallback, and what the design cannot tell."""
