"""Bytes to cells: one parser for each format. Nothing here knows what a cell means."""
