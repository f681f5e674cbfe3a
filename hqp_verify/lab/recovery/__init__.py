"""Decoding a user's own design: exactly where that is possible, and else by estimates.

Start at `recover.py`, which checks the input. `inference.py` then chooses among the methods.
"""
