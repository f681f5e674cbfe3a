"""Reading a laboratory's files: its pools and results, its items, and their priors.

Start at `pooled_data.py`.
"""
