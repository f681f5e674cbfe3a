"""The families of designs. Each offers its best for a request, or None if it has none."""
