"""A laboratory's own pools: reading its files, recovering labels, sequencing, and planning.

The verifier needs none of this. Only the command line and the list of public names import it.
"""
