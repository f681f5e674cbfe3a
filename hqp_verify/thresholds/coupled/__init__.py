"""Coupled designs, in which decoding travels along a chain of blocks as a wave."""
