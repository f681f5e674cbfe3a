"""What a heading, a cell or a row seems to be, taken by itself.

Start at `words.py`, which reads headings, and then `cells.py`.
"""
