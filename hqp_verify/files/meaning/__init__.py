"""Readings of the two files, each weighed on all the evidence."""
