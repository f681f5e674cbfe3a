"""Choosing the pools to run, and measuring their chance of success.

Start at `plan.py`, which compares the kinds of design in `families`.
"""
