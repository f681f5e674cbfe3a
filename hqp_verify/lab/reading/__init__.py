"""Reading a laboratory's files: its pools and results, its items, and their priors.

Start at `pooled_data.py`. It tries `plain.py`, and leaves any other form to `guessing`.
"""
