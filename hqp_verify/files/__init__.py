"""Users' files. They are read in three steps, a folder to each: grid, roles, meaning."""
