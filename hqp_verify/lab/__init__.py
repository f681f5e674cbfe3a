"""A laboratory's own pools: reading its files, recovering labels, sequencing, and planning.

Start at `recovery/recover.py`. The verifier needs none of this package: only the command line and
the list of public names import it.
"""
