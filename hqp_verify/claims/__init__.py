"""The statements of the paper, each with the check that decides it."""
