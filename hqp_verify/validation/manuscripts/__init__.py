"""From a file to grids of printed cells. Nothing here knows what a threshold is."""
