"""Reading and writing files: tables of any type, proportions, start matrices and saved instances.

Start at `tables.py`. `grid` finds the cells, and `roles` says what a cell or a heading may be.
"""
