"""The exceptions. Their messages are the command line's."""


class Error(Exception):
    """Why something could not be done, and where there is one the remedy."""


class InputError(Error, ValueError):
    """A scenario, file or option is wrong. The command exits with status 2 for these."""


class Failure(Error, RuntimeError):
    """The input was fine, but the work failed. The command exits with status 1 for these."""


class TraceError(InputError, TypeError):
    """A model's function does something that cannot be traced."""
