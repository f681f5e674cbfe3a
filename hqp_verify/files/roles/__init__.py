"""What a heading, a cell or a row seems to be, taken by itself."""
