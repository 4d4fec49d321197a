"""The base of all errors with a message for the user, which every other package shares."""


class StringwiseError(Exception):
    """Something failed for a reason that the message explains."""


class NoPredictionError(StringwiseError, ValueError):
    """Linear theory has nothing to say here. The message gives the reason."""
