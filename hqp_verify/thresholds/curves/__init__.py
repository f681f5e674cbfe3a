"""One variable: two categories or equal ones, with or without noise."""
