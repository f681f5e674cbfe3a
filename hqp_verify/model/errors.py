"""The two ways in which the toolkit refuses."""


class InputError(ValueError):
    """The input is malformed, impossible or past a documented limit."""


class AccuracyError(ArithmeticError):
    """The accuracy asked for was not reached, or a proof did not close."""
